using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Inference.Beams;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Models.Sequences;

/// <summary>
/// A rows × states table of expected counts that fade. It stays sparse because a count below <see cref="Floor"/> is rounded,
/// without bias, to that or to nothing.
/// </summary>
internal sealed class FadingCounts
{
    public const float Floor = 0.05f;

    private const int RowsPerTask = 16;

    [ThreadStatic]
    private static float[]? dense;

    [ThreadStatic]
    private static ulong[]? present;

    private readonly Row[] rows;
    private readonly CountsByRow taken;
    private long? entries;

    public FadingCounts(int rows, int states)
    {
        this.rows = [.. Enumerable.Repeat(new Row([], [], 0), rows)];
        taken = new CountsByRow(rows);
        States = states;
    }

    public int Rows => rows.Length;

    public int States { get; }

    /// <summary>The counts that are not zero, at the last change.</summary>
    public long Entries => entries ??= rows.Sum(row => (long)row.Length);

    public static FadingCounts Of(Matrix<float> matrix, RandomStream random)
    {
        var counts = new FadingCounts(matrix.Rows, matrix.Columns);
        (float[] sums, ulong[] marks) = Scratch(matrix.Columns);
        for (int row = 0; row < matrix.Rows; row++)
        {
            matrix[row].CopyTo(sums);
            for (int column = 0; column < matrix.Columns; column++)
            {
                marks[column >> 6] |= 1UL << column;
            }

            counts.Collect(row, sums, marks, random.Fork(row));
        }

        return counts;
    }

    public static FadingCounts Of(SparseMatrix<float> matrix)
    {
        var counts = new FadingCounts(matrix.Rows, matrix.Columns);
        for (int row = 0; row < matrix.Rows; row++)
        {
            counts.rows[row] = new([.. matrix.ColumnsOf(row)], [.. matrix.ValuesOf(row)], matrix.ColumnsOf(row).Length);
        }

        return counts;
    }

    // Most rows are empty or short, so these do not wait for an array's length to come from memory.
    public ReadOnlySpan<int> ColumnsOf(int row) => MemoryMarshal.CreateSpan(
        ref MemoryMarshal.GetArrayDataReference(rows[row].Columns), rows[row].Length);

    public ReadOnlySpan<float> ValuesOf(int row) => MemoryMarshal.CreateSpan(
        ref MemoryMarshal.GetArrayDataReference(rows[row].Values), rows[row].Length);

    /// <summary>Multiplies every count by a factor, and adds a unit times the whole counts of <see cref="Take"/>.</summary>
    public void FadeAndAdd(float fade, float unit, RandomStream random) =>
        Workers.ForRows(Workers.Pieces(Rows, RowsPerTask), 1 << 14, (counts: this, fade, unit, random), static (job, task) =>
        {
            for (int row = task * RowsPerTask; row < Math.Min(job.counts.Rows, (task + 1) * RowsPerTask); row++)
            {
                job.counts.FadeAndAdd(row, job.fade, job.unit, job.random.Fork(row));
            }
        });

    /// <summary>The counts after the states are replaced by copies, which take random shares of each count.</summary>
    /// <param name="plan">The new states.</param>
    /// <param name="origins">For each new row, the old one and the share of it that it takes.</param>
    public FadingCounts Divide(StateCopies plan, (int Row, float Share)[] origins)
    {
        var divided = new FadingCounts(origins.Length, plan.Origins.Length);
        int[][] copies = plan.OfState;
        RandomStream random = plan.Random.Fork(Rows);
        Workers.ForRows(origins.Length, 2048, origins, (all, row) =>
        {
            RandomStream stream = random.Fork(row);
            (float[] sums, ulong[] marks) = Scratch(divided.States);
            ReadOnlySpan<int> columns = ColumnsOf(all[row].Row);
            ReadOnlySpan<float> values = ValuesOf(all[row].Row);
            for (int entry = 0; entry < columns.Length; entry++)
            {
                float total = 0;
                foreach (int copy in copies[columns[entry]])
                {
                    sums[copy] = plan.Noise(ref stream);
                    marks[copy >> 6] |= 1UL << copy;
                    total += sums[copy];
                }

                foreach (int copy in copies[columns[entry]])
                {
                    sums[copy] *= all[row].Share * values[entry] / total;
                }
            }

            divided.Collect(row, sums, marks, stream);
        });
        return divided;
    }

