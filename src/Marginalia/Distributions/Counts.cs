using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>Fits rows of probabilities to counts, under a symmetric Dirichlet prior. Zeros are fixed.</summary>
internal static class Counts
{
    /// <summary>Adds a pseudo-count wherever the probability is positive, and returns Σ pseudo-count · log probability.</summary>
    public static double AddPrior(Matrix<double> probabilities, double strength, Matrix<double> counts)
    {
        double logPrior = 0;
        for (int row = 0; strength > 0 && row < counts.Rows; row++)
        {
            for (int column = 0; column < counts.Columns; column++)
            {
                if (probabilities[row, column] > 0)
                {
                    counts[row, column] += strength;
                    logPrior += strength * Math.Log(probabilities[row, column]);
                }
            }
        }

        return logPrior;
    }

    /// <summary>The counts, with zero wherever the old probability is zero and a little more everywhere else.</summary>
    public static Matrix<double> Allowed(Matrix<double> old, Matrix<double> counts)
    {
        Matrix<double> allowed = Matrix.Uninitialized<double>(counts.Rows, counts.Columns);
        Workers.ForRows(counts.Rows, counts.Columns, (old, counts, allowed), static (job, row) =>
        {
            ReadOnlySpan<double> before = job.old[row];
            ReadOnlySpan<double> seen = job.counts[row];
            Span<double> result = job.allowed[row];
            for (int column = 0; column < result.Length; column++)
            {
                result[column] = before[column] > 0 ? seen[column] + Emissions.LeastCount : 0;
            }
        });
        return allowed;
    }

    public static Matrix<double> Normalised(Matrix<double> old, Matrix<double> counts)
    {
        Matrix<double> rows = Allowed(old, counts);
        rows.NormaliseRows();
        return rows;
    }

    /// <summary>The positive entries, less one for each of so many sums that are fixed.</summary>
    public static double FreeParameters(Matrix<double> probabilities, int distributions) =>
        Enumerable.Range(0, probabilities.Rows)
            .Sum(row => (double)probabilities.Columns - probabilities[row].Count(0.0)) - distributions;

    /// <summary>Rows in proportion to the given weights, each times log-normal noise.</summary>
    public static Matrix<double> Noisy(int rows, int columns, Func<int, int, double> weight, double noise, RandomStream random)
    {
        Matrix<double> table =
            Matrix.Of(rows, columns, (row, column) => weight(row, column) * Math.Exp(noise * random.NextNormal()));
        table.NormaliseRows();
        return table;
    }
}
