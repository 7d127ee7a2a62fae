using System.Collections.Concurrent;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

// Steps of which some columns are missing.
internal sealed partial class GaussianEmissions
{
    private const int MostKnownPatterns = 256;

    // Few patterns of gaps are common. Each is known by a bit for each missing column.
    private ConcurrentDictionary<ulong, Pattern>? patterns;
    private long patternsMade;

    private static bool IsUnseen(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (!double.IsNaN(value))
            {
                return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Pattern PatternOf(ReadOnlySpan<double> values)
    {
        if (values.Length > 64)
        {
            return NewPattern(values);
        }

        ulong bits = 0;
        for (int column = 0; column < values.Length; column++)
        {
            bits |= double.IsNaN(values[column]) ? 1UL << column : 0;
        }

        ConcurrentDictionary<ulong, Pattern> known = LazyInitializer.EnsureInitialized(ref patterns, () => new());
        if (!known.TryGetValue(bits, out Pattern? pattern))
        {
            pattern = NewPattern(values);
            if (Interlocked.Increment(ref patternsMade) <= MostKnownPatterns)
            {
                known[bits] = pattern;
            }
        }

        return pattern;
    }

    private Pattern NewPattern(ReadOnlySpan<double> values)
    {
        var gap = new Gap(new Moments(1 + Columns), [], Gap.PlacesIn(values, 1));
        return new(Gap.PlacesIn(values, 0), Array.ConvertAll(forms.Value, form => gap.Given(form)));
    }

    /// <summary>Fills a step's gaps with their means in a state, given the observed columns.</summary>
    /// <param name="state">The state.</param>
    /// <param name="pattern">The gaps.</param>
    /// <param name="inputs">(1, history, x).</param>
    /// <param name="residual">Takes x less the state's mean.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Complete(int state, Pattern pattern, Span<double> inputs, Span<double> residual)
    {
        for (int column = 0; column < Columns; column++)
        {
            residual[column] = inputs[Inputs + column] - MeanOf(state, column, inputs);
        }

        int[] missing = pattern.Missing;
        foreach (int column in missing)
        {
            residual[column] = 0;
        }

        (double[] form, var places) = (forms.Value[state], new Moments(1 + Columns));
        Span<double> shifts = stackalloc double[missing.Length];
        for (int place = 0; place < missing.Length; place++)
        {
            double pull = 0;
            for (int column = 0; column < residual.Length; column++)
            {
                pull += form[places[1 + missing[place], 1 + column]] * residual[column];
            }

            shifts[place] = pull;
        }

        pattern.Given[state].MultiplyByCovariance(shifts);
        for (int place = 0; place < missing.Length; place++)
        {
            residual[missing[place]] = shifts[place];
            inputs[Inputs + missing[place]] = MeanOf(state, missing[place], inputs) + shifts[place];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PartialLogDensities(Observations data, int step, Span<double> logs)
    {
        logs.Clear();
        if (IsUnseen(data.Values[step]))
        {
            return;
        }

        Pattern pattern = PatternOf(data.Values[step]);
        Span<double> inputs = stackalloc double[Inputs + Columns];
        Span<double> residual = stackalloc double[Columns];
        Gather(data, step, inputs);
        for (int state = 0; state < States; state++)
        {
            Complete(state, pattern, inputs, residual);
            logs[state] = logPeaks[state] + pattern.Given[state].LogVolume - HalfSquaredDistance(state, residual);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double HalfSquaredDistance(int state, ReadOnlySpan<double> residual)
    {
        double sum = 0;
        for (int row = 0; row < residual.Length; row++)
        {
            double whitened = Moments.Dot(residualMaps[(state * Columns) + row].Slice(Inputs, row + 1), residual);
            sum += whitened * whitened;
        }

        return sum;
    }

    // The missing columns enter by their mean and covariance given the observed ones, which differ from state to state.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddExpectedMoments(
        Observations data, int step, ReadOnlySpan<double> shares, Span<double> moments, Matrix<double> sums)
    {
        if (IsUnseen(data.Values[step]))
        {
            return;
        }

        Pattern pattern = PatternOf(data.Values[step]);
        (int[] missing, double[] units) = (pattern.Missing, data.Deviations);
        Span<double> filled = stackalloc double[Inputs + Columns];
        Span<double> residual = stackalloc double[Columns];
        for (int state = 0; state < States; state++)
        {
            if (shares[state] == 0)
            {
                continue;
            }

            Gather(data, step, filled);
            Complete(state, pattern, filled, residual);
            Standardise(filled, data.Means, units);
            Moments.Describe(filled, moments);
            for (int i = 0; i < missing.Length; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    moments[Moments[Inputs + missing[i], Inputs + missing[j]]] +=
                        pattern.Given[state].Covariance(i, j) / (units[missing[i]] * units[missing[j]]);
                }
            }

            TensorPrimitives.MultiplyAdd(moments, shares[state], sums[state], sums[state]);
        }
    }

    /// <summary>Some missing columns, and for each state their spread given the others, which no value affects.</summary>
    private sealed record Pattern(int[] Missing, Gap.Conditional[] Given);
}
