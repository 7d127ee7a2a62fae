using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions;

// Densities and statistics as states × steps. The few steps with gaps are taken apart, as rows.
internal sealed partial class GaussianEmissions
{
    // With a longer (1, history, x), the matrix products of the rows are quicker.
    private const int MostInputsByState = 40;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void LogsByState(Steps steps, Matrix<double> result)
    {
        if (Inputs + Columns > MostInputsByState)
        {
            base.LogsByState(steps, result);
            return;
        }

        steps.Memory.Reset();
        Matrix<double> inputs = steps.Memory.Take(Inputs + Columns, steps.Count);
        int[] gaps = GatherByInput(steps, centre, null, inputs);
        for (int state = 0; state < States; state++)
        {
            LaneKernels.Best.SquareForms(logPeaks[state], residualMaps.SliceRows(state * Columns, Columns), inputs, result[state]);
        }

        Span<double> logs = steps.Memory.Take(1, States)[0];
        foreach (int gap in gaps)
        {
            PartialLogDensities(steps.Data, steps[gap], logs);
            for (int state = 0; state < States; state++)
            {
                result[state, gap] = logs[state];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddStatisticsByState(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        if (Inputs + Columns > MostInputsByState)
        {
            base.AddStatisticsByState(steps, weights, statistics);
            return;
        }

        Moments places = Moments;
        for (int first = 0, most = StepsInCache(places.Count); first < steps.Count; first += most)
        {
            Steps part = steps.Part(first, most);
            Matrix<double> inputs = part.Memory.Take(places.Size, part.Count);
            Matrix<double> moments = part.Memory.Take(places.Count, part.Count + 8).SliceColumns(0, part.Count);
            Matrix<double> shares = weights.SliceColumns(first, part.Count);
            int[] gaps = GatherByInput(part, steps.Data.Means, steps.Data.Deviations, inputs);
            LaneKernels.Best.MultiplyPairs(inputs, moments);
            RowDots.Add(moments, shares, statistics);
            if (gaps.Length > 0)
            {
                AddGaps(part, gaps, shares, statistics);
            }
        }
    }

    private void AddGaps(Steps steps, int[] gaps, Matrix<double> shares, Matrix<double> statistics)
    {
        Matrix<double> rows = steps.Memory.Take(gaps.Length, States);
        for (int row = 0; row < gaps.Length; row++)
        {
            for (int state = 0; state < States; state++)
            {
                rows[row, state] = shares[state, gaps[row]];
            }
        }

        AddStatistics(new(steps.Data, Array.ConvertAll(gaps, gap => steps[gap]), steps.Memory.Inner), rows, statistics);
    }

    /// <summary>Writes each step's (1, history, x) as a column, standardised. Returns the steps with gaps, which get zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] GatherByInput(Steps steps, double[] means, double[]? deviations, Matrix<double> inputs)
    {
        inputs[0].Fill(1);
        bool hasGap = false;
        for (int column = 0; column < Columns; column++)
        {
            hasGap |= GatherColumn(steps, column, means[column], 1 / (deviations?[column] ?? 1), inputs[Inputs + column]);
        }

        Span<double> own = stackalloc double[inputs.Rows];
        for (int place = 0; Inputs > 1 && place < steps.Count; place++)
        {
            Gather(steps.Data, steps[place], own);
            Standardise(own[..Inputs], means, deviations);
            for (int input = 1; input < Inputs; input++)
            {
                inputs[input, place] = own[input];
            }
        }

        return hasGap ? ClearGaps(steps, inputs) : [];
    }

    private static int[] ClearGaps(Steps steps, Matrix<double> inputs)
    {
        int[] gaps = [.. Enumerable.Range(0, steps.Count).Where(place => HasGap(steps.Values(place)))];
        foreach (int gap in gaps)
        {
            for (int input = 0; input < inputs.Rows; input++)
            {
                inputs[input, gap] = 0;
            }
        }

        return gaps;
    }
}
