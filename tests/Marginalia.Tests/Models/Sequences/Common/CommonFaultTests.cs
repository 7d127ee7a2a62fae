using System.Diagnostics;
using System.Text.Json;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>One test for each kind of fault that users of HMM libraries meet, with values worked out by hand.</summary>
public sealed class CommonFaultTests : IDisposable
{
    private const string Json = """
        {"kind": "hmm", "vocabulary": ["a", "b"], "end": null, "start": [0.6, 0.4],
         "transition": [[0.7, 0.3], [0.4, 0.6]], "emission": [[0.9, 0.1], [0.2, 0.8]]}
        """;

    private readonly TestFiles files = new();
    private readonly string path;
    private readonly Hmm model;

    public CommonFaultTests()
    {
        path = files.Write("model.json", Json);
        model = Model.Load<Hmm>(path);
    }

    public void Dispose() => files.Dispose();

    [Fact]
    public void UnequalLengthsShareABatchInAnyOrder()
    {
        Close.Equal([0.62, 0.209, 0.10893], Probabilities(Corpus.FromLines("a", "a b", "a b a")), 1e-12, 0);
        Close.Equal([0.209, 0.10893, 0.62], Probabilities(Corpus.FromLines("a b", "a b a", "a")), 1e-12, 0);
    }

    [Fact]
    public void AScoreSaysWhatItMeans()
    {
        string text = files.Write("text", "a\na b a\n");
        JsonElement score = ToolRun.Json("score", path, text);
        Assert.Equal(1.961621, score.GetProperty("perplexity").GetDouble(), 6);
        Assert.Equal((4, 0), (score.GetProperty("tokens").GetInt32(), score.GetProperty("unknown").GetInt32()));
        Assert.Contains("nats", ToolRun.Of("score", path, text).Output);
        Assert.Contains("no end symbols", ToolRun.Of("score", path, text).Output);
    }

    [Theory]
    [InlineData("text", "a ? a", "--missing", "?")]
    [InlineData("table.csv", "id,word\n1,a\n1,\n1,a\n", "--sequence-column", "id")]
    [InlineData("table.csv", "word\na\n\"\"\na\n", "--columns", "word")]
    public void MissingValuesAreSummedOut(string name, string text, string flag, string value)
    {
        string data = files.Write(name, text);
        Close.Equal(
            Math.Log(0.3837), ToolRun.Json("score", path, data, flag, value).GetProperty("log_likelihood").GetDouble(), 1e-12);
        ToolRun.Json("train", "hmm", data, flag, value, "--states", "2", "--out", files.PathOf("trained"));
        Assert.Equal(["<unk>", "a"], Model.Load<Hmm>(files.PathOf("trained")).Vocabulary);
    }

    [Fact]
    public async Task FilteringAnswersEachStepBeforeTheNextArrives()
    {
        using Process process = ToolRun.Start("filter", path, "-");
        foreach ((string word, string first) in new[] { ("a", "0.870968"), ("b", "0.196172"), ("a", "0.792344") })
        {
            await process.StandardInput.WriteLineAsync(word);
            Assert.StartsWith(first, await process.StandardOutput.ReadLineAsync().WaitAsync(TimeSpan.FromMinutes(1)));
        }

        Assert.Equal(0, ToolRun.Finish(process).Status);
        JsonElement next =
            ToolRun.Json("filter", path, files.Write("text", "a b"), "--predict", "2").GetProperty("predictions")[1];
        Assert.Equal(0.521196, next.GetProperty("a").GetDouble(), 6);
    }

    [Fact]
    public void SmoothingUsesTheWholeSequence() =>
        Assert.Equal(0.810521, model.Posteriors(Corpus.FromLines("a b a"))[0][0][0], 6);

