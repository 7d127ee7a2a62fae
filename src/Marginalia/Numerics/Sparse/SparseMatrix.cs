using System.Numerics;
using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Sparse;

/// <summary>
/// A matrix that keeps only its nonzero entries, row by row and in the order of their columns. It never changes.
/// </summary>
/// <param name="starts">Where each row's entries begin, and last their number.</param>
/// <param name="columns">The column of each entry.</param>
/// <param name="values">One row, with the value of each entry.</param>
/// <param name="width">The number of columns.</param>
internal sealed class SparseMatrix<T>(int[] starts, int[] columns, Matrix<T> values, int width)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public SparseMatrix(int[] starts, int[] columns, T[] values, int width)
        : this(starts, columns, new Matrix<T>(values, 0, 1, values.Length, values.Length), width)
    {
    }

    public int Rows => starts.Length - 1;

    public int Columns => width;

    public int[] Starts => starts;

    public int[] EntryColumns => columns;

    public Matrix<T> Values => values;

    /// <summary>The transpose, made at the first use.</summary>
    public SparseMatrix<T> Transposed
    {
        get => field ??= Transpose();
        private init;
    }

    public ReadOnlySpan<int> ColumnsOf(int row) => columns.AsSpan(starts[row]..starts[row + 1]);

    public ReadOnlySpan<T> ValuesOf(int row) => values.Cells[starts[row]..starts[row + 1]];

    /// <summary>Adds a multiple of one row to a dense vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddRow(int row, T weight, Span<T> sums)
    {
        ReadOnlySpan<int> places = ColumnsOf(row);
        ReadOnlySpan<T> entries = ValuesOf(row);
        for (int entry = 0; entry < places.Length; entry++)
        {
            sums[places[entry]] += weight * entries[entry];
        }
    }

    /// <summary>One row times a dense vector. Two sums at a time hide the latency of an addition.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Dot(int row, ReadOnlySpan<T> vector)
    {
        ReadOnlySpan<int> places = ColumnsOf(row);
        ReadOnlySpan<T> entries = ValuesOf(row);
        (T even, T odd) = (T.Zero, T.Zero);
        int entry = 0;
        for (; entry + 1 < places.Length; entry += 2)
        {
            even += entries[entry] * vector[places[entry]];
            odd += entries[entry + 1] * vector[places[entry + 1]];
        }

        return even + odd + (entry < places.Length ? entries[entry] * vector[places[entry]] : T.Zero);
    }

    /// <summary>log(exp(logs) · this), over any range.</summary>
    public double[] MultiplyLogs(ReadOnlySpan<double> logs) => LogSpace.Multiply(logs[..Rows], width, WeightedSums);

    /// <summary>The same entries in another precision.</summary>
    public SparseMatrix<TOther> As<TOther>()
        where TOther : unmanaged, IFloatingPointIeee754<TOther> =>
        new(starts, columns, values.Converted<T, TOther>(), width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] WeightedSums(double[] weights)
    {
        double[] sums = new double[width];
        ReadOnlySpan<T> entries = values.Cells;
        for (int row = 0; row < Rows; row++)
        {
            for (int entry = starts[row]; weights[row] > 0 && entry < starts[row + 1]; entry++)
            {
                sums[columns[entry]] += weights[row] * double.CreateTruncating(entries[entry]);
            }
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private SparseMatrix<T> Transpose()
    {
        ReadOnlySpan<T> entries = values.Cells;
        int[] firsts = new int[width + 1];
        foreach (int column in columns)
        {
            firsts[column + 1]++;
        }

        for (int column = 0; column < width; column++)
        {
            firsts[column + 1] += firsts[column];
        }

        int[] next = [.. firsts];
        int[] rows = GC.AllocateUninitializedArray<int>(columns.Length);
        T[] moved = GC.AllocateUninitializedArray<T>(columns.Length);
        for (int row = 0; row < Rows; row++)
        {
            for (int entry = starts[row]; entry < starts[row + 1]; entry++)
            {
                int place = next[columns[entry]]++;
                rows[place] = row;
                moved[place] = entries[entry];
            }
        }

        return new(firsts, rows, moved, Rows) { Transposed = this };
    }
}
