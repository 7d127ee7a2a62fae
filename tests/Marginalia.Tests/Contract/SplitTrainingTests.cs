using System.Text.Json;
using Marginalia.Learning;
using Marginalia.Models;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Contract;

/// <summary>Training across processes, with threads in their place, so that it needs no MPI.</summary>
public sealed class SplitTrainingTests : IDisposable
{
    private readonly TestFiles files = new();

    public static TheoryData<string> Cases => KindCase.Names;

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Cases))]
    public void AMethodGivesTheResultOfOneProcessOrSaysThatItCannotBeSplit(string name)
    {
        KindCase kind = KindCase.Named(name);
        ModelKind described = Catalogue.Kinds.Single(each => each.Name == kind.Kind);
        if (described.SplitMethods.Select(ChoiceNames.Of).Contains(kind.Method ?? "gradient"))
        {
            AssertSameAsOne(kind);
            return;
        }

        ToolRun first = ThreadProcesses.RunTool(2, kind.Train(kind.Data, files.PathOf("never")))[0];
        Assert.Equal(2, first.Status);
        Assert.Contains("cannot be split across processes", first.Error);
    }

    [Fact]
    public void EveryMethodThatTheGuideListsIsAmongTheCases() => Assert.Empty(
        Catalogue.Kinds.SelectMany(kind => kind.SplitMethods.Select(method => (kind.Name, ChoiceNames.Of(method))))
            .Except(KindCase.All.Select(each => (each.Kind, each.Method ?? "gradient"))));

    [Theory]
    [InlineData("hmm", "sentences.txt", "--states 3 --end-word --restarts 2")]
    [InlineData("hmm", "sentences.txt", "--states 3 --method vb --restarts 1")]
    [InlineData("hmm", "readings.csv", "--states 2 --columns a,b --emission autoregressive --restarts 2")]
    [InlineData("hmm", "readings.csv", "--sequence-column run --max-states 3 --restarts 1 --emission diagonal-gaussian")]
    [InlineData(
        "hmm", "tracks.csv", "--sequence-column id --states 2 --emission step=gamma,ground=categorical --covariates depth")]
    [InlineData("mixture", "tracks.csv", "--components 2 --emission angle=von-mises,depth=student-t,ground=categorical")]
    [InlineData("mixture", "tracks.csv", "--components 2 --columns step,angle")]
    [InlineData("hmm", "Dependencies/tiny.conllu", "--label-column upos --method map")]
    [InlineData("rank-pcfg", "sentences.txt", "--nonterminals 2 --preterminals 2 --dim 4 --scouts 1 --batch-size 24")]
    [InlineData("dp-mixture", "readings.csv", "--ignore-columns run --batch-size 8 --components 3")]
    public void SoDoOtherDataAndStarts(string kind, string data, string flags) =>
        AssertSameAsOne(new KindCase(kind, null, data, flags));

    [Fact]
    public void AProcessHoldsOnlyItsShare()
    {
        string text = TestFiles.Fixture("sentences.txt");
        string table = TestFiles.Fixture("readings.csv");
        var runs = new ReadOptions { SequenceColumn = "run" };
        long[][] held = ThreadProcesses.Run(2, processes =>
        {
            Corpus corpus = Corpus.Read(text, new() { Processes = processes });
            Dataset rows = Dataset.Read(table, new ReadOptions { Processes = processes });
            return new long[]
            {
                Enumerable.Range(0, corpus.Count).Sum(item => corpus.Tokens(item).Length),
                SequenceData.Read(table, runs with { Processes = processes }).Numbers.Rows,
                Enumerable.Range(0, rows.Count).Count(item => rows.Records.LengthOf(item) > 0),
            };
        });
        long[] whole = [Corpus.Read(text).TokenCount, SequenceData.Read(table, runs).StepCount, Dataset.Read(table).Count];
        Assert.Equal(whole, held[0].Zip(held[1], (first, second) => first + second));
        Assert.All(held[0].Zip(whole), pair => Assert.InRange(pair.First, 0.3 * pair.Second, 0.7 * pair.Second));
    }

    [Theory]
    [InlineData("rank-hmm")]
    [InlineData("rank-pcfg")]
    [InlineData("hmm")]
    [InlineData("hmm vb")]
    [InlineData("mixture")]
    [InlineData("lda")]
    public void AProgramThatReadsAllTheDataInEachProcessGetsTheResultOfOne(string name)
    {
        (string text, string table) = (TestFiles.Fixture("sentences.txt"), TestFiles.Fixture("readings.csv"));
        TrainingProgress Train(Processes all) => name switch
        {
            "rank-hmm" => RankHmm.Train(Corpus.Read(text), new() { Rank = 4, Steps = 4, Processes = all }).Summary,
            "rank-pcfg" => RankPcfg.Train(
                Corpus.Read(text), new() { Nonterminals = 2, Rank = 2, Dim = 4, Scouts = 0, Steps = 4, Processes = all }).Summary,
            "mixture" => Mixture.Train(Dataset.Read(table), new() { Components = 2, Steps = 4, Processes = all }).Summary,
            "lda" => Lda.Train(Dataset.Read(text), new() { Topics = 2, StopWords = [], Steps = 4, Processes = all }).Summary,
            _ => Hmm.Train(
                SequenceData.Read(text),
                new() { States = 2, Method = name == "hmm" ? null : TrainingMethod.Variational, Steps = 4, Processes = all })
                .Summary,
        };
        TrainingProgress one = Train(Processes.Alone);
        Assert.All(ThreadProcesses.Run(2, Train), each =>
        {
            Assert.Equal(one.Tokens, each.Tokens);
            Assert.Equal(one.Objective, each.Objective, 1e-4);
        });
    }

    [Fact]
    public void ProcessesEndATimedRunTogether()
    {
        KindCase kind = KindCase.Named("rank-hmm em");
        JsonElement trained =
            Split(2, kind.Train(kind.Data, files.PathOf("model"), "--minutes", "0.01", "--checkpoint-seconds", "0.1"));
        Assert.True(trained.GetProperty("steps").GetInt32() > 0);
        Assert.True(double.IsFinite(kind.Score(files.PathOf("model"))));
    }

    [Fact]
    public void StandardInputIsRefused() => Assert.Contains(
        "only one process", ThreadProcesses.RunTool(2, "train", "hmm", "-", "--out", files.PathOf("never"))[0].Error);

    private static JsonElement Split(int count, string[] command)
    {
        ToolRun[] runs = ThreadProcesses.RunTool(count, [.. command, "--json"]);
        Assert.True(runs.All(run => run.Status == 0), string.Join('\n', runs.Select(run => run.Error)));
        Assert.All(runs[1..], run => Assert.Equal("", run.Output + run.Error));
        return JsonElement.Parse(runs[0].Output);
    }

    // Three processes begin, two go on from their checkpoint, and one ends.
    private void AssertSameAsOne(KindCase kind)
    {
        string[] Command(string model, params string[] more) => kind.Train(kind.Data, files.PathOf(model), more);
        JsonElement one = ToolRun.Json(Command("one", "--steps", "6"));
        Split(3, Command("many", "--steps", "3"));
        JsonElement part = Split(2, Command("many", "--steps", "5", "--resume"));
        JsonElement many = ToolRun.Json(Command("many", "--steps", "6", "--resume"));
        Assert.Equal(one.GetProperty("items").GetInt32(), part.GetProperty("items").GetInt32());
        Assert.Equal(one.GetProperty("tokens").GetInt32(), many.GetProperty("tokens").GetInt32());
        bool isSinglePrecision =
            Model.Load(files.PathOf("one")) is TextModel or LowRankChain or NeuralHmm or DenseHmm or NeuralDmv;
        double tolerance = isSinglePrecision ? 1e-4 : 1e-8;
        (double, double)[] pairs =
        [
            (one.GetProperty("objective").GetDouble(), many.GetProperty("objective").GetDouble()),
            (kind.Score(files.PathOf("one")), kind.Score(files.PathOf("many"))),
        ];
        Assert.All(pairs, pair => Assert.Equal(pair.Item1, pair.Item2, tolerance * Math.Abs(pair.Item1)));
    }
}
