using BenchmarkDotNet.Attributes;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Benchmarks.Kernels;

/// <summary>How the operands of a product lie.</summary>
public enum ProductForm
{
    Plain,
    PackedAhead,
    LeftTransposed,
    RightTransposed,
}

public sealed record ProductShape(int Rows, int Columns, int Depth, ProductForm Form)
{
    public double Operations => 2.0 * Rows * Columns * Depth;

    public override string ToString() => $"{Rows} × {Columns} × {Depth}" + Form switch
    {
        ProductForm.PackedAhead => ", right packed ahead",
        ProductForm.LeftTransposed => ", left transposed",
        ProductForm.RightTransposed => ", right transposed",
        _ => "",
    };
}

/// <summary>The products that training is made of: a recursion's thin ones, and a network's large ones.</summary>
public class ProductBenchmarks
{
    private Operand<float> left;
    private Operand<float> right;
    private PackedMatrix<float>? packed;
    private Matrix<float> result;

    public static IEnumerable<ProductShape> Shapes =>
    [
        new(12, 1024, 1024, ProductForm.PackedAhead),
        new(12, 4096, 4096, ProductForm.PackedAhead),
        new(252, 1024, 1024, ProductForm.PackedAhead),
        new(2052, 2048, 2048, ProductForm.Plain),
        new(10_000, 1024, 256, ProductForm.RightTransposed),
        new(2048, 2048, 8192, ProductForm.LeftTransposed),
    ];

    [ParamsSource(nameof(Shapes))]
    public ProductShape Shape { get; set; } = Shapes.First();

    [GlobalSetup]
    public void Prepare()
    {
        left = Noise(Shape.Rows, Shape.Depth, Shape.Form == ProductForm.LeftTransposed);
        right = Noise(Shape.Depth, Shape.Columns, Shape.Form == ProductForm.RightTransposed);
        packed = Shape.Form == ProductForm.PackedAhead ? new PackedMatrix<float>().Pack(right) : null;
        result = Matrix.Zeros<float>(Shape.Rows, Shape.Columns);
    }

    [Benchmark]
    public void Ours()
    {
        if (packed is null)
        {
            MatrixProduct.Multiply(left, right, result);
        }
        else
        {
            MatrixProduct.Multiply(left, packed, result);
        }
    }

    [Benchmark]
    public void Blas() => OpenBlas.Multiply(left, right, result);

    private static Operand<float> Noise(int rows, int columns, bool transposed)
    {
        var random = new RandomStream(1);
        Matrix<float> matrix = Matrix.Zeros<float>(transposed ? columns : rows, transposed ? rows : columns);
        for (int row = 0; row < matrix.Rows; row++)
        {
            foreach (ref float value in matrix[row])
            {
                value = (float)random.NextDouble();
            }
        }

        return new Operand<float>(matrix, transposed);
    }
}
