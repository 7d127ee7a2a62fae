using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;
using Marginalia.Tests.Models.Sequences;
using MathNet.Numerics;

namespace Marginalia.Tests.Distributions;

/// <summary>Missing cells under full covariances.</summary>
public sealed class GapTests : IDisposable
{
    private const double NaN = double.NaN;
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SummingOutEqualsQuadratureOverTheMissingCells(bool isKnown)
    {
        (Family family, Posterior posterior) = Example(isKnown);
        double[] weights = new double[family.Features];
        posterior.Weigh(weights);
        FeatureBatch partial = Row(family, NaN, 0.4, NaN);
        double Integral(Func<FeatureBatch, double> integrand, double reach) =>
            Integrate.OnRectangle((x, z) => integrand(Row(family, x, 0.4, z)), -reach, reach, -reach, reach, 96);
        double Density(FeatureBatch row) => Math.Exp(TensorPrimitives.Dot<double>(row.Dense[0], weights));

        double total = Integral(Density, 9);
        (double gain, double entropy) = partial.HiddenIn(0)!.SumOut(weights);
        Close.Equal(Math.Log(total), Math.Log(Density(partial)) + gain, 1e-8);
        Close.Equal(Integral(row => -Density(row) / total * Math.Log(Density(row) / total), 9), entropy, 1e-7);
        Close.Equal(
            Math.Log(Integral(row => Math.Exp(posterior.LogPredictive(row, 0)), 14)), posterior.LogPredictive(partial, 0), 1e-5);

        double[] expected = partial.Dense[0].ToArray();
        partial.HiddenIn(0)!.AddExpected(weights, 1, expected);
        Close.Equal(
            expected.Select((_, feature) => Integral(row => Density(row) * row.Dense[0, feature], 9) / total), expected, 1e-7,
                1e-9);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void DrawnCellsHaveTheMomentsOfThePredictiveDensity(bool isKnown)
    {
        const int Draws = 20_000;
        (Family family, Posterior posterior) = Example(isKnown);
        FeatureBatch partial = Row(family, 2, NaN, -1);
        double[] sums = new double[family.Features];
        for (int draw = 0; draw < Draws; draw++)
        {
            posterior.Impute(partial, 0, new RandomStream(1).Fork(draw));
            partial.AddTo(0, 1.0 / Draws, sums);
        }

        double Moment(int feature) => Integrate.GaussLegendre(
            y => Row(family, 2, y, -1) is var row ? Math.Exp(posterior.LogPredictive(row, 0)) * row.Dense[0, feature] : 0, -30,
                30, 256);
        Close.Equal(sums.Select((_, feature) => Moment(feature) / Moment(0)), sums, 0.03, 0.01);
    }

    [Fact]
    public void AMixtureReachesTheClosedFormEstimate()
    {
        // Where only y has gaps, the estimate is x's own moments and the regression of y on x over the whole rows.
        Dataset data = Dataset.FromRows([[0, 1], [1, 2], [2, 5], [3, 4], [6, NaN], [0, NaN]]);
        TrainingResult<Mixture> result = Mixture.Train(data, new MixtureOptions { Components = 1, Steps = 600, Tolerance = 0 });
        const double Slope = 1.2, Variance = 26.0 / 6, Residual = 0.7;
        Close.Equal([2, 3 + (Slope * 0.5)], result.Model.Table("means")[0], 1e-5, 0);
        Close.Equal(
            [Variance, Slope * Variance, Slope * Variance, Residual + (Slope * Slope * Variance)],
            result.Model.Table("covariances")[0],
            1e-5,
            0);
    }

    [Theory]
    [InlineData(TrainingMethod.Em, true)]
    [InlineData(TrainingMethod.Variational, true)]
    [InlineData(TrainingMethod.Collapsed, false)]
    [InlineData(TrainingMethod.BlockedGibbs, false)]
    [InlineData(TrainingMethod.Stochastic, false)]
    [InlineData(TrainingMethod.Memoized, false)]
    [InlineData(TrainingMethod.Gibbs, false)]
    public void MixturesFindTiltedClustersAndResume(TrainingMethod method, bool ascends)
    {
        Dataset data = Dataset.FromRows(Tilted());
        MixtureModel Train(string name, int epochs, bool resume)
        {
            string path = files.PathOf(name);
            var finite =
                new MixtureOptions { Method = method, Components = 2, Epochs = epochs, OutputPath = path, Resume = resume };
            return method is TrainingMethod.Memoized or TrainingMethod.Gibbs
                ? DpMixture.Train(data, new() { Method = method, Epochs = epochs, OutputPath = path, Resume = resume }).Model
                : Mixture.Train(data, finite).Model;
        }

        MixtureModel model = Train("whole", 40, resume: false);
        AssertTilted(model.Table("means"), model.Table("covariances"), [.. model.Weights]);
        if (ascends)
        {
            ChainTrainingTests.AssertNeverFalls(model);
        }

        if (method is TrainingMethod.Gibbs or TrainingMethod.BlockedGibbs)
        {
            Train("parts", 20, resume: false);
            Assert.Equal(model.Table("means"), Train("parts", 40, resume: true).Table("means"));
        }
    }

    [Theory]
    [InlineData(TrainingMethod.Variational, false)]
    [InlineData(TrainingMethod.Collapsed, false)]
    [InlineData(TrainingMethod.StochasticCollapsed, false)]
    [InlineData(TrainingMethod.Stochastic, false)]
    [InlineData(TrainingMethod.Gibbs, false)]
    [InlineData(TrainingMethod.Memoized, true)]
    [InlineData(TrainingMethod.Beam, true)]
    public void BayesianChainsFindTiltedStatesAndResume(TrainingMethod method, bool isInfinite)
    {
        SequenceData data = SequenceData.FromValues(Tilted());
        MarkovModel Train(string name, int epochs, bool resume) => isInfinite
            ? HdpHmm.Train(data, new() { Method = method, Epochs = epochs, OutputPath = files.PathOf(name), Resume = resume })
                .Model
            : Hmm.Train(
                data, new() { Method = method, States = 2, Epochs = epochs, OutputPath = files.PathOf(name), Resume = resume })
                    .Model;

        // The beam sampler starts with ten states, and loses them slowly.
        int most = method == TrainingMethod.Beam ? 600 : 40;
        MarkovModel model = Train("whole", most, resume: false);
        AssertTilted(model.Table("means"), model.Table("covariances"), model.Table("occupancy")[0]);
        if (method == TrainingMethod.Variational)
        {
            ChainTrainingTests.AssertNeverFalls(model);
        }

        if (method is TrainingMethod.Gibbs or TrainingMethod.Beam)
        {
            Train("parts", 20, resume: false);
            Assert.Equal(model.Table("means"), Train("parts", most, resume: true).Table("means"));
        }
    }

    /// <summary>
    /// Two clusters in stays of 50, with unit variances and a correlation of 0.9. A fifth of the cells are missing.
    /// </summary>
    private static double[][] Tilted()
    {
        var random = new RandomStream(1);
        double[] Draw(int step)
        {
            (double x, double centre) = (random.NextNormal(), 6 * (step / 50 % 2));
            return [centre + x, (0.9 * x) + (Math.Sqrt(0.19) * random.NextNormal()) - centre];
        }

        return Ascent.WithGaps(Enumerable.Range(0, 600).Select(Draw), 0.2, new Random(1));
    }

    // Filling the gaps with the data's or a cluster's mean would bring the covariance under 0.65.
    private static void AssertTilted(double[][] means, double[][] covariances, double[] sizes)
    {
        int[] largest = [.. Enumerable.Range(0, sizes.Length).OrderByDescending(state => sizes[state]).Take(2)];
        Close.Equal([0, 6], largest.Select(state => means[state][0]).Order(), 0, 0.25);
        Assert.All(largest, state => Close.Equal([1, 0.9, 0.9, 1], covariances[state], 0, 0.22));
    }

    private static FeatureBatch Row(Family family, params double[] values) =>
        new(family, new ItemBatch(Matrix.OfRows([values])), Scratch);

    private static Arena<double> Scratch => field ??= new();

    private static (Family, Posterior) Example(bool isKnown)
    {
        Family family = isKnown
            ? new ClusterPrior(ClusterFamily.KnownCovariance, 3, 2, [0.2, 0.4, 0], [1.5, 0.5, -0.3, 0.5, 1, 0.2, -0.3, 0.2, 1])
                .Create(false)
            : new WishartFamily([0.2, 0.4, 0], [1.5, 0.7, 2], [0.7, 0.7, 0.7]);
        var random = new RandomStream(2);
        double[] statistics = new double[family.Features];
        for (int item = 0; item < 12; item++)
        {
            double shared = random.NextNormal();
            Row(family, shared + random.NextNormal(), shared, random.NextNormal() - shared).AddTo(0, 1, statistics);
        }

        return (family, family.Fit(statistics));
    }
}
