using MathNet.Numerics.Distributions;

namespace Marginalia.Benchmarks.Recovery;

/// <summary>What real files do to clean draws, whose noise has a deviation of about one.</summary>
internal static class Blemishes
{
    /// <summary>Each column's unit.</summary>
    public static double[] Units(RecoveryCase settings)
    {
        Random random = settings.NewRandom("units");
        return [.. Enumerable.Range(0, settings.Columns).Select(_ => settings.IsScaled ? Math.Pow(10, random.Next(-3, 5)) : 1)];
    }

    /// <summary>Adds the outliers, rounding, units and gaps that the settings ask for.</summary>
    public static void Apply(RecoveryCase settings, double[][] rows)
    {
        Random random = settings.NewRandom("blemishes");
        double[] units = Units(settings);
        double step = random.Next(2) == 0 ? 0.5 : 1;
        foreach (double[] row in rows)
        {
            if (settings.HasOutliers && random.NextDouble() < 0.005)
            {
                row[random.Next(row.Length)] += Normal.Sample(random, 0, 15);
            }

            for (int column = 0; column < row.Length; column++)
            {
                double value = settings.IsRounded ? step * Math.Round(row[column] / step) : row[column];
                row[column] = settings.HasGaps && random.NextDouble() < 0.05 ? double.NaN : units[column] * value;
            }
        }
    }
}
