using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>What every kind that EM fits promises.</summary>
public sealed class ChainTrainingTests : IDisposable
{
    private readonly TestFiles files = new();

    public static TheoryData<string> Kinds =>
    [
        "hmm --states 5",
        "hmm --max-states 3 --end-word --method map",
        "hsmm --states 3 --max-duration 3",
        "hhmm --topology TOPOLOGY",
        "densehmm --states 4 --dim 3",
        "densehmm --states 4 --dim 3 --method cooccurrence",
    ];

    public void Dispose() => files.Dispose();

    internal static void AssertNeverFalls(Model model)
    {
        double[] curve = [.. model.File.Properties["history"]!.AsArray().Select(point => (double)point!["objective"]!)];
        Assert.True(curve.Length > 1 && curve.All(double.IsFinite));
        Assert.All(curve.Zip(curve[1..]), pair => Assert.True(pair.Second >= pair.First - 1e-7, $"{pair}"));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void FiveIterationsAndFiveMoreOnFourThreadsEqualTenOnOne(string kind)
    {
        string ten = Train(kind, "ten", "--epochs", "10", "--threads", "1");
        Train(kind, "resumed", "--epochs", "5", "--threads", "4");
        Assert.Equal(
            File.ReadAllBytes(ten), File.ReadAllBytes(Train(kind, "resumed", "--epochs", "10", "--threads", "4", "--resume")));
        AssertNeverFalls(Model.Load(ten));

        Model.Load(ten).Export(files.PathOf("tables.json"));
        Model.Load(files.PathOf("tables.json")).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(ten), File.ReadAllBytes(files.PathOf("again")));
        Assert.Equal(200, ToolRun.Of("decode", ten, TestFiles.ValidText).Lines.Length);
        Assert.Equal(3, ToolRun.Of("sample", ten, "--count", "3", "--contains", "fox").Lines.Count(line => line.Contains("fox")));
    }

    [Theory]
    [InlineData("hmm", "hmm --states 2 --emission gaussian-mixture")]
    [InlineData("hsmm", "hsmm --states 2 --max-duration 3 --emission autoregressive")]
    [InlineData("hhmm", "hhmm --topology TOPOLOGY --emission poisson")]
    [InlineData("densehmm", "densehmm --states 2 --dim 2 --columns x")]
    public void FilesOfFormatOneOpenAndResume(string name, string command)
    {
        string saved = TestFiles.Fixture($"{name}.v1.safetensors");
        string data = TestFiles.Fixture("tiny.csv");
        Model.Load(saved).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(saved), File.ReadAllBytes(files.PathOf("again")));

