using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>The numbers of a prior on Gaussians, in units of the columns' deviations.</summary>
/// <param name="Rows">The observations that the prior on the covariance is worth.</param>
/// <param name="MeanRows">Those that the prior on the mean is worth.</param>
/// <param name="Variances">Each column's expected variance.</param>
internal sealed record CovariancePrior(double Rows, double MeanRows, double[] Variances)
{
    /// <summary>The key under which a run's settings record that its prior is one of these.</summary>
    public const string Setting = "covariance_prior";

    /// <summary>Beyond this many columns, learning a prior would take longer than it is worth.</summary>
    public const int MostColumns = 2000;

    private const double UsualShare = 0.1;
    private const double UsualMeanRows = 0.01;
    private const int MostRows = 2000;
    private const int RowsInGroup = 8;

    private static readonly int[] GroupCounts = [1, 2, 3, 4, 6, 8, 12, 16, 24];

    /// <summary>The prior that is worth one observation, with so large a share of the data's variance.</summary>
    public static CovariancePrior OneRow(int columns, double? share) => Fixed(columns, share) with { Rows = 1 };

    /// <summary>
    /// The prior on full covariances that expects so large a share of the data's variance. The mean precision is (columns + 1 +
    /// rows) / rows times the inverse of that, so the rows must grow with the columns, or the precision would.
    /// </summary>
    public static CovariancePrior Fixed(int columns, double? share) =>
        new((columns + 1) / 2.0, UsualMeanRows, [.. Enumerable.Repeat(share ?? UsualShare, columns)]);

    /// <summary>How many rows <see cref="Learn"/> wants.</summary>
    public static int SampleSize(int columns) => Math.Clamp(10_000_000 / columns / columns, 500, MostRows);

    /// <summary>
    /// Empirical Bayes. What a wrong scale costs a cluster grows with the columns, and soon outweighs any structure. So rough
    /// groupings of a sample are tried under a few priors each, and the prior with the most evidence is kept.
    /// </summary>
    /// <param name="sample">Some rows, with NaN where a value is missing.</param>
    /// <param name="centre">Each column's mean.</param>
    /// <param name="scale">Each column's deviation.</param>
    /// <param name="familyOf">Makes the family, with full or diagonal covariances, from a prior.</param>
    /// <param name="random">The random numbers.</param>
    public static CovariancePrior Learn(
        Matrix<double> sample, double[] centre, double[] scale, Func<CovariancePrior, Family> familyOf, RandomStream random)
    {
        Matrix<double> points = Matrix.Of(sample.Rows, centre.Length, (row, column) =>
            double.IsNaN(sample[row, column]) ? 0 : (sample[row, column] - centre[column]) / scale[column]);
        (CovariancePrior Prior, double Evidence) best = (Fixed(centre.Length, null), double.NegativeInfinity);
        Family blank = familyOf(best.Prior);
        foreach (int count in GroupCounts.Where(count => count * RowsInGroup <= points.Rows))
        {
            int[] labels = KMeans.ClusterWell(points, count, spare: count / 2, random.Fork(count));
            Group[] groups =
                [.. Enumerable.Range(0, points.Rows).GroupBy(row => labels[row])
                    .Select(rows => Group.Of(sample, [.. rows], centre, blank))];
            double ofLabels = new RestaurantWeights(1).Bound([.. groups.Select(group => group.Count)]);
            foreach (CovariancePrior prior in Candidates(TypicalVariances(groups, scale), isFull: blank is WishartFamily))
            {
                Family family = familyOf(prior);
                double evidence = ofLabels + groups.Sum(group => family.LogEvidence(group.Blurred(family.Blur)));
                best = evidence > best.Evidence ? (prior, evidence) : best;
            }
        }

        return best.Prior;
    }

    /// <summary>From a prior that says little about a covariance, to one that holds it near the typical one's diagonal.</summary>
    private static IEnumerable<CovariancePrior> Candidates(double[] variances, bool isFull)
    {
        int size = variances.Length;
        CovariancePrior Worth(double rows, double times) => new(
            rows,
            Math.Clamp(variances.Average(), 1e-6, size > 2 ? 0.1 : UsualMeanRows),
            Array.ConvertAll(variances, variance => variance * times));
        if (size <= 2)
        {
            // With so few columns the data soon outweighs a prior that is ten times too wide, and that one empties spare
            // clusters.
            double[] wide = Array.ConvertAll(variances, variance => Math.Min(10 * variance, UsualShare));
            return [Worth(1, 1) with { Variances = wide }];
        }

        // Scales lie between that which gives the right mean covariance, and that which gives the right mean precision.
        int together = isFull ? size : 1;
        double[] strong = isFull ? [size - 2, 4 * (size - 2), 12 * (size - 2)] : [4, 16];
        return
        [
            Worth(1, 1),
            Worth(1, Math.Sqrt(together + 2)),
            .. strong.Select(rows => Worth(rows, 1 + ((together + 1) / (2 * rows)))),
        ];
    }

    /// <summary>Each column's variance within groups: a geometric mean, so that a wide group does not hide tight ones.</summary>
    private static double[] TypicalVariances(Group[] groups, double[] scale) =>
    [
        .. scale.Select((unit, column) =>
        {
            double Scatter(Group group) => group.Scatters[column] / unit / unit;
            double pooled = Math.Max(1e-6, groups.Sum(Scatter) / groups.Sum(group => group.Count - 1));
            return Math.Exp(groups.Average(group => Math.Log((Scatter(group) + (2 * pooled)) / (group.Count + 1))));
        }),
    ];

    /// <param name="Count">Its rows.</param>
    /// <param name="Scatters">Each column's sum of squares around the group's mean.</param>
    /// <param name="Statistics">The family's statistics, with that mean in each gap.</param>
    private sealed record Group(double Count, double[] Scatters, double[] Statistics)
    {
        public double[] Blurred(double[] blur) =>
            blur.Length == 0 ? Statistics : [.. Statistics.Zip(blur, (sum, each) => sum + (Count * each))];

        public static Group Of(Matrix<double> sample, int[] rows, double[] centre, Family family)
        {
            double[] means = [.. centre.Select((middle, column) =>
                rows.Select(row => sample[row, column]).Where(double.IsFinite).DefaultIfEmpty(middle).Average())];
            var group = new Group(rows.Length, new double[means.Length], new double[family.Features]);
            double[] features = new double[family.Features];
            foreach (int row in rows)
            {
                double[] values =
                    [.. means.Select((mean, column) => double.IsNaN(sample[row, column]) ? mean : sample[row, column])];
                family.Describe(values, features);
                TensorPrimitives.Add(group.Statistics, features, group.Statistics);
                TensorPrimitives.Subtract(values, means, values);
                TensorPrimitives.MultiplyAdd(values, values, group.Scatters, group.Scatters);
            }

            return group;
        }
    }
}
