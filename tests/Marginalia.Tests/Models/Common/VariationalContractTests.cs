using System.Text.Json;
using Marginalia.Benchmarks.Synthetic;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Common;

/// <summary>What every kind promises, through the tool.</summary>
public sealed class VariationalContractTests : IDisposable
{
    private readonly TestFiles files = new();

    public static TheoryData<string> Commands { get; } =
    [
        "mfa", "mfa --method em", "mfa --anneal 3 --components 2", "mfa --method streaming --batch-size 6",
        "lds --sequence-column run --states 3 --inputs c --feedback", "lds --method map --states 2",
        "lds --sequence-column run --method streaming --batch-size 1", "lds --anneal 3 --restarts 2",
        "dag --hidden 2", "dag --hidden 2 --rank-by ais --ais-steps 20 --method map", "dag --structure STRUCTURE --anneal 3",
        "dag --structure STRUCTURE --method streaming --batch-size 6",
    ];

    private static string Numbers => TestFiles.Fixture("readings.csv");

    private static string Categories => TestFiles.Fixture("answers.csv");

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Commands))]
    public void OneSeedGivesOneFileWhateverTheThreadsAndResumingChangesNothing(string command)
    {
        ToolRun.Json([.. Train(command, "whole"), "--steps", "5", "--threads", "1"]);
        ToolRun.Json([.. Train(command, "parts"), "--steps", "2", "--threads", "4"]);
        ToolRun.Json([.. Train(command, "parts"), "--steps", "5", "--threads", "3", "--resume"]);
        Assert.Equal(File.ReadAllBytes(files.PathOf("whole")), File.ReadAllBytes(files.PathOf("parts")));
        Assert.Contains("seed 1, not 2", ToolRun.Of([.. Train(command, "parts"), "--resume", "--seed", "2"]).Error);
    }

    [Theory]
    [MemberData(nameof(Commands))]
    public void AModelTrainsExportsAndAnswers(string command)
    {
        (string model, string tables, string data) = (files.PathOf("model"), files.PathOf("tables.json"), DataFor(command));
        JsonElement trained = ToolRun.Json([.. Train(command, "model"), "--valid", data, "--steps", "20"]);
        double perplexity = ToolRun.Json("score", model, data).GetProperty("perplexity").GetDouble();
        Close.Equal(perplexity, trained.GetProperty("valid_perplexity").GetDouble(), 1e-12);
        ToolRun.Json("export", model, "--out", tables);
        Model.Load(tables).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(model), File.ReadAllBytes(files.PathOf("again")));
        Assert.InRange(ScoreOf(model, data, "--variational"), -1e4, ScoreOf(tables, data) + 1e-9);
        Assert.Equal(command.StartsWith('l') ? 25 : 24, ToolRun.Of("decode", model, data).Lines.Length);
        Assert.True(
            double.IsFinite(ScoreOf(model, files.Write("drawn.csv", ToolRun.Of("sample", model, "--count", "3").Output))));
        Assert.Equal(command[..3], ToolRun.Json("info", model).GetProperty("kind").GetString());
    }

    [Theory]
    [InlineData("mfa", -147.9934321)]
    [InlineData("lds --sequence-column run --states 3 --inputs c --feedback", -67.8532599)]
    [InlineData("dag --hidden 2", -52.8130545)]
    public void FilesOfFormatOneOpenWholeAndResume(string command, double logLikelihood)
    {
        string saved = TestFiles.Fixture($"{command[..3]}.v1.safetensors");
        Close.Equal(logLikelihood, ScoreOf(saved, DataFor(command)), 1e-7);
        Model.Load(saved).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(saved), File.ReadAllBytes(files.PathOf("again")));
        File.Copy(saved + ".checkpoint", files.PathOf("model.checkpoint"));
        ToolRun.Json([.. Train(command, "model"), "--resume", "--steps", "1"]);
        Close.Equal(logLikelihood, ScoreOf(files.PathOf("model"), DataFor(command)), 1e-7);
    }

    [Theory]
    [InlineData("mfa")]
    [InlineData("lds")]
    [InlineData("dag")]
    public void AnyDamageGivesAWorkingModelOrAClearError(string kind)
    {
        Model.Load(TestFiles.Fixture($"{kind}.v1.safetensors")).Export(files.PathOf("whole.json"));
        byte[] whole = File.ReadAllBytes(files.PathOf("whole.json"));
        Property.HoldsForSeeds(random =>
        {
            string path = files.Write("damaged.json", Property.Mutate(whole, random));
            ToolRun run = random.Next(4) == 0 ? ToolRun.Of("info", path) : ToolRun.Of("score", path, DataFor(kind));
            Assert.True(run.Status is 0 or 2 && !run.Output.Contains("NaN", StringComparison.Ordinal), run.Error + run.Output);
        }, count: 150);
    }

    [Theory]
    [InlineData("mfa", "", "empty")]
    [InlineData("lds", "a,b\n", "no rows")]
    [InlineData("dag", "a,b\n", "no rows")]
    [InlineData("mfa", "a,b\n1,2\n3,x\n4,5\n", ":3: 'x' in column 'b' is not a number")]
    [InlineData("mfa", "a,b\n1,2\n3,1e200\n", ":3: 1E+200 cannot be used")]
    [InlineData("lds", "a,b\n1,2\n3,1e200\n", ":3: 1E+200 cannot be used")]
    [InlineData("mfa --dim 3", "a,b\n1,2\n", "at most the 2 columns")]
    [InlineData("mfa --batch-size 3", "a,b\n1,2\n", "with --method streaming")]
    [InlineData("lds --method em", "a,b\n1,2\n", "vb, streaming or map")]
    [InlineData("lds --inputs b", "a,b\n1,2\n3,\n", ":3: An input is missing")]
    [InlineData("lds --inputs z", "a,b\n1,2\n", "'z' is no column")]
    [InlineData("lds --inputs a,b", "a,b\n1,2\n", "Every column is an input")]
    [InlineData("dag", "a,b\n1,\n2,\n", "'b' has no values")]
    [InlineData("dag", "a,b,c,d,e,f,g,h,i\n1,1,1,1,1,1,1,1,1\n", "at most 100,000 are ranked")]
    [InlineData("dag --hidden 1", "a,b\n1,2\n", "numbers from 2")]
    [InlineData("dag --structure STRUCTURE", "a,b\n1,2\n", "is neither hidden nor a column")]
    public void BadInputGetsOneClearError(string command, string table, string problem)
    {
        ToolRun run = ToolRun.Of(Train(command, "model", files.Write("bad.csv", table)));
        Assert.Equal(2, run.Status);
        Assert.Contains(problem, run.Error);
    }

    [Theory]
    [InlineData("""{"parents": {"tea": ["milk"], "milk": ["tea"]}}""", "cycle among tea, milk")]
    [InlineData("""{"hidden": {"tea": 2}}""", "both hidden and a column")]
    [InlineData("""{"hidden": {"h": 1}}""", "Give 2 to 1,000")]
    [InlineData("""{"hidden": {"h": 2.5}}""", "not a whole number")]
    [InlineData("""{"edges": []}""", "no key 'edges'")]
    [InlineData("""{"parents": {"tea": [null]}}""", "malformed")]
    [InlineData("""{"hidden": {"g": 1000, "h": 1000, "i": 2}, "parents": {"tea": ["g"], "milk": ["h", "i"]}}""", "joint states")]
    public void BrokenStructuresAreNamed(string structure, string problem) =>
        Assert.Contains(problem, ToolRun.Of([.. Train("dag", "model"), "--structure", files.Write("bad.json", structure)]).Error);

    [Theory]
    [InlineData("mfa", "a,b\n1,2\n")]
    [InlineData("mfa", "a,b,c\n1,2,\n1,2,\n1,2,\n")]
    [InlineData("mfa --method em --components 3", "a,b\n1,2\n1,2\n1,2\n")]
    [InlineData("lds", "a,b\n1,2\n")]
    [InlineData("lds --feedback", "a,b,c\n1,2,\n1,2,\n1,2,\n")]
    [InlineData("lds --method map", "a\n1\n")]
    [InlineData("dag", "a,b\nx,y\n")]
    public void TheLeastDataStillGivesFiniteScores(string command, string table)
    {
        string data = files.Write("least.csv", table);
        ToolRun.Json(Train(command, "model", data));
        Assert.True(double.IsFinite(ScoreOf(files.PathOf("model"), data)));
    }

    [Fact]
    public void ATableOfWordsKeepsItsHeaderAndItsSpellings()
    {
        CategoryTable table = CategoryTable.Read(files.Write("words.csv", "Survey\ntea,sugar\nyes,None\nno,some\nyes,\n"));
        Assert.Equal(["tea", "sugar"], table.Columns);
        Assert.Equal(("None", null), (table.Values(0)[1], table.Values(2)[1]));
        Assert.Equal(["tea", "cups"], CategoryTable.Read(files.Write("mixed.csv", "tea,cups\nyes,many\nno,1\nno,2\n")).Columns);
        CategoryTable numbered = CategoryTable.Read(files.Write("numbered.csv", "a,b\n2.0,1\n２,1\n2,1\n"));
        Assert.Equal(["2"], numbered.States(0));
        string totalled = files.Write("totalled.csv", File.ReadAllText(Categories) + "Total,,45\n");
        Assert.Equal(CategoryTable.Read(Categories).Count, CategoryTable.Read(totalled).Count);
        Assert.Contains("Line 26 (Total, , 45) looks like", ToolRun.Of(Train("dag", "model", totalled)).Error);
        string unknown = files.Write("unknown.csv", "tea,milk,cups\nyes,soya,1\n");
        Assert.Contains(
            ":2: The model has no category 'soya'", ToolRun.Of("score", TestFiles.Fixture("dag.v1.safetensors"), unknown).Error);
    }

    [Fact]
    public void TheToolFiltersSmoothsAndForecastsLikeTheLibrary()
    {
        ToolRun.Json(Train("lds --sequence-column run --states 2", "model"));
        Lds system = Model.Load<Lds>(files.PathOf("model"));
        SequenceData data = system.ReadData(Numbers);
        double First(string key, params string[] flags) =>
            ToolRun.Json(["decode", files.PathOf("model"), Numbers, .. flags]).GetProperty(key)[0][0][0].GetDouble();
        Assert.Equal(system.Smooth(data)[0][0].States[0].Mean, First("means"));
        Assert.Equal(
            system.Variational.Filter(data)[0][0].States[0].Deviation, First("deviations", "--filtered", "--variational"));
        Belief next = system.Forecast(data, 2)[0][0].Outputs[0];
        Assert.Equal(next.Interval(0.5).Upper, First("upper", "--forecast", "2", "--interval", "0.5"));
        Assert.Equal(data.Values(0)[0][0], First("lower", "--outputs"));
        JsonElement followed =
            ToolRun.Json("filter", files.PathOf("model"), Numbers, "--predict", "2").GetProperty("predictions");
        Assert.Equal(system.Forecast(data, 2)[^1][1].Outputs[0].Mean, followed[23][0][0].GetDouble());
        Assert.InRange(ToolRun.Json("eval", files.PathOf("model"), Numbers).GetProperty("coverage").GetDouble(), 80, 100);
    }

    [Theory]
    [InlineData("mfa", "log_evidence")]
    [InlineData("dag", "ais")]
    public void InfoEstimatesTheEvidence(string kind, string key)
    {
        string model = TestFiles.Fixture($"{kind}.v1.safetensors");
        string[] flags = kind == "dag" ? ["--ais-steps", "200"] : ["--degrees-of-freedom", "3", "--mix", model];
        JsonElement info = ToolRun.Json(["info", model, "--evidence", DataFor(kind), .. flags]);
        Assert.InRange(
            info.GetProperty(key).GetDouble(), info.GetProperty("bound").GetDouble() - 1, ScoreOf(model, DataFor(kind)));
    }

    [Fact]
    public void ARankingThatIsCancelledLeavesAUsableModel()
    {
        TrainingResult<Dag> result =
            Dag.Train(VariationalData.Network(50, 1), new() { Threads = 1 }, null, new CancellationToken(true));
        Assert.Equal((StopReason.Cancelled, 8), (result.Stop, result.Model.Ranking.Count));
    }

    [Fact]
    public void ARankingThatRunsOutOfTimeNeverSaysThatItConverged()
    {
        TrainingResult<Dag> result = Dag.Train(VariationalData.Network(2000, 1), new() { Threads = 1, Minutes = 0.002 });
        Assert.True(result.Stop == StopReason.Limit || result.Model.Ranking.Count == 136);
    }

    [SkippableFact]
    public void OnMotionCaptureASmallSystemFarOutdoesAGaussianHmm()
    {
        SequenceData all = SequenceData.Read(
            TestFiles.RealData("mocap6/sensor_data_per_tstep.csv"),
            new() { SequenceColumn = "seq_id", IgnoredColumns = ["tstep_id"] });
        SequenceData train = SequenceData.FromValues([.. Enumerable.Range(0, 4).Select(all.Values)]);
        SequenceData held = SequenceData.FromValues(all.Values(4), all.Values(5));
        Score score = Lds.Train(train, new() { States = 12, Steps = 40 }).Model.Score(held);

        // A Gaussian HMM has -52.6.
        Assert.InRange(score.LogLikelihood / score.Tokens, -33, -20);
    }

    private static string DataFor(string command) => command.StartsWith('d') ? Categories : Numbers;

    private static double ScoreOf(string model, string data, params string[] flags) =>
        ToolRun.Json(["score", model, data, .. flags]).GetProperty("log_likelihood").GetDouble();

    private string[] Train(string command, string output, string? data = null)
    {
        string structure = files.Write(
            "structure.json", """{"hidden": {"h": 2}, "parents": {"tea": ["h"], "milk": ["h"], "cups": ["h", "tea"]}}""");
        IEnumerable<string> words = command.Split(' ').Select(word => word == "STRUCTURE" ? structure : word);
        return ["train", .. words, data ?? DataFor(command), "--out", files.PathOf(output)];
    }
}
