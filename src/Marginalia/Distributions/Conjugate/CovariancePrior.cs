using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>The numbers of a <see cref="WishartFamily"/>'s prior, in units of the columns' deviations.</summary>
/// <param name="Rows">The observations that the prior on the covariance is worth.</param>
/// <param name="MeanRows">Those that the prior on the mean is worth.</param>
/// <param name="Variances">Each column's expected variance.</param>
internal sealed record CovariancePrior(double Rows, double MeanRows, double[] Variances)
{
    /// <summary>The key under which a run's settings record that its prior is one of these.</summary>
    public const string Setting = "covariance_prior";

    private const double UsualShare = 0.1;
    private const double UsualMeanRows = 0.01;
    private const int MostRows = 2000;
    private const int RowsInGroup = 8;
    private const int LloydRounds = 8;

    private static readonly int[] GroupCounts = [1, 2, 3, 4, 6, 8, 12, 16, 24];

    /// <summary>
    /// The prior that expects so large a share of the data's variance. The mean precision is (columns + 1 + rows) / rows times the
    /// inverse of that, so the rows must grow with the columns, or the precision would.
    /// </summary>
    public static CovariancePrior Fixed(int columns, double? share) =>
        new((columns + 1) / 2.0, UsualMeanRows, [.. Enumerable.Repeat(share ?? UsualShare, columns)]);

    /// <summary>How many rows <see cref="Learn"/> wants.</summary>
    public static int SampleSize(int columns) => Math.Clamp(10_000_000 / columns / columns, 500, MostRows);

    /// <summary>
    /// Empirical Bayes. What a wrong scale costs a cluster grows with the square of the columns, and soon outweighs any
    /// structure. So rough groupings of a sample are tried under a few priors each, and the prior with the most evidence is kept.
    /// </summary>
    /// <param name="sample">Some rows, with NaN where a value is missing.</param>
    /// <param name="blank">The family, whose own prior is ignored.</param>
    /// <param name="random">The random numbers.</param>
    public static CovariancePrior Learn(Matrix<double> sample, WishartFamily blank, RandomStream random)
    {
        int size = blank.Size;
        Matrix<double> points = Matrix.Of(sample.Rows, size, (row, column) =>
            double.IsNaN(sample[row, column]) ? 0 : (sample[row, column] - blank.Centre[column]) / blank.Scale[column]);
        double[] ones = [.. Enumerable.Repeat(1.0, points.Rows)];
        (CovariancePrior Prior, double Evidence) best = (Fixed(size, null), double.NegativeInfinity);
        foreach (int count in GroupCounts.Where(count => count * RowsInGroup <= points.Rows))
        {
            int[] labels = KMeans.Cluster(points, ones, count, LloydRounds, random.Fork(count), draws: 5);
            Matrix<double>[] groups = [.. Enumerable.Range(0, points.Rows).GroupBy(row => labels[row]).Select(rows => Filled(sample, blank, [.. rows]))];
            double[][] statistics = Array.ConvertAll(groups, group => StatisticsOf(group, blank));
            double ofLabels = new RestaurantWeights(1).Bound([.. groups.Select(group => (double)group.Rows)]);
            foreach (CovariancePrior prior in Candidates(TypicalVariances(statistics, blank)))
            {
                var family = new WishartFamily(blank.Centre, blank.Scale, prior) { Floors = blank.FloorsInData };
                double evidence = ofLabels + statistics.Sum(group => family.LogEvidence(group));
                best = evidence > best.Evidence ? (prior, evidence) : best;
            }
        }

        return best.Prior;
    }

    /// <summary>From a prior that says little about a covariance's shape, to one that holds it near the diagonal.</summary>
    private static IEnumerable<CovariancePrior> Candidates(double[] variances)
    {
        int size = variances.Length;
        CovariancePrior Worth(double rows, double share) => new(
            rows,
            Math.Clamp(variances.Average(), 1e-6, size > 2 ? 0.1 : UsualMeanRows),
            Array.ConvertAll(variances, variance => variance * share));
        if (size <= 2)
        {
            // With so few columns the data soon outweighs any prior that is not too wide.
            return [Worth(1, 1) with { Variances = Array.ConvertAll(variances, variance => Math.Min(variance, UsualShare)) }];
        }

        // Shares lie between that which gives the right mean covariance, and that which gives the right mean precision.
        double[] strong = [size - 2, 4 * (size - 2), 12 * (size - 2)];
        return [Worth(1, 1), Worth(1, Math.Sqrt(size + 2)), .. strong.Select(rows => Worth(rows, 1 + ((size + 1) / (2 * rows))))];
    }

    /// <summary>Each column's variance within the groups: a geometric mean, so that a wide group does not hide the tight ones.</summary>
    private static double[] TypicalVariances(double[][] statistics, WishartFamily family) =>
    [
        .. Enumerable.Range(1, family.Size).Select(column =>
        {
            double Scatter(double[] group) =>
                Math.Max(0, group[family.Moments[column, column]] - (Math.Pow(group[family.Moments[column, 0]], 2) / group[0]));
            double pooled = Math.Max(1e-6, statistics.Sum(Scatter) / statistics.Sum(group => group[0] - 1));
            return Math.Exp(statistics.Average(group => Math.Log((Scatter(group) + (2 * pooled)) / (group[0] + 1))));
        }),
    ];

    /// <summary>Some rows, with their own mean in each gap.</summary>
    private static Matrix<double> Filled(Matrix<double> sample, WishartFamily family, int[] rows)
    {
        double[] means = [.. family.Centre.Select((centre, column) =>
            rows.Select(row => sample[row, column]).Where(double.IsFinite).DefaultIfEmpty(centre).Average())];
        return Matrix.Of(rows.Length, family.Size, (place, column) =>
            double.IsNaN(sample[rows[place], column]) ? means[column] : sample[rows[place], column]);
    }

    private static double[] StatisticsOf(Matrix<double> rows, WishartFamily family)
    {
        double[] statistics = new double[family.Features];
        double[] features = new double[family.Features];
        for (int row = 0; row < rows.Rows; row++)
        {
            family.Describe(rows[row], features);
            TensorPrimitives.Add(statistics, features, statistics);
        }

        return statistics;
    }
}
