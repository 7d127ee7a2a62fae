using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics;

/// <summary>Creating, copying and summing whole matrices. Large ones are split across the workers.</summary>
internal static class Matrix
{
    // Pinning so few elements takes longer than any work on them.
    private const int MostUnaligned = 512;

    /// <summary>A new matrix whose rows start on cache lines, unless it is tiny, with arbitrary contents.</summary>
    public static Matrix<T> Uninitialized<T>(int rows, int columns)
        where T : unmanaged
    {
        int stride = AlignedMemory.Stride<T>(columns);
        long length = (long)rows * stride;
        (T[] storage, int offset) = length <= MostUnaligned ? (new T[length], 0) : AlignedMemory.Allocate<T>(length);
        return new(storage, offset, rows, columns, stride);
    }

    public static Matrix<T> Zeros<T>(int rows, int columns)
        where T : unmanaged
    {
        Matrix<T> matrix = Uninitialized<T>(rows, columns);
        matrix.Clear();
        return matrix;
    }

    /// <summary>A new matrix with a copy of the rows, which are equally long.</summary>
    public static Matrix<double> OfRows(IReadOnlyList<double[]> rows)
    {
        Matrix<double> matrix = Uninitialized<double>(rows.Count, rows[0].Length);
        for (int row = 0; row < rows.Count; row++)
        {
            rows[row].CopyTo(matrix[row]);
        }

        return matrix;
    }

    /// <summary>A new matrix of <c>entry(row, column)</c>, filled in order.</summary>
    public static Matrix<double> Of(int rows, int columns, Func<int, int, double> entry)
    {
        Matrix<double> matrix = Uninitialized<double>(rows, columns);
        for (int row = 0; row < rows; row++)
        {
            Span<double> values = matrix[row];
            for (int column = 0; column < columns; column++)
            {
                values[column] = entry(row, column);
            }
        }

        return matrix;
    }

    public static double[][] ToRows(this Matrix<double> matrix) =>
        [.. Enumerable.Range(0, matrix.Rows).Select(row => matrix[row].ToArray())];

    public static Matrix<T> Identity<T>(int size)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> matrix = Zeros<T>(size, size);
        for (int index = 0; index < size; index++)
        {
            matrix[index, index] = T.One;
        }

