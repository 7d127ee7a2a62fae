using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions;

// The same tables as states × steps, for LaneKernels, whose steps fill whole vectors. A family need not override any of these.
internal abstract partial class Densities
{
    /// <summary>Roughly the nanoseconds that the densities and the statistics of one step take.</summary>
    public double StepCost => States + (Columns == 0 ? 0 : StatisticsShape.Rows * (0.5 + (StatisticsShape.Columns / 16.0)));

    /// <summary>states × steps: the log densities.</summary>
    public virtual void LogsByState(Steps steps, Matrix<double> result)
    {
        steps.Memory.Reset();
        Matrix<double> rows = steps.Memory.Take(steps.Count, States);
        LogDensities(steps with { Memory = steps.Memory.Inner }, rows);
        rows.Transposed.CopyTo(result);
    }

    /// <summary>states × steps: the densities, each column divided by exp(shift) so that none is above one.</summary>
    public virtual void ScaledByState(Steps steps, Matrix<double> result, Span<double> shifts)
    {
        if (Columns > 0)
        {
            LogsByState(steps, result);
            LaneKernels.Best.ExpColumns(result, shifts);
            return;
        }

        steps.Memory.Reset();
        Matrix<double> rows = steps.Memory.Take(steps.Count, States);
        ScaledDensities(steps with { Memory = steps.Memory.Inner }, rows, shifts);
        rows.Transposed.CopyTo(result);
    }

    /// <summary>Adds each step's statistics to each state's, times a weight from a states × steps table.</summary>
    public virtual void AddStatisticsByState(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        steps.Memory.Reset();
        Matrix<double> rows = steps.Memory.Take(steps.Count, States);
        weights.Transposed.CopyTo(rows);
        AddStatistics(steps with { Memory = steps.Memory.Inner }, rows, statistics);
    }

    /// <summary>So many steps, in whole vectors, that their features stay in cache.</summary>
    protected static int StepsInCache(int features) => Math.Max(64, (1 << 16) / Math.Max(1, features) / 16 * 16);

    /// <summary>Writes (value - centre) · scale for one column of the steps, and returns whether any is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected static bool GatherColumn(Steps steps, int column, double centre, double scale, Span<double> values)
    {
        Matrix<double> all = steps.Data.Values;
        ReadOnlySpan<double> cells = all.SliceColumns(column, 1).Cells;
        ReadOnlySpan<int> indices = steps.Indices.Span;
        (int stride, Vector256<double> sums) = (all.Stride, default);
        for (int place = 0; place < indices.Length; place += Vector256<double>.Count)
        {
            ReadOnlySpan<int> four = indices.Slice(place, Vector256<double>.Count);
            Vector256<double> own = Vector256.Create(
                cells[four[0] * stride], cells[four[1] * stride], cells[four[2] * stride], cells[four[3] * stride]);
            ((own - Vector256.Create(centre)) * scale).CopyTo(values[place..]);
            sums += own;
        }

        return double.IsNaN(Vector256.Sum(sums));
    }
}
