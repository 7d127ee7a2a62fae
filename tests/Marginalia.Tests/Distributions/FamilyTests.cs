using System.Numerics.Tensors;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Distributions;

public sealed class FamilyTests
{
    public static TheoryData<ClusterFamily> Kinds =>
        [.. Enum.GetValues<ClusterFamily>().Where(kind => kind <= ClusterFamily.Bernoulli), ClusterFamily.ByColumn];

    [Fact]
    public void GammaFunctionsEqualTheLibrarys()
    {
        foreach (double x in (double[])[1e-6, 0.01, 0.5, 1, 7.9, 8, 123.4, 1e7])
        {
            double[] powers = [x];
            Kernels<double>.Best.ExpDigamma(powers, 0);
            Close.Equal(SpecialFunctions.GammaLn(x), Gammas.Log(x), 1e-11, 1e-11);
            Close.Equal(SpecialFunctions.DiGamma(x), Gammas.Digamma(x), 1e-10, 1e-10);
            Close.Equal(Math.Exp(SpecialFunctions.DiGamma(x)), powers[0], 1e-9, 1e-100);
            Close.Equal((Gammas.Digamma(x * 1.00001) - Gammas.Digamma(x * 0.99999)) / (x * 2e-5), Gammas.Trigamma(x), 1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheEvidenceIsTheProductOfThePredictions(ClusterFamily kind)
    {
        (Family family, FeatureBatch items) = Example(kind);
        double sum =
            Enumerable.Range(0, 4).Sum(item => Items.Fit(family, items, Enumerable.Range(0, item)).LogPredictive(items, item));
        Close.Equal(sum, Items.Fit(family, items, [0, 1, 2, 3]).LogEvidence, 1e-9);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void DrawnParametersAverageToTheExpectedLogAndThePredictiveDensity(ClusterFamily kind)
    {
        const int Draws = 20_000;
        (Family family, FeatureBatch items) = Example(kind);
        Posterior posterior = Items.Fit(family, items, [0, 1, 2, 3]);
        double[] features = new double[family.Features];
        items.AddTo(1, 1, features);
        double[] weights = new double[family.Features];
        var random = new Random(1);
        double[] logs = [.. Enumerable.Range(0, Draws).Select(_ =>
        {
            posterior.WeighDraw(random, weights);
            return TensorPrimitives.Dot<double>(weights, features);
        })];
        posterior.Weigh(weights);
        Close.Equal(logs.Average(), TensorPrimitives.Dot<double>(weights, features), 0, 0.05);
        Close.Equal(logs.Average(Math.Exp), Math.Exp(posterior.LogPredictive(items, 1)), 0.04);
    }

    [Fact]
    public void OneColumnPredictsByStudentsT()
    {
        // With κ = 0.01, shape 1.5 and rate 0.05 before the values 1 and 3.
        (double kappa, double shape) = (2.01, 2.5);
        double rate = 0.05 + ((10 - (16 / kappa)) / 2);
        double expected = StudentT.PDFLn(4 / kappa, Math.Sqrt(rate * (kappa + 1) / (shape * kappa)), 2 * shape, 0.5);
        foreach (ClusterFamily kind in (ClusterFamily[])[ClusterFamily.Gaussian, ClusterFamily.DiagonalGaussian])
        {
            Family family = new ClusterPrior(kind, 1, 0.1, [0], [1]).Create(isPoint: false);
            var items = new FeatureBatch(family, Items.Batch(Dataset.FromRows([[1], [3], [0.5]])), new Arena<double>());
            Close.Equal(expected, Items.Fit(family, items, [0, 1]).LogPredictive(items, 2), 1e-9);
        }
    }

    // Wang and Blei (2012), Figure 2: a document that repeats the first of ten words five times.
    [Theory]
    [InlineData(0.1, -13.6477, -7.2061)]
    [InlineData(1, 35.0879, -3.8915)]
    public void MeanFieldAndCollapsedOddsAreThoseOfThePaper(double first, double meanField, double collapsed)
    {
        var family = DirichletFamily.Multinomial(10, 0.1);
        Posterior[] topics = [family.Fit([first - 0.1, .. Enumerable.Repeat(0.9, 9)]), family.Fit(new double[10])];
        var items = new FeatureBatch(family, Items.Batch(Items.Documents("a a a a a")), new Arena<double>());
        double[][] weights = [new double[10], new double[10]];
        topics[0].Weigh(weights[0]);
        topics[1].Weigh(weights[1]);
        Close.Equal(meanField, 5 * (weights[0][0] - weights[1][0]), 0, 1e-4);
        Close.Equal(collapsed, topics[0].LogPredictive(items, 0) - topics[1].LogPredictive(items, 0), 0, 1e-4);
    }

    private static (Family, FeatureBatch) Example(ClusterFamily kind)
    {
        Dataset data = kind switch
        {
            ClusterFamily.Multinomial => Items.Documents("a b b", "b c", "a a c", "c"),
            ClusterFamily.Bernoulli => Dataset.FromRows([[1, 0], [1, 1], [double.NaN, 0], [0, 0]]),
            _ => Dataset.FromRows([[1, 2], [0.5, 1], [-1, 0.5], [2, 0]]),
        };
        if (kind == ClusterFamily.ByColumn)
        {
            var set =
                new ColumnSet([new NormalColumn(), new CategoricalColumn([1, 2, 5]), new PoissonColumn(), new BernoulliColumn()]);
            Family product = set.Conjugate([.. Enumerable.Repeat(new ColumnScale(1, 1.5), 4)], 0.7);
            data = Dataset.FromRows([[1, 2, 0, 1], [0.5, 5, 2, 1], [-1, double.NaN, 3, 0], [2, 5, 1, double.NaN]]);
            return (product, new FeatureBatch(product, Items.Batch(data), new Arena<double>()));
        }

        double[] scale = kind == ClusterFamily.KnownCovariance ? [2, 0.5, 0.5, 1] : [1.5, 1.5];
        Family family = new ClusterPrior(kind, data.Width > 0 ? 2 : 3, 0.7, [0.2, 0.4], scale).Create(isPoint: false);
        return (family, new FeatureBatch(family, Items.Batch(data), new Arena<double>()));
    }
}