        return matrix;
    }

    /// <summary>A new matrix with the operand's numbers, so <c>Copy(a.Transposed)</c> transposes.</summary>
    public static Matrix<T> Copy<T>(Operand<T> source)
        where T : unmanaged
    {
        Matrix<T> copy = Uninitialized<T>(source.Rows, source.Columns);
        source.CopyTo(copy);
        return copy;
    }

    /// <summary>A copy in another precision.</summary>
    public static Matrix<TOther> Converted<T, TOther>(this Matrix<T> source)
        where T : unmanaged, IFloatingPointIeee754<T>
        where TOther : unmanaged, IFloatingPointIeee754<TOther>
    {
        Matrix<TOther> converted = Uninitialized<TOther>(source.Rows, source.Columns);
        for (int row = 0; row < source.Rows; row++)
        {
            TensorPrimitives.ConvertTruncating<T, TOther>(source[row], converted[row]);
        }

        return converted;
    }

    public static void Clear<T>(this Matrix<T> matrix)
        where T : unmanaged =>
        Workers.ForRows(matrix.Rows, matrix.Columns, matrix, static (matrix, row) => matrix[row].Clear());

    public static void CopyTo<T>(this Matrix<T> source, Matrix<T> destination)
        where T : unmanaged =>
        Workers.ForRows(source.Rows, source.Columns, (source, destination), static (job, row) =>
            job.source[row].CopyTo(job.destination[row]));

    public static void CopyTo<T>(this Operand<T> source, Matrix<T> destination)
        where T : unmanaged
    {
        if (!source.IsTransposed)
        {
            source.Stored.CopyTo(destination);
            return;
        }

        const int Band = 64;
        int bands = Workers.Pieces(source.Stored.Rows, Band);
        Workers.ForRows(bands, Band * source.Stored.Columns, (source.Stored, destination), static (job, band) =>
        {
            int first = band * Band;
            int count = Math.Min(Band, job.Stored.Rows - first);
            Transposition.Copy(job.Stored.SliceRows(first, count), job.destination.SliceColumns(first, count));
        });
    }

    public static void AddTo<T>(this Matrix<T> source, Matrix<T> destination)
        where T : unmanaged, IFloatingPointIeee754<T> =>
        Workers.ForRows(source.Rows, source.Columns, (source, destination), static (job, row) =>
            TensorPrimitives.Add<T>(job.source[row], job.destination[row], job.destination[row]));

    /// <summary>Adds row i of the source to row <c>targets[i]</c> of the destination, in order.</summary>
    public static void ScatterAddTo<T>(this Matrix<T> source, ReadOnlyMemory<int> targets, Matrix<T> destination)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        // Each worker owns the target rows of one residue, so every sum has one order whatever the thread count.
        int shares = Workers.Count;
        long cost = (long)source.Rows * source.Columns / shares;
        Workers.ForRows(shares, cost, (source, targets, destination, shares), static (job, share) =>
        {
            ReadOnlySpan<int> targets = job.targets.Span;
            for (int row = 0; row < job.source.Rows; row++)
            {
                if (targets[row] % job.shares == share)
                {
                    Span<T> sum = job.destination[targets[row]];
                    TensorPrimitives.Add(sum, job.source[row], sum);
                }
            }
        });
    }

    public static void Scale<T>(this Matrix<T> matrix, T factor)
        where T : unmanaged, IFloatingPointIeee754<T> =>
        Workers.ForRows(matrix.Rows, matrix.Columns, (matrix, factor), static (job, row) =>
            Kernels<T>.Best.Scale(job.matrix[row], job.factor));

    /// <summary>Divides each row by its sum, which must be positive, and notes the sums in a 1 × rows matrix if given.</summary>
    public static void NormaliseRows<T>(this Matrix<T> matrix, Matrix<T> sums = default)
        where T : unmanaged, IFloatingPointIeee754<T> =>
        Workers.ForRows(matrix.Rows, matrix.Columns, (matrix, sums), static (job, row) =>
        {
            T sum = Kernels<T>.Best.Sum(job.matrix[row]);
            Kernels<T>.Best.Scale(job.matrix[row], T.One / sum);
            if (!job.sums.IsEmpty)
            {
                job.sums[0, row] = sum;
            }
        });

    /// <summary>Divides each column by its sum, which must be positive.</summary>
    public static void NormaliseColumns<T>(this Matrix<T> matrix, Arena<T> memory)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        // Summing by blocks keeps a million small entries from being rounded away beside one large one.
        const int Block = 128;
        Matrix<T> parts = memory.TakeZeros(Workers.Pieces(matrix.Rows, Block), matrix.Columns);
        Workers.ForRows(parts.Rows, (long)Block * matrix.Columns, (matrix, parts), static (job, block) =>
            job.matrix.SliceRows(block * Block, Math.Min(Block, job.matrix.Rows - (block * Block))).AddRowsTo(job.parts[block]));
        Matrix<T> sums = memory.TakeZeros(1, matrix.Columns);
        parts.AddRowsTo(sums[0]);
        Workers.ForRows(matrix.Rows, matrix.Columns, (matrix, sums), static (job, row) =>
            TensorPrimitives.Divide<T>(job.matrix[row], job.sums[0], job.matrix[row]));
    }

    public static bool IsFinite<T>(this Matrix<T> matrix)
        where T : unmanaged, IFloatingPointIeee754<T> =>
        Enumerable.Range(0, matrix.Rows).All(row => T.IsFinite(Kernels<T>.Best.Sum(matrix[row])));

    /// <summary>Adds all rows to <paramref name="sums"/>, in order, on the calling thread.</summary>
    public static void AddRowsTo<T>(this Matrix<T> source, Span<T> sums)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        for (int row = 0; row < source.Rows; row++)
        {
            TensorPrimitives.Add(sums, source[row], sums);
        }
    }
}
