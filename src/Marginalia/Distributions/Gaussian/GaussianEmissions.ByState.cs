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
            Matrix<double> map = residualMaps.SliceRows(state * Columns, Columns);
            LaneKernels.Best.SquareForms(logPeaks[state], map, inputs, result[state]);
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
        gaps = Array.FindAll(gaps, gap => !IsUnseen(steps.Values(gap)));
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

    /// <summary>Writes each step's (1, history, x) as a column, standardised. Returns those with gaps, now zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] GatherByInput(Steps steps, double[] means, double[]? deviations, Matrix<double> inputs)
    {
        inputs[0].Fill(1);
        bool hasGap = false;
        for (int column = 0; column < Columns; column++)
        {
            hasGap |= GatherColumn(steps, column, means[column], 1 / (deviations?[column] ?? 1), inputs[Inputs + column]);
        }

        if (Inputs > 1)
        {
            GatherHistory(steps, means, deviations, inputs);
        }

        return hasGap ? ClearGaps(steps, inputs) : [];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void GatherHistory(Steps steps, double[] means, double[]? deviations, Matrix<double> inputs)
    {
        const int Remembered = 16;
        ReadOnlySpan<int> indices = steps.Indices.Span;
        Span<int> before = stackalloc int[indices.Length];

        // A lane stays in one sequence, so the search for its start is seldom made again.
        Span<(int First, int End)> sequences = stackalloc (int, int)[Remembered];
        sequences.Clear();
        for (int place = 0; place < indices.Length; place++)
        {
            ref (int First, int End) own = ref sequences[place % Remembered];
            own = indices[place] >= own.First && indices[place] < own.End ? own : steps.Data.SequenceAround(indices[place]);
            before[place] = indices[place] - own.First;
        }

        for (int input = 1; input < Inputs; input++)
        {
            (int lag, int column) = (1 + ((input - 1) / Columns), (input - 1) % Columns);
            (double mean, double scale, int stride) = (means[column], 1 / (deviations?[column] ?? 1), steps.Data.Values.Stride);
            ReadOnlySpan<double> cells = steps.Data.Values.SliceColumns(column, 1).Cells;
            Span<double> row = inputs[input];
            for (int place = 0; place < indices.Length; place++)
            {
                double value = before[place] >= lag ? cells[(indices[place] - lag) * stride] : double.NaN;
                row[place] = ((double.IsNaN(value) ? centre[column] : value) - mean) * scale;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] ClearGaps(Steps steps, Matrix<double> inputs)
    {
        List<int> gaps = [];
        for (int input = Inputs; input < inputs.Rows; input++)
        {
            ReadOnlySpan<double> values = inputs[input];
            for (int place = 0; place < steps.Count; place++)
            {
                if (double.IsNaN(values[place]))
                {
                    gaps.Add(place);
                    for (int row = 0; row < inputs.Rows; row++)
                    {
                        inputs[row, place] = 0;
                    }
                }
            }
        }

        return [.. gaps];
    }
}
