using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>
/// Looks for long stays. States that differ by little cannot be told apart step by step, but the means of windows tell them.
/// </summary>
internal sealed class Persistence
{
    private const int FewestWindows = 6;

    // Deviations are cut off here, so that one wild value does not stand for its whole window.
    private const double Furthest = 4;

    // Windows whose means vary so many times more than chance are long enough.
    private const double ClearRatio = 12;

    // (steps + 1) × features: the running sums of the standardised features.
    private readonly Matrix<double> sums;

    /// <param name="features">steps × features, centred.</param>
    public Persistence(Matrix<double> features)
    {
        sums = ItemBatch.NewRows(features.Rows + 1, features.Columns);
        for (int column = 0; column < features.Columns; column++)
        {
            double[] values = new double[features.Rows];
            for (int step = 0; step < values.Length; step++)
            {
                values[step] = features[step, column];
            }

            Standardise(values);
            TensorPrimitives.Clamp(values, -Furthest, Furthest, values);
            Standardise(values);
            for (int step = 0; step < values.Length; step++)
            {
                sums[step + 1, column] = sums[step, column] + values[step];
            }
        }

        (Window, Evidence) = FindWindow();
    }

    /// <summary>The length of window that shows the stays best.</summary>
    public int Window { get; }

    /// <summary>By how many standard errors the windows differ more than those of independent steps would.</summary>
    public double Evidence { get; }

    private int Steps => sums.Rows - 1;

    /// <summary>For some steps, the mean features of a window around each.</summary>
    public Matrix<double> Smoothed(int window, int[] steps)
    {
        Matrix<double> means = ItemBatch.NewRows(steps.Length, sums.Columns);
        window = Math.Min(window, Steps);
        for (int place = 0; place < steps.Length; place++)
        {
            int first = Math.Clamp(steps[place] - (window / 2), 0, Steps - window);
            for (int column = 0; column < sums.Columns; column++)
            {
                means[place, column] = (sums[first + window, column] - sums[first, column]) / window;
            }
        }

        return means;
    }

    private static void Standardise(double[] values)
    {
        TensorPrimitives.Subtract(values, values.Average(), values);
        double deviation = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(values) / values.Length);
        TensorPrimitives.Multiply(values, deviation > 1e-9 ? 1 / deviation : 0, values);
    }

    // The evidence peaks at about the length of a stay, and a window should be shorter than that.
    private (int Window, double Evidence) FindWindow()
    {
        (int peak, int clear, double evidence) = (4, int.MaxValue, 0);
        for (int window = 2; window * FewestWindows <= Steps; window *= 2)
        {
            int count = Steps / window;
            double[] ratios = new double[sums.Columns];
            for (int first = 0; first + window <= Steps; first += window)
            {
                for (int column = 0; column < ratios.Length; column++)
                {
                    double sum = sums[first + window, column] - sums[first, column];
                    ratios[column] += sum * sum / window / count;
                }
            }

            double excess = Math.Max(ratios.Max() - 1, ratios.Sum(ratio => ratio - 1) / Math.Sqrt(ratios.Length));
            double errors = excess * Math.Sqrt(count / 2.0);
            (peak, evidence) = errors > evidence ? (window, errors) : (peak, evidence);
            clear = ratios.Max() > ClearRatio ? Math.Min(clear, window) : clear;
        }

        return (Math.Max(2, Math.Min(peak / 2, clear)), evidence);
    }
}
