using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Sequences as a model reads them: end to end, with ids for symbols and states for labels.</summary>
internal sealed class Observations
{
    public const int None = -1;
    private readonly Lazy<(double[] Means, double[] Deviations)> summary;

    public Observations(int[] offsets)
    {
        Offsets = offsets;
        summary = new(Summarise);
    }

    /// <summary>Where each sequence starts among the steps, and then the total.</summary>
    public int[] Offsets { get; }

    /// <summary>A word's id at each step, or <see cref="None"/> where it is missing. Empty for numbers.</summary>
    public int[] Symbols { get; init; } = [];

    /// <summary>steps × columns, with NaN where a value is missing. Empty for symbols.</summary>
    public Matrix<double> Values { get; init; }

    /// <summary>The state at each step, or <see cref="None"/> where it is hidden. Null if all are.</summary>
    public int[]? Labels { get; init; }

    public int Count => Offsets.Length - 1;

    public int Steps => Offsets[^1];

    /// <summary>Each column's mean, which is zero if it has no values.</summary>
    public double[] Means => summary.Value.Means;

    /// <summary>Each column's standard deviation, which is one if it does not vary.</summary>
    public double[] Deviations => summary.Value.Deviations;

    public int Length(int item) => Offsets[item + 1] - Offsets[item];

    /// <summary>The sequences that have steps, up to a length.</summary>
    public int[] ItemsWithin(int? most) =>
        [.. Enumerable.Range(0, Count).Where(item => Length(item) > 0 && !(Length(item) > most))];

    /// <summary>The first step of the sequence that a step belongs to.</summary>
    public int FirstOf(int step) => Array.BinarySearch(Offsets, step) is < 0 and int later ? Offsets[~later - 1] : step;

    private (double[], double[]) Summarise()
    {
        double[] counts = new double[Values.Columns];
        double[] means = new double[Values.Columns];
        double[] squares = new double[Values.Columns];
        for (int step = 0; step < Values.Rows; step++)
        {
            ReadOnlySpan<double> row = Values[step];
            for (int column = 0; column < row.Length; column++)
            {
                // Welford's update, which loses nothing to a large mean.
                if (double.IsFinite(row[column]))
                {
                    double distance = row[column] - means[column];
                    means[column] += distance / ++counts[column];
                    squares[column] += distance * (row[column] - means[column]);
                }
            }
        }

        return (means, [.. squares.Select((sum, column) => sum > 1e-200 ? Math.Sqrt(sum / counts[column]) : 1)]);
    }
}
