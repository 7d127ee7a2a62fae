using System.Numerics;
using CsCheck;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Tests.Numerics;

public class MatrixProductTests
{
    private static readonly Gen<Case> Cases = Gen.Select(
        Gen.Int[1, 20], Gen.Int[1, 140], Gen.Int[1, 40], Gen.Bool, Gen.Bool, Gen.Bool, Gen.Bool,
        (rows, columns, depth, a, b, packed, add) => new Case(rows, columns, depth, a, b, packed, add));

    [Theory]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    public void RaggedProductsMatchTheDefinition(int bits) => Property.Holds(Cases, shape =>
    {
        Check<float>(shape, bits, 1e-5);
        Check<double>(shape, bits, 1e-13);
    });

    [Theory]
    [InlineData(128, 7, 530, 515)]
    [InlineData(256, 199, 33, 257)]
    [InlineData(512, 7, 1100, 300)]
    [InlineData(512, 400, 65, 260)]
    public void ProductsOfSeveralBlocksMatchTheDefinition(int bits, int rows, int columns, int depth)
    {
        Check<float>(new Case(rows, columns, depth, true, true, false, false), bits, 1e-4);
        Check<float>(new Case(rows, columns, depth, false, false, true, true), bits, 1e-4);
    }

    [Fact]
    public void ThreadsDoNotChangeABit() => Property.HoldsForSeeds(random =>
    {
        Matrix<float> left = Tables.ToMatrix<float>(Noise(random, random.Next(1, 300), 300));
        Matrix<float> right = Tables.ToMatrix<float>(Noise(random, 300, random.Next(1, 700)));
        double[][] With(int threads)
        {
            using Workers.Scope scope = Workers.Limit(threads);
            return Tables.ToRows(MatrixProduct.Of<float>(left, right));
        }

        Close.Equal(With(1), With(random.Next(2, 6)), 0, 0);
    }, count: 8);

    [Fact]
    public void AnEmptySumIsZero()
    {
        Matrix<float> result = Tables.ToMatrix<float>([[1, 2]]);
        MatrixProduct.Multiply<float>(Matrix.Zeros<float>(1, 0), Matrix.Zeros<float>(0, 2), result);
        Assert.Equal([0f, 0f], result[0].ToArray());
    }

    [Fact]
    public void ShapesThatDisagreeAreRefused() => Assert.Throws<ArgumentOutOfRangeException>(() =>
        MatrixProduct.Of<float>(Matrix.Zeros<float>(2, 3), Matrix.Zeros<float>(4, 2)));

    private static double[][] Noise(Random random, int rows, int columns) =>
        Tables.Fill(rows, columns, (_, _) => random.NextSingle() - 0.5f);

    private static void Check<T>(Case shape, int bits, double tolerance)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        var random = new Random(shape.Rows + shape.Depth);
        double[][] a = Noise(random, shape.Rows, shape.Depth);
        double[][] b = Noise(random, shape.Depth, shape.Columns);
        Operand<T> left = shape.TransposeLeft ? Tables.ToMatrix<T>(Tables.Transpose(a)).Transposed : Tables.ToMatrix<T>(a);
        Operand<T> right = shape.TransposeRight ? Tables.ToMatrix<T>(Tables.Transpose(b)).Transposed : Tables.ToMatrix<T>(b);

        // The result lies inside a frame, which must stay as it was.
        Matrix<T> frame = Tables.ToMatrix<T>(Tables.Fill(shape.Rows + 2, shape.Columns + 2, (_, _) => 1));
        Matrix<T> result = frame.Slice(1, shape.Rows, 1, shape.Columns);
        if (shape.Packed)
        {
            MatrixProduct.Multiply(left, new PackedMatrix<T>(Kernels<T>.OfWidth(bits)).Pack(right), result, shape.Add);
        }
        else
        {
            MatrixProduct.Multiply(left, right, result, shape.Add, Kernels<T>.OfWidth(bits));
        }

        double[][] product = Tables.Multiply(a, b);
        double[][] expected = Tables.Fill(frame.Rows, frame.Columns, (i, j) =>
            i == 0 || j == 0 || i > shape.Rows || j > shape.Columns ? 1 : product[i - 1][j - 1] + (shape.Add ? 1 : 0));
        Close.Equal(expected, Tables.ToRows(frame), 0, tolerance);
    }

    private sealed record Case(
        int Rows, int Columns, int Depth, bool TransposeLeft, bool TransposeRight, bool Packed, bool Add);
}
