using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics.Products;

namespace Marginalia.Numerics.Sparse;

/// <summary>
/// Dense rows times a sparse matrix. The rows are turned to lie across the lanes of vectors, so that each entry of the
/// matrix is read once for all of them and costs one or two vector operations.
/// </summary>
internal static class SparseProduct<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    // Fewer rows than this are quicker one at a time.
    private const int FewestInLanes = 3;
    private const int ColumnsAtOnce = 64;

    [ThreadStatic]
    private static Arena<T>? scratch;

    private static int Line => Vector512<T>.Count;

    /// <summary>output += input · matrix.</summary>
    public static void Add(Matrix<T> input, SparseMatrix<T> matrix, Matrix<T> output)
    {
        SparseMatrix<T> byColumn = matrix.Transposed;
        for (int first = 0; first < input.Rows; first += 2 * Line)
        {
            int rows = Math.Min(2 * Line, input.Rows - first);
            if (rows >= FewestInLanes)
            {
                AddInLanes(input.SliceRows(first, rows), byColumn, output.SliceRows(first, rows));
                continue;
            }

            for (int row = first; row < first + rows; row++)
            {
                AddOne(input[row], byColumn, output[row]);
            }
        }
    }

    /// <summary>output += input · matrix for one vector, given the matrix's transpose.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddOne(ReadOnlySpan<T> input, SparseMatrix<T> byColumn, Span<T> output)
    {
        for (int column = 0; column < byColumn.Rows; column++)
        {
            output[column] += byColumn.Dot(column, input);
        }
    }

    /// <summary>sums += leftᵀ · right, where most entries of both are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddOuters(Matrix<T> left, Matrix<T> right, Matrix<T> sums)
    {
        using var columns = new Rented<int>(right.Columns);
        for (int pair = 0; pair < left.Rows; pair++)
        {
            ReadOnlySpan<T> values = right[pair];
            int count = 0;
            for (int column = 0; column < values.Length; column++)
            {
                columns.Span[count] = column;
                count += values[column] != T.Zero ? 1 : 0;
            }

            ReadOnlySpan<T> weights = left[pair];
            for (int row = 0; row < weights.Length; row++)
            {
                Span<T> sum = weights[row] == T.Zero ? [] : sums[row];
                foreach (int column in columns.Span[..(sum.IsEmpty ? 0 : count)])
                {
                    sum[column] += weights[row] * values[column];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddInLanes(Matrix<T> input, SparseMatrix<T> byColumn, Matrix<T> output)
    {
        Arena<T> memory = scratch ??= new();
        memory.Reset();
        int lanes = input.Rows > Line ? 2 * Line : Line;
        Matrix<T> turned = memory.Take(1, byColumn.Columns * lanes).Fold(0, lanes);
        Matrix<T> sums = memory.Take(ColumnsAtOnce, lanes);
        Matrix<T> turnedBack = memory.Take(lanes, ColumnsAtOnce);
        if (input.Rows < lanes)
        {
            turned.Cells.Clear();
        }

        input.SliceColumns(0, turned.Rows).Transposed.CopyTo(turned.SliceColumns(0, input.Rows));
        for (int first = 0; first < byColumn.Rows; first += ColumnsAtOnce)
        {
            int count = Math.Min(ColumnsAtOnce, byColumn.Rows - first);
            for (int place = 0; place < count; place++)
            {
                SumSources(byColumn.ColumnsOf(first + place), byColumn.ValuesOf(first + place), turned, sums[place]);
            }

            Transposition.Copy(sums.SliceRows(0, count), turnedBack);
            for (int row = 0; row < output.Rows; row++)
            {
                Span<T> target = output[row].Slice(first, count);
                TensorPrimitives.Add(target, turnedBack[row][..count], target);
            }
        }
    }

    // Four sums at a time hide the latency of an addition.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SumSources(ReadOnlySpan<int> sources, ReadOnlySpan<T> weights, Matrix<T> turned, Span<T> sums)
    {
        ref T origin = ref turned.Origin;
        ref int source = ref MemoryMarshal.GetReference(sources);
        ref T weight = ref MemoryMarshal.GetReference(weights);
        nuint lanes = (nuint)turned.Stride;
        nuint line = (nuint)Line;
        bool wide = lanes > line;
        Vector512<T> low = default, high = default, nextLow = default, nextHigh = default;
        int entry = 0;
        for (; entry + 1 < sources.Length; entry += 2)
        {
            nuint here = (nuint)Unsafe.Add(ref source, entry) * lanes;
            nuint next = (nuint)Unsafe.Add(ref source, entry + 1) * lanes;
            var factor = Vector512.Create(Unsafe.Add(ref weight, entry));
            var nextFactor = Vector512.Create(Unsafe.Add(ref weight, entry + 1));
            low += factor * Vector512.LoadUnsafe(ref origin, here);
            nextLow += nextFactor * Vector512.LoadUnsafe(ref origin, next);
            if (wide)
            {
                high += factor * Vector512.LoadUnsafe(ref origin, here + line);
                nextHigh += nextFactor * Vector512.LoadUnsafe(ref origin, next + line);
            }
        }

        if (entry < sources.Length)
        {
            nuint here = (nuint)sources[entry] * lanes;
            low += weights[entry] * Vector512.LoadUnsafe(ref origin, here);
            high += wide ? weights[entry] * Vector512.LoadUnsafe(ref origin, here + line) : default;
        }

        (low + nextLow).CopyTo(sums);
        if (wide)
        {
            (high + nextHigh).CopyTo(sums[Line..]);
        }
    }
}
