using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

// Steps of which some columns are missing.
internal sealed partial class GaussianEmissions
{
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

    /// <summary>
    /// Shows, for one state after another, (1, history, x) with the gaps filled by their means given the observed columns,
    /// and their distribution. There are no states if all columns are missing.
    /// </summary>
    private IEnumerable<(int State, double[] Filled, Gap.Conditional Given)> Complete(Observations data, int step, int[] missing)
    {
        double[] inputs = new double[Inputs + Columns];
        double[] residual = new double[1 + Columns];
        var gap = new Gap(new Moments(1 + Columns), residual, Array.ConvertAll(missing, column => 1 + column));
        for (int state = 0; missing.Length < Columns && state < States; state++)
        {
            Gather(data, step, inputs);
            for (int column = 0; column < Columns; column++)
            {
                double value = inputs[Inputs + column];
                residual[1 + column] = double.IsNaN(value) ? 0 : value - MeanOf(state, column, inputs);
            }

            Gap.Conditional given = gap.Given(forms.Value[state]);
            double[] shifts = given.Means();
            for (int place = 0; place < missing.Length; place++)
            {
                inputs[Inputs + missing[place]] = MeanOf(state, missing[place], inputs) + shifts[place];
            }

            yield return (state, inputs, given);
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

        double[] residual = new double[Columns];
        foreach ((int state, double[] filled, Gap.Conditional given) in Complete(data, step, Gap.PlacesIn(data.Values[step], 0)))
        {
            // L⁻¹ is stored by columns.
            ReadOnlySpan<double> whitener = factors[state].Whitening.AsColumnMajorArray();
            Array.Clear(residual);
            for (int column = 0; column < Columns; column++)
            {
                double distance = filled[Inputs + column] - MeanOf(state, column, filled);
                TensorPrimitives.MultiplyAdd(whitener.Slice(column * Columns, Columns), distance, residual, residual);
            }

            logs[state] = logPeaks[state] + given.LogVolume - (TensorPrimitives.SumOfSquares<double>(residual) / 2);
        }
    }

    // The missing columns enter by their mean and covariance given the observed ones, which differ from state to state.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddExpectedMoments(
        Observations data, int step, ReadOnlySpan<double> shares, Span<double> moments, Matrix<double> sums)
    {
        int[] missing = Gap.PlacesIn(data.Values[step], 0);
        double[] units = data.Deviations;
        foreach ((int state, double[] filled, Gap.Conditional given) in Complete(data, step, missing))
        {
            Standardise(filled, data.Means, units);
            Moments.Describe(filled, moments);
            for (int i = 0; i < missing.Length; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    moments[Moments[Inputs + missing[i], Inputs + missing[j]]] +=
                        given.Covariance(i, j) / (units[missing[i]] * units[missing[j]]);
                }
            }

            TensorPrimitives.MultiplyAdd(moments, shares[state], sums[state], sums[state]);
        }
    }
}