    [Fact]
    public void TenBestOfFourPathsAreFour()
    {
        JsonElement paths = ToolRun.Json("decode", path, files.Write("text", "a b"), "--best", "10").GetProperty("paths")[0];
        Assert.Equal(
            ["[0,1]", "[1,1]", "[0,0]", "[1,0]"],
            paths.EnumerateArray().Select(found => found.GetProperty("states").GetRawText()));
        Close.Equal(
            [0.1296, 0.0384, 0.0378, 0.0032],
            [.. paths.EnumerateArray().Select(found => Math.Exp(found.GetProperty("log_probability").GetDouble()))],
            1e-12,
            0);
    }

    [Fact]
    public void APartialLabelGivesTheJointProbability()
    {
        JsonElement score = ToolRun.Json("score", path, files.Write("text", "a b a"), "--labels", files.Write("labels", "_ 0 _"));
        Close.Equal(Math.Log(0.02829), score.GetProperty("log_likelihood").GetDouble(), 1e-12);
    }

    [Theory]
    [InlineData(TrainingMethod.Em)]
    [InlineData(TrainingMethod.Map)]
    public void AZeroStaysZero(TrainingMethod method)
    {
        var options = new HmmOptions { Initial = Hmm.Create([0.5, 0.5], [[0.5, 0.5], [0, 1]]), Method = method };
        Assert.Equal([0, 1], Hmm.Train(Corpus.FromLines("a a b b a a", "b a b"), options).Model.Table("transition")[1]);
    }

    [Fact]
    public void AConstraintHasItsExactProbability()
    {
        JsonElement drawn = ToolRun.Json("sample", path, "--contains", "b", "--max-length", "3");
        Close.Equal(Math.Log(0.72523), drawn.GetProperty("log_probability").GetDouble(), 1e-12);
    }

    [Fact]
    public void AnUnseenWordIsCountedOrNamed()
    {
        InputException error = Assert.Throws<InputException>(() => model.Score(Corpus.FromLines("a", "a z")));
        Assert.Equal((2, true), (error.Line, error.Message.Contains("'z'")));
        Score score = Hmm.Train(Corpus.FromLines("a b a b"), new HmmOptions { States = 2 }).Model.Score(Corpus.FromLines("a z"));
        Assert.Equal((1, true), (score.Unknown, double.IsFinite(score.LogLikelihood)));
    }

    [Fact]
    public void ABlankLineKeepsItsPlace() =>
        Assert.Equal(["0 1", "", "0"], ToolRun.Of("decode", path, files.Write("text", "a b\n\na\n")).Lines);

    [Fact]
    public void AnImpossibleSequenceSpoilsOnlyItself()
    {
        Hmm strict = Hmm.Create(
            [1, 0], [[0, 1], [1, 0]], new Dictionary<string, double[][]> { ["emission"] = [[1, 0], [0, 1]] }, ["a", "b"]);
        Corpus corpus = Corpus.FromLines("a b", "a a b", "a");
        Assert.Equal([0, double.NegativeInfinity, 0], strict.Score(corpus).LogLikelihoods);
        Assert.Equal([[1, 0], [0, 1], [0, 0], [0, 0], [0, 0], [1, 0]], strict.Posteriors(corpus).SelectMany(steps => steps));
    }

    [Fact]
    public void AFarOutlierKeepsItsLikelihood()
    {
        Dictionary<string, double[][]> tables = new() { ["means"] = [[0], [100]], ["variances"] = [[1], [1]] };
        Assert.Equal(-5000.918939, Hmm.Create([1, 0], [[0.5, 0.5], [0.5, 0.5]], tables).Score(Column([100])).LogLikelihood, 6);
    }

