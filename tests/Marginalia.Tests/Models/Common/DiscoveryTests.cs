using Marginalia.Benchmarks.Synthetic;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Common;

/// <summary>Small versions of the papers' experiments, and real data.</summary>
public sealed class DiscoveryTests
{
    private static readonly Dataset Three = ThreeGaussians(seed: 1);

    [Theory]
    [InlineData(TrainingMethod.Memoized)]
    [InlineData(TrainingMethod.Variational)]
    [InlineData(TrainingMethod.Collapsed)]
    [InlineData(TrainingMethod.Gibbs)]
    [InlineData(TrainingMethod.BlockedGibbs)]
    [InlineData(TrainingMethod.Stochastic)]
    [InlineData(TrainingMethod.TruncationFree)]
    [InlineData(TrainingMethod.Streaming)]
    public void EveryMethodFindsThreeGaussians(TrainingMethod method)
    {
        int? size = method == TrainingMethod.Streaming ? 200 : null;
        DpMixture model = DpMixture.Train(Three, new() { Method = method, BatchSize = size }).Model;
        Dataset held = ThreeGaussians(seed: 2);

        // Plain stochastic steps have nothing that joins two clusters on one Gaussian.
        LabelScore labels = model.Evaluate(held);
        Assert.InRange(method == TrainingMethod.Stochastic ? labels.ManyToOne : labels.OneToOne, 99, 100);

        // The true model has log 3 + log(2πe) / 2 nats a row.
        Close.Equal(-2.518, model.Score(held).LogLikelihood / held.Count, 0, 0.08);
    }

    [Fact]
    public void BicAndTheMovesBothChooseThreeClusters()
    {
        Assert.Equal(3, Mixture.Train(Three).Model.Components);
        Assert.Equal(3, DpMixture.Train(Three).Model.Components);
    }

    [Fact]
    public void BirthsFindAllEightEdgesFromOneCluster()
    {
        Dataset patches = ComponentData.Edges(4000, seed: 1);

        // With so few patches, the usual prior would outweigh their noise.
        DpMixture model = DpMixture.Train(patches, new() { Emission = ClusterFamily.ZeroMeanGaussian, Prior = 0.001 }).Model;
        Assert.Equal(8, model.Components);
        Assert.InRange(model.Evaluate(patches).OneToOne, 97, 100);
    }

    [Fact]
    public void DeletesEscapeWhereMergesStall()
    {
        Dataset points = ComponentData.Blobs(25_000, 1, 1, 0, seed: 0);
        var options = new DpMixtureOptions { Components = 5, Concentration = 10, Prior = 1, Epochs = 15 };
        Assert.InRange(DpMixture.Train(points, options with { Moves = Moves.Merge }).Model.Components, 2, 5);
        Assert.Equal(1, DpMixture.Train(points, options with { Moves = Moves.Merge | Moves.Delete }).Model.Components);
    }

    [Theory]
    [InlineData(1, Moves.All)]
    [InlineData(25, Moves.Merge | Moves.Delete)]
    public void MovesFindTheBars(int start, Moves moves)
    {
        Dataset bars = Dataset.FromWords(ComponentData.Bars(300, 100, 9, 3, seed: 1));
        HdpTopics model = HdpTopics.Train(bars, new() { Topics = start, Moves = moves }).Model;
        Assert.Equal((6, 6), (model.Components, ComponentData.BarsFound(model, 9, 3)));
    }

    [Fact]
    public void ASingularCovarianceScoresFinitelyAndItsObjectiveNeverFalls()
    {
        Dataset rows = Dataset.FromRows(Enumerable.Range(1, 50).Select(x => new double[] { x, 2 * x, 7 }));
        double[] objectives = [.. Enumerable.Range(1, 8).Select(steps =>
            Mixture.Train(rows, new() { Components = 3, Restarts = 1, Steps = steps, Tolerance = 0 }).Summary.Objective)];
        Assert.All(objectives.Zip(objectives.Skip(1)), pair => Assert.True(pair.Second >= pair.First - 1e-6));
        Assert.True(double.IsFinite(Mixture.Train(rows).Model.Score(rows).LogLikelihood));
        Assert.True(double.IsFinite(DpMixture.Train(rows).Model.Score(rows).LogLikelihood));
    }

    [Fact]
    public void OneClusterIsTheMeanAndCovariance()
    {
        Mixture model = Mixture.Train(Dataset.FromRows([[0, 0], [2, 1], [4, 5]]), new() { Components = 1 }).Model;
        Close.Equal([[2, 2]], model.Table("means"), 1e-5, 0);
        Close.Equal([[8.0 / 3, 10.0 / 3, 10.0 / 3, 14.0 / 3]], model.Table("covariances"), 1e-5, 0);
        double marginal = MathNet.Numerics.Distributions.Normal.PDFLn(2, Math.Sqrt(8.0 / 3), 1);
        Close.Equal(marginal, model.Score(Dataset.FromRows([[1, double.NaN]])).LogLikelihood, 1e-5);
    }

    [SkippableFact]
    public void OldFaithfulHasTwoRegimes()
    {
        Dataset eruptions = Dataset.Read(TestFiles.RealData("faithful.csv"));
        foreach (MixtureModel model in (MixtureModel[])[DpMixture.Train(eruptions).Model, Mixture.Train(eruptions).Model])
        {
            Close.Equal([[2.04, 54.5], [4.29, 80]], [.. model.Table("means").OrderBy(mean => mean[0])], 0.01, 0);
        }
    }

    [SkippableFact]
    public void NewsHasATopicForTheMarketsAndOneForTheCourts()
    {
        Dataset news =
            Dataset.Read(TestFiles.RealData("ap/ap.dat"), new() { VocabularyPath = TestFiles.RealData("ap/vocab.txt") });
        Lda model = Lda.Train(news, new() { Epochs = 10 }).Model;
        string[][] topics =
            [.. Enumerable.Range(0, 20).Select(topic => model.TopWords(topic).Select(word => word.Word).ToArray())];
        Assert.Contains(topics, words => words.Contains("market") && words.Contains("stock"));
        Assert.Contains(topics, words => words.Contains("court") && words.Contains("judge"));
    }

    private static Dataset ThreeGaussians(int seed)
    {
        var random = new RandomStream(seed);
        return Dataset.FromRows(
            [.. Enumerable.Range(0, 600).Select(item => new[] { (10 * ((item % 3) - 1)) + random.NextNormal() })])
            .WithLabels(Enumerable.Range(0, 600).Select(item => $"{item % 3}"));
    }
}
