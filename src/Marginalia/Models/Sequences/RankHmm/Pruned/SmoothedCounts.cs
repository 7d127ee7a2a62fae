using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.Beams;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Models.Sequences;

/// <summary>How counts become probabilities.</summary>
/// <param name="Discount">A count c gives up this times c / (c + 1) to the back-off.</param>
/// <param name="Cut">A smaller count gives up all of itself.</param>
/// <param name="Evenness">What the back-off adds to the flattened count of every word, or of every state entered.</param>
internal readonly record struct Smoothing(float Discount, float Cut, float Evenness);

/// <summary>
/// The probabilities that counts give: sparse + left · rightᵀ. Each count gives up a discount, and the
/// <see cref="BackOff"/> shares out what a state has given up. Moves are normalised by row, and emissions by column.
/// </summary>
internal sealed class SmoothedCounts : ISparseRows
{
    // One pseudo-count for each state, so that a state without counts follows its back-off.
    private const float Prior = 1;
    private const int Lanes = 4;

    private readonly FadingCounts counts;
    private readonly BackOff backOff;
    private readonly float discount;
    private readonly float cut;
    private readonly float evenness;
    private readonly bool byRow;
    private readonly Arena<float> memory = new();
    private float[] scales = [];
    private float[] spares = [];
    private float[] classScales = [];

    public SmoothedCounts(BackedCounts table, Smoothing smoothing, bool byRow)
    {
        (counts, backOff) = table;
        (discount, cut, evenness) = smoothing;
        evenness *= backOff.RowWeight;
        this.byRow = byRow;
        Refresh();
    }

    public FadingCounts Counts => counts;

    public BackOff BackOff => backOff;

    /// <summary>The total count of each state: of its row for moves, and of its column for emissions.</summary>
    public float[] Totals { get; private set; } = [];

    /// <summary>states × classes.</summary>
    public Matrix<float> Right { get; private set; }

    /// <summary>Brings the probabilities up to date with the counts and the back-off.</summary>
    public void Refresh()
    {
        memory.Reset();
        SumCounts();
        Right = memory.Take(counts.States, backOff.Classes);
        Workers.ForRows(Right.Rows, 3L * Right.Columns, this, static (table, state) => table.WriteRight(state));

        // Each class's distribution over what is drawn sums to one.
        classScales = byRow ? backOff.SumOverStates(evenness) : backOff.SumOverRows(evenness);
        TensorPrimitives.Divide(1, classScales, classScales);
    }

    /// <summary>Some rows of the left factor, or all of them.</summary>
    public Matrix<float> Left(ReadOnlyMemory<int>? rows, Arena<float> arena)
    {
        Matrix<float> left = arena.Take(rows?.Length ?? counts.Rows, backOff.Classes);
        Workers.ForRows(left.Rows, 4L * left.Columns, (table: this, rows, left), static (job, place) =>
            job.table.WriteLeft(job.rows?.Span[place] ?? place, job.left[place]));
        return left;
    }

    public ReadOnlySpan<int> ColumnsOf(int row) => counts.ColumnsOf(row);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteValues(int row, Span<float> values)
    {
        ReadOnlySpan<int> states = counts.ColumnsOf(row);
        ReadOnlySpan<float> seen = counts.ValuesOf(row);
        for (int entry = 0; entry < seen.Length; entry++)
        {
            values[entry] = (seen[entry] - GivenUp(seen[entry])) * scales[byRow ? row : states[entry]];
        }
    }

    /// <summary>A copy of the first rows of the table.</summary>
    public SparseLowRank<float> ToTable(int rows) => new(
        counts.ToMatrix(rows, WriteValues), Left(null, new Arena<float>()).SliceRows(0, rows), Matrix.Copy(Right.Transposed));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float GivenUp(float count) => count < cut ? count : discount * count / (count + 1);

    private void WriteLeft(int row, Span<float> left)
    {
        float count = backOff.ClassesOfRow(row, left);
        TensorPrimitives.Multiply(left, byRow ? spares[row] : count + evenness, left);
        TensorPrimitives.Multiply(left, classScales, left);
    }

    private void WriteRight(int state)
    {
        float count = backOff.ClassesOfState(state, Right[state]);
        TensorPrimitives.Multiply(Right[state], byRow ? count + evenness : spares[state], Right[state]);
    }

    private void SumCounts()
    {
        int size = byRow ? counts.Rows : counts.States;
        var parts = new (double Total, double Spare)[Lanes][];
        Workers.For(Lanes, (table: this, parts, size), static (job, lane) => job.parts[lane] = job.table.SumLane(lane, job.size));
        (Totals, scales, spares) = (new float[size], new float[size], new float[size]);
        for (int state = 0; state < size; state++)
        {
            (double total, double spare) = (0, 0);
            foreach ((double Total, double Spare)[] part in parts)
            {
                (total, spare) = (total + part[state].Total, spare + part[state].Spare);
            }

            Totals[state] = (float)total;
            scales[state] = (float)(1 / (total + Prior));
            spares[state] = (float)((spare + Prior) / (total + Prior));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Total, double Spare)[] SumLane(int lane, int size)
    {
        var sums = new (double Total, double Spare)[size];
        for (int row = lane; row < counts.Rows; row += Lanes)
        {
            ReadOnlySpan<int> states = counts.ColumnsOf(row);
            ReadOnlySpan<float> seen = counts.ValuesOf(row);
            (double total, double spare) = (0, 0);
            for (int entry = 0; byRow && entry < seen.Length; entry++)
            {
                (total, spare) = (total + seen[entry], spare + GivenUp(seen[entry]));
            }

            if (byRow)
            {
                sums[row] = (total, spare);
                continue;
            }

            for (int entry = 0; entry < seen.Length; entry++)
            {
                sums[states[entry]].Total += seen[entry];
                sums[states[entry]].Spare += GivenUp(seen[entry]);
            }
        }

        return sums;
    }
}
