using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference;

/// <summary>A square matrix that is zero away from its diagonal.</summary>
/// <param name="Diagonals">size × (2 · reach + 1): [i, d] is the entry of row i in column i + d - reach.</param>
/// <param name="IsTransposed">Whether the matrix is read transposed.</param>
internal readonly record struct Band<T>(Matrix<T> Diagonals, bool IsTransposed = false)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public int Size => Diagonals.Rows;

    public int Reach => Diagonals.Columns / 2;

    public Band<T> Transposed => new(Diagonals, !IsTransposed);

    /// <summary>The indices within reach of some neighbouring ones.</summary>
    public (int First, int Count) Around(int first, int count)
    {
        int lowest = Math.Max(0, first - Reach);
        return (lowest, Math.Min(Size, first + count + Reach) - lowest);
    }

    /// <summary>The part of a stored row that lies inside the matrix, and the column at which it starts.</summary>
    public Span<T> Row(int row, out int column)
    {
        (column, int count) = Around(row, 1);
        return Diagonals[row].Slice(column - row + Reach, count);
    }

    /// <summary>Adds exp(logs) · this to exp(sums), in log space.</summary>
    public void AddProductOfLogs(ReadOnlySpan<double> logs, Span<double> sums)
    {
        for (int row = 0; row < Size; row++)
        {
            ReadOnlySpan<T> weights = Row(row, out int column);
            foreach (T weight in weights)
            {
                (int from, int to) = IsTransposed ? (column, row) : (row, column);
                sums[to] = LogSpace.Add(sums[to], logs[from] + Math.Log(double.CreateTruncating(weight)));
                column++;
            }
        }
    }
}

/// <summary>A band packed as dense blocks of columns, so that multiplying by it is a few ordinary products.</summary>
internal sealed class PackedBand<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int BlockSize = 64;
    private readonly List<PackedMatrix<T>> blocks = [];
    private readonly Arena<T> memory = new();
    private Band<T> band;

    /// <summary>Adds the band of inputsᵀ · outputGradients to a gradient.</summary>
    public static void AddGradient(Matrix<T> inputs, Matrix<T> outputGradients, Band<T> gradient, Arena<T> memory)
    {
        Matrix<T> scratch = memory.Take(BlockSize, BlockSize + (2 * gradient.Reach));
        for (int first = 0; first < gradient.Size; first += BlockSize)
        {
            int rows = Math.Min(BlockSize, gradient.Size - first);
            (int near, int columns) = gradient.Around(first, rows);
            Matrix<T> dense = scratch.Slice(0, rows, 0, columns);
            MatrixProduct.Multiply<T>(
                inputs.SliceColumns(first, rows).Transposed, outputGradients.SliceColumns(near, columns), dense);
            for (int row = 0; row < rows; row++)
            {
                Span<T> sums = gradient.Row(first + row, out int column);
                TensorPrimitives.Add(sums, dense[row].Slice(column - near, sums.Length), sums);
            }
        }
    }

    public void Pack(Band<T> source)
    {
        band = source;
        for (int block = 0; block * BlockSize < band.Size; block++)
        {
            if (block == blocks.Count)
            {
                blocks.Add(new PackedMatrix<T>());
            }

            int first = block * BlockSize;
            (int First, int Count) outputs = (first, Math.Min(BlockSize, band.Size - first));
            (int First, int Count) inputs = band.Around(outputs.First, outputs.Count);
            blocks[block].Pack(band.IsTransposed ? Dense(outputs, inputs).Transposed : Dense(inputs, outputs));
        }
    }

    /// <summary>output += input · band.</summary>
    public void AddProduct(Matrix<T> input, Matrix<T> output) => Workers.ForRows(
        Workers.Pieces(band.Size, BlockSize), (long)input.Rows * band.Reach, (packed: this, input, output), static (job, block) =>
        {
            PackedMatrix<T> weights = job.packed.blocks[block];
            (int first, int count) = job.packed.band.Around(block * BlockSize, weights.Columns);
            Matrix<T> target = job.output.SliceColumns(block * BlockSize, weights.Columns);
            MatrixProduct.Multiply<T>(job.input.SliceColumns(first, count), weights, target, accumulate: true);
        });

    /// <summary>A block of the matrix as it is stored.</summary>
    private Matrix<T> Dense((int First, int Count) rows, (int First, int Count) columns)
    {
        memory.Reset();
        Matrix<T> dense = memory.TakeZeros(rows.Count, columns.Count);
        for (int row = 0; row < rows.Count; row++)
        {
            ReadOnlySpan<T> weights = band.Row(rows.First + row, out int column);
            int from = Math.Max(column, columns.First);
            int to = Math.Min(column + weights.Length, columns.First + columns.Count);
            weights[(from - column)..(to - column)].CopyTo(dense[row][(from - columns.First)..]);
        }

        return dense;
    }
}