        // The fixture made three iterations, so the fourth starts from exactly its likelihood.
        File.Copy(saved + ".checkpoint", files.PathOf("model.checkpoint"));
        var resumed = ToolRun.Json(
            ["train", .. Words(command), data, "--out", files.PathOf("model"), "--resume", "--steps", "4", "--tolerance", "0"]);
        var scored = ToolRun.Json("score", saved, data);
        Assert.Equal(4, resumed.GetProperty("steps").GetInt32());
        Close.Equal(scored.GetProperty("log_likelihood").GetDouble() / 12, resumed.GetProperty("objective").GetDouble(), 1e-6);
    }

    [Fact]
    public void LabelsGiveRelativeFrequenciesAndNameTheStates()
    {
        SequenceData data = SequenceData.FromCorpus(Corpus.FromLines("a b b", "b a")).WithLabels([["N", "V", "N"], ["N", "N"]]);
        Hmm model = Hmm.Train(data, new HmmOptions { MinCount = 1 }).Model;
        Assert.Equal(["N", "V"], model.StateNames);
        Close.Equal([[0.5, 0.5], [1, 0]], model.Table("transition"), 0, 1e-9);
        Close.Equal([[0, 0.5, 0.5], [0, 1, 0]], model.Table("emission"), 0, 1e-9);
    }

    [Fact]
    public void AFewLabelsSayWhichStateIsWhich()
    {
        Hmm truth =
            Hmm.Create([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], new Dictionary<string, double[][]> { ["rates"] = [[9], [1]] });
        SequenceData gold = truth.Sample(1, new SampleOptions { MaxLength = 600 });
        SequenceData partly = gold.WithLabels([gold.Labels(0).Select((label, step) => step % 40 == 0 ? label : null)]);
        Assert.InRange(Hmm.Train(partly).Model.Evaluate(gold).Accuracy, truth.Evaluate(gold).Accuracy - 1, 100);
    }

    [Fact]
    public void ValidationKeepsTheBestIteration()
    {
        Corpus text = Corpus.Read(TestFiles.TrainText);
        Corpus few = Corpus.FromWords(Enumerable.Range(0, 40).Select(index => text[index]));
        SequenceData valid = Corpus.Read(TestFiles.ValidText);
        var options = new HmmOptions { States = 20, Restarts = 1, Steps = 100 };
        TrainingResult<Hmm> kept = Hmm.Train(few, options with { Validation = valid });
        Assert.Equal(kept.Summary.ValidPerplexity, kept.Model.Score(valid).Perplexity);
        Assert.True(kept.Summary.ValidPerplexity < Hmm.Train(few, options).Model.Score(valid).Perplexity);
    }

    [Fact]
    public void ATableIsDecodedRowByRowAndComparedWithItsLabels()
    {
        string data = files.Write("data.csv", "run,x,gold\nA,0.1,lo\nB,9.1,hi\nA,9.3,hi\nB,0.2,lo\nA,0.4,lo\nB,8.8,hi\n");
        string model = files.PathOf("model");
        ToolRun.Json("train", "hmm", data, "--sequence-column", "run", "--label-column", "gold", "--out", model);
        Assert.Equal(["lo hi lo", "hi lo hi"], ToolRun.Of("decode", model, data).Lines);
        Assert.Equal(["lo", "hi", "hi", "lo", "lo", "hi"], ToolRun.Of("decode", model, data, "--by-step").Lines);
        Assert.Equal(100, ToolRun.Json("eval", model, data, "--label-column", "gold").GetProperty("accuracy").GetDouble());
        Assert.Equal(
            0.2333, ToolRun.Json("filter", model, data, "--predict", "1").GetProperty("predictions")[1][0].GetDouble(), 4);
        Assert.Equal("sequence,state,x", ToolRun.Of("sample", model).Lines[0]);
    }

    [Fact]
    public void FrozenTablesStayAsTheyAre()
    {
        MarkovModel first = EnumeratedChain.Random(new Random(1), 2, 2).Load();
        var options = new HmmOptions { Initial = first, Frozen = FrozenTables.Start | FrozenTables.Emission, Steps = 3 };
        Hmm model = Hmm.Train(Tables.Sentences([0, 1, 1, 0, 0, 0]), options).Model;
        Assert.Equal(first.Table("start"), model.Table("start"));
        Assert.Equal(first.Table("emission"), model.Table("emission"));
        Assert.NotEqual(first.Table("transition"), model.Table("transition"));
    }

    [Theory]
    [InlineData("hmm --states 2000000000", "of memory")]
    [InlineData("hsmm --states 3 --max-duration 2000000000", "of memory")]
    [InlineData("hmm --emission autoregressive --order 2000000000", "of memory")]
    [InlineData("hmm --emission bernoulli", "tiny.csv:2: 3 cannot come from bernoulli")]
    [InlineData("hmm --columns z", "no column 'z'")]
    [InlineData("hmm --freeze start", "--init")]
    [InlineData("hmm --method gradient", "Give em, map, vb")]
    [InlineData("densehmm", "one column")]
    public void BadRequestsAreNamed(string command, string problem)
    {
        ToolRun run = ToolRun.Of(["train", .. Words(command), TestFiles.Fixture("tiny.csv"), "--out", files.PathOf("model")]);
        Assert.Equal(2, run.Status);
        Assert.Contains(problem, run.Error);
    }

    private static IEnumerable<string> Words(string command) =>
        command.Split(' ').Select(word => word == "TOPOLOGY" ? TestFiles.Fixture("topology.json") : word);

    private string Train(string kind, string name, params string[] flags)
    {
        ToolRun.Json(
            ["train", .. Words($"{kind} --restarts 2 --tolerance 0"), TestFiles.ValidText, "--out", files.PathOf(name),
                .. flags]);
        return files.PathOf(name);
    }
}