    public SparseMatrix<float> ToMatrix() => ToMatrix(Rows, (row, values) => ValuesOf(row).CopyTo(values));

    /// <summary>The first rows, with values that a function writes. Those that it makes zero are left out.</summary>
    public SparseMatrix<float> ToMatrix(int rowCount, Action<int, Span<float>> writeValues)
    {
        int[] starts = new int[rowCount + 1];
        int[] columns = GC.AllocateUninitializedArray<int>(checked((int)Entries));
        float[] values = GC.AllocateUninitializedArray<float>(columns.Length);
        int kept = 0;
        for (int row = 0; row < rowCount; row++)
        {
            ReadOnlySpan<int> states = ColumnsOf(row);
            Span<float> written = values.AsSpan(kept, states.Length);
            writeValues(row, written);
            for (int entry = 0; entry < states.Length; entry++)
            {
                (columns[kept], values[kept]) = (states[entry], written[entry]);
                kept += values[kept] > 0 ? 1 : 0;
            }

            starts[row + 1] = kept;
        }

        Array.Resize(ref columns, kept);
        Array.Resize(ref values, kept);
        return new(starts, columns, values, States);
    }

    // Both are all zeros between uses.
    private static (float[] Sums, ulong[] Marks) Scratch(int states)
    {
        if (dense is null || dense.Length < states)
        {
            (dense, present) = (new float[states], new ulong[Workers.Pieces(states, 64)]);
        }

        return (dense, present!);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Survives(float count, ref ulong bits)
    {
        bits = (bits * 6364136223846793005) + 1442695040888963407;
        return count > (int)(bits >> 40) * (Floor / (1 << 24)) ? 1 : 0;
    }

    /// <summary>Sorts some whole counts by row, for <see cref="FadeAndAdd(float, float, RandomStream)"/>.</summary>
    public void Take(IReadOnlyList<PathCounts> tallies)
    {
        entries = null;
        taken.Load(tallies);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FadeAndAdd(int row, float fade, float unit, RandomStream random)
    {
        ReadOnlySpan<int> added = taken[row];
        (int[] columns, float[] values, int length) = rows[row];
        if (added.IsEmpty)
        {
            ulong bits = random.NextBits();
            int kept = 0;
            for (int entry = 0; entry < length; entry++)
            {
                float count = values[entry] * fade;
                (columns[kept], values[kept]) = (columns[entry], float.MaxNative(count, Floor));
                kept += Survives(count, ref bits);
            }

            rows[row].Length = kept;
            return;
        }

        // The whole counts are summed first, which is exact in any order.
        (float[] sums, ulong[] marks) = Scratch(States);
        foreach (int cell in added)
        {
            int column = cell >> PathCounts.CountBits;
            sums[column] += (cell & PathCounts.MostCount) * unit;
            marks[column >> 6] |= 1UL << column;
        }

        for (int entry = 0; entry < length; entry++)
        {
            sums[columns[entry]] += values[entry] * fade;
            marks[columns[entry] >> 6] |= 1UL << columns[entry];
        }

        Collect(row, sums, marks, random);
    }

    /// <summary>Makes a row of the marked sums, and clears the scratch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Collect(int row, float[] sums, ulong[] allMarks, RandomStream random)
    {
        Span<ulong> marks = allMarks.AsSpan(0, Workers.Pieces(States, 64));
        int most = 0;
        foreach (ulong mark in marks)
        {
            most += BitOperations.PopCount(mark);
        }

        (int[] columns, float[] values, _) = rows[row];
        if (most > columns.Length)
        {
            (columns, values) = (new int[most + (most / 2) + 4], new float[most + (most / 2) + 4]);
        }

        ulong bits = random.NextBits();
        int kept = 0;
        for (int word = 0; word < marks.Length; word++)
        {
            for (ulong mark = marks[word]; mark != 0; mark &= mark - 1)
            {
                int column = (word << 6) + BitOperations.TrailingZeroCount(mark);
                (columns[kept], values[kept]) = (column, float.MaxNative(sums[column], Floor));
                kept += Survives(sums[column], ref bits);
                sums[column] = 0;
            }
        }

        marks.Clear();
        rows[row] = new(columns, values, kept);
    }

    private record struct Row(int[] Columns, float[] Values, int Length);
}
