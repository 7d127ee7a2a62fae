namespace Marginalia.Numerics;

/// <summary>
/// How finely a column was recorded. A density that is narrower than that gains without limit from values that repeat, so
/// variances get a floor.
/// </summary>
internal static class Resolution
{
    private const int MostSampled = 4096;

    /// <summary>Enough rows to show the resolutions. They are not evenly spaced, so that a period cannot hide values.</summary>
    public static int[] SampleOf(int rows, int columns)
    {
        int count = Math.Min(rows, Math.Clamp(4_000_000 / Math.Max(1, columns), 256, MostSampled));
        var random = new RandomStream(0);
        return [.. Enumerable.Range(0, count).Select(place => (int)((long)place * rows / count) + random.Next(rows / count))];
    }

    /// <summary>Each column's least variance, which is zero if its values do not repeat, and at most the column's own.</summary>
    /// <param name="sample">Some rows, with NaN where a value is missing.</param>
    /// <param name="rows">How many the whole data has.</param>
    /// <param name="variances">The columns' variances.</param>
    public static double[] Floors(Matrix<double> sample, int rows, IEnumerable<double> variances)
    {
        // Over a grid of step δ, a normal density sums to at most (1 + 2 exp(-2π² σ² / δ²)) / δ. At this share of δ², spikes
        // on the values gain at most 20 nats in all from that excess, which is less than BIC charges for them.
        double share = Math.Max(0.25, Math.Log(rows / 10.0) / (2 * Math.PI * Math.PI));
        return [.. variances.Select((variance, column) =>
        {
            double step = StepOf(Enumerable.Range(0, sample.Rows).Select(row => sample[row, column]));
            return Math.Min(variance, share * step * step);
        })];
    }

    /// <summary>The usual distance between neighbouring values, or zero if none occurs three times.</summary>
    public static double StepOf(IEnumerable<double> column)
    {
        double[] sorted = [.. column.Where(double.IsFinite)];
        Array.Sort(sorted);
        if (!HasTriple(sorted) || sorted[0] == sorted[^1])
        {
            return 0;
        }

        KeyValuePair<double, int>[] values = [.. sorted.CountBy(value => value)];

        // A few values off the grid, such as imputed ones, must not hide it. Two heaps, as at the ends of a scale, are no grid.
        int beyondHeaps = values.Select(value => value.Value).OrderDescending().Skip(2).Sum();
        int strays = values.Count(value => value.Value == 1);
        values = [.. values.Where(value => value.Value > 1 || 5 * strays > beyondHeaps).OrderBy(value => value.Key)];

        // The lower quartile of the distances, each counted as often as the rarer of its two ends.
        (double Distance, int Count)[] gaps =
            [.. values.Zip(values.Skip(1), (low, high) => (high.Key - low.Key, Math.Min(low.Value, high.Value))).Order()];
        double left = gaps.Sum(gap => gap.Count) / 4.0;
        double quartile = gaps.First(gap => (left -= gap.Count) <= 0).Distance;

        // A grid that was converted to other units and rounded again has steps of two sizes, such as 0.5 and 0.6. A density
        // could gain by covering its closer pairs, so its resolution is that of a pair.
        gaps = Array.FindAll(gaps, gap => gap.Distance > quartile / 1.6 && gap.Distance < 1.6 * quartile);
        bool isEven = gaps[^1].Distance < 1.02 * gaps[0].Distance;
        return isEven ? quartile : 2 * gaps.Sum(gap => gap.Count * gap.Distance) / gaps.Sum(gap => gap.Count);
    }

    private static bool HasTriple(double[] sorted)
    {
        for (int place = 2; place < sorted.Length; place++)
        {
            if (sorted[place] == sorted[place - 2])
            {
                return true;
            }
        }

        return false;
    }
}