    [Fact]
    public void DeadStatesAreReportedAndHarmless()
    {
        SequenceData data = Column([.. Enumerable.Repeat(5.0, 22), 4]);
        Hmm fitted = Hmm.Train(data, new HmmOptions { States = 6, Emission = EmissionKind.Gaussian }).Model;
        Assert.True(double.IsFinite(fitted.Score(data).LogLikelihood));
        Assert.All(fitted.Table("transition"), row => Close.Equal(1, row.Sum(), 1e-12));

        // Like states share the data, so one has to start far from it to be left without any.
        Dictionary<string, double[][]> tables = new() { ["means"] = [[5], [900]], ["covariances"] = [[1], [1]] };
        Hmm far = Hmm.Create([0.5, 0.5], [[0.5, 0.5], [0.5, 0.5]], tables);
        fitted = Hmm.Train(data, new HmmOptions { Initial = far }).Model;
        Assert.True(double.IsFinite(fitted.Score(data).LogLikelihood));
        Assert.All(fitted.Table("transition"), row => Close.Equal(1, row.Sum(), 1e-12));
        Assert.Equal([1], fitted.UnusedStates);
    }

    [Fact]
    public void ASingularCovarianceStaysFinite()
    {
        SequenceData data =
            SequenceData.FromValues(Tables.Fill(50, 3, (row, column) => column == 2 ? 7 : (row + 1) * (column + 1)));
        Hmm fitted = Hmm.Train(data, new HmmOptions { States = 3, Emission = EmissionKind.Gaussian }).Model;
        Assert.True(double.IsFinite(fitted.Score(data).LogLikelihood));
        ChainTrainingTests.AssertNeverFalls(fitted);
    }

    [Fact]
    public void StoppingAtTheLimitIsNotConvergence()
    {
        SequenceData data = Corpus.Read(TestFiles.ValidText);
        Assert.Equal(StopReason.Limit, Hmm.Train(data, new HmmOptions { States = 3, Epochs = 2 }).Stop);
        Assert.Equal(StopReason.Converged, Hmm.Train(data, new HmmOptions { States = 3, Epochs = 5000 }).Stop);
    }

    [Fact]
    public void PairPosteriorsAreNotStored()
    {
        SequenceData data = Tables.Sentences(Tables.Sentence(new Random(1), 50_000, 30));
        long before = GC.GetTotalAllocatedBytes();
        Hmm.Train(data, new HmmOptions { States = 200, Epochs = 1, Threads = 2 });
        Assert.InRange(GC.GetTotalAllocatedBytes() - before, 0, 400_000_000);
    }

    [Fact]
    public void ASavedModelScoresTheSameInAnotherLocale()
    {
        string data = files.Write("data.csv", "x\n0.5\n0.7\n9.1\n9.4\n0.2\n");
        ToolRun.Json("train", "hmm", data, "--states", "2", "--out", files.PathOf("saved"));
        using Process process = ToolRun.Start("score", files.PathOf("saved"), data, "--each");
        Assert.Equal(
            ToolRun.Json("score", files.PathOf("saved"), data).GetProperty("log_likelihood").GetRawText(),
            ToolRun.Finish(process).Lines[0]);
        Assert.Contains(
            "cut off", ToolRun.Of("score", files.Write("cut", File.ReadAllBytes(files.PathOf("saved"))[..^9]), data).Error);
    }

    [Fact]
    public void BicFindsThreeClusters()
    {
        var random = new Random(1);
        double[] points = [.. Enumerable.Range(0, 600)
            .Select(index => MathNet.Numerics.Distributions.Normal.Sample(random, 10 * ((index % 3) - 1), 1))];
        random.Shuffle(points);
        Hmm fitted = Hmm.Train(Column(points)).Model;
        Assert.Equal(3, fitted.States);
        Close.Equal(
            [10, -10, 0], [.. fitted.Decode(Column([9, -11, 1]))[0].Select(state => fitted.Table("means")[state][0])], 0, 0.3);
    }

    private static SequenceData Column(double[] values) =>
        SequenceData.FromValues(Array.ConvertAll(values, value => new[] { value }));

    private double[] Probabilities(Corpus corpus) => [.. model.Score(corpus).LogLikelihoods.Select(log => Math.Exp(log!.Value))];
}
