using System.Text.Json;
using Marginalia.Models.Sequences;
using Marginalia.Tests.Cli;
using Marginalia.Tests.Models.Alignment;

namespace Marginalia.Tests.Models.Sequences;

public sealed class BayesianContractTests : IDisposable
{
    private static readonly string[] ChainRuns =
    [
        "hmm --states 3 --method vb", "hmm --states 3 --method gibbs --anneal 9", "hmm --states 3 --method cvi",
        "hmm --states 3 --method cvi-1",
        "hmm --states 3 --method cvi-3 --batch-size 2", "hmm --states 3 --method scvi --block-length 7",
        "hmm --states 3 --method svi",
        "hmm --states 3 --method svi --buffer 0 --block-length 7", "hdp-hmm --batch-size 4 --max-states 5",
        "hdp-hmm --states 4 --method stochastic",
        "hdp-hmm --states 4 --method cvi --estimator sampled", "hdp-hmm --states 4 --method scvi --batch-size 5",
        "hdp-hmm --method particle-gibbs", "hdp-hmm --method beam --sticky false",
    ];

    private readonly TestFiles files = new();

    public static TheoryData<string, string> Runs { get; } = Gather();

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Runs))]
    public void ARunRepeatsResumesAndSurvivesExport(string run, string kind)
    {
        string data = Write(kind);
        string[] words = run.Split(' ');
        byte[] Train(string name, params string[] flags)
        {
            string[] reading = kind == "table" ? ["--sequence-column", "run"] : [];
            ToolRun.Json(["train", words[0], data, .. words[1..], .. reading, "--out", files.PathOf(name), .. flags]);
            return File.ReadAllBytes(files.PathOf(name));
        }

        byte[] whole = Train("whole", "--steps", "8", "--threads", "1");
        Train("parts", "--steps", "4", "--threads", "3");
        Assert.Equal(whole, Train("parts", "--steps", "8", "--threads", "3", "--resume"));
        ToolRun.Json("export", files.PathOf("whole"), "--out", files.PathOf("tables.json"));
        double Score(string name) => ToolRun.Json("score", files.PathOf(name), data).GetProperty("log_likelihood").GetDouble();
        Assert.Equal(Score("whole"), Score("tables.json"));
        Assert.Equal(2, ToolRun.Of(
            ["train", words[0], files.Write("empty.txt", ""), .. words[1..], "--out", files.PathOf("none")]).Status);
    }

    [Theory]
    [InlineData("hdp-hmm", "tiny.txt", "")]
    [InlineData("aligner", "tiny-pairs.txt", "")]
    [InlineData("hmm-vb", "tiny.txt", "--method vb --states 2")]
    [InlineData("hmm-cvi", "tiny.txt", "--method cvi --states 2")]
    [InlineData("hmm-scvi", "tiny.txt", "--method scvi --states 2")]
    [InlineData("hdp-hmm-beam", "tiny.txt", "--method beam")]
    public void TheFirstReleasesFilesStillOpenAndResume(string name, string data, string flags)
    {
        string model = files.PathOf("model");
        File.Copy(TestFiles.Fixture($"{name}.v1.safetensors"), model);
        File.Copy(TestFiles.Fixture($"{name}.v1.safetensors.checkpoint"), model + ".checkpoint");
        Assert.InRange(ToolRun.Json("score", model, TestFiles.Fixture(data)).GetProperty("perplexity").GetDouble(), 1, 40);
        JsonElement resumed = ToolRun.Json(
        [
            "train", Model.Load(model).Kind, TestFiles.Fixture(data), .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries),
            "--out", model, "--resume", "--steps", "8",
        ]);
        Assert.InRange(resumed.GetProperty("steps").GetInt32(), 7, 8);
    }

    [Theory]
    [InlineData("text", false)]
    [InlineData("text", true)]
    [InlineData("table", false)]
    public void AFileThatStaysOnDiskGivesTheModelThatOneInMemoryDoes(string kind, bool endWord)
    {
        string path = Write(kind);
        var reading = new ReadOptions { SequenceColumn = kind == "table" ? "run" : null };
        var options = new HmmOptions
        {
            Method = TrainingMethod.StochasticCollapsed,
            States = 2,
            Steps = 12,
            BlockLength = 9,
            EndWord = endWord,
            Emission = kind == "table" ? EmissionKind.Autoregressive : null,
        };
        SpooledSequences spooled = SpooledSequences.TryRead(path, reading, options, smallestFile: 0)!;
        Hmm.Train(spooled.Outline, options with { Spooled = spooled }).Model.Save(files.PathOf("disk"));
        Hmm.TrainOnFile(path, reading, options).Model.Save(files.PathOf("memory"));
        Assert.Equal(File.ReadAllBytes(files.PathOf("memory")), File.ReadAllBytes(files.PathOf("disk")));
    }

    [Fact]
    public void AFileOnDiskIsCheckedAndInterleavedRowsAreLeftToMemory()
    {
        var options = new HmmOptions { Method = TrainingMethod.Stochastic, States = 2, Emission = EmissionKind.Poisson };
        var reading = new ReadOptions { SequenceColumn = "run" };
        SpooledSequences? Spool(string text) =>
            SpooledSequences.TryRead(files.Write("rows.csv", text), reading, options, smallestFile: 0);
        Assert.Null(Spool("run,x\na,1\nb,2\na,3\n"));
        SpooledSequences spooled = Spool("run,x\na,1\na,2\na,2\na,2.5\n")!;
        Assert.Equal(5, Assert.Throws<InputException>(() => Hmm.Train(spooled.Outline, options with { Spooled = spooled })).Line);
    }

    [Theory]
    [InlineData("hmm --method beam", "method is beam")]
    [InlineData("hmm --method vb --prior 0", "prior is 0")]
    [InlineData("hmm --method vb --buffer 3", "with scvi or svi")]
    [InlineData("hmm --emission-prior 1", "with a Bayesian --method")]
    [InlineData("hmm --method cvi --emission gaussian-mixture", "conjugate prior")]
    [InlineData("hmm --method cvi --states 3000000", "memory")]
    [InlineData("hsmm --method vb", "em or map")]
    [InlineData("hdp-hmm --method em", "method is em")]
    [InlineData("hdp-hmm --sticky false --stickiness 5", "stickiness is 5")]
    [InlineData("hdp-hmm --method beam --particles 5", "particle-gibbs")]
    [InlineData("hdp-hmm --label-column x", "takes no labels")]
    public void ABadOptionGetsOneClearError(string run, string message)
    {
        ToolRun result =
            ToolRun.Of(["train", .. run.Split(' '), Write("table"), "--sequence-column", "run", "--out", files.PathOf("model")]);
        Assert.Equal(2, result.Status);
        Assert.Contains(message, result.Error);
    }

    [Fact]
    public void AStepThatIsMissingInPartIsRefusedOnlyByTheMethodOverTokens()
    {
        string[] train = ["train", "hmm", files.Write("gaps.csv", "x,y\n1.5,2\n2.5,\n0.5,1\n"), "--out", files.PathOf("model")];
        Assert.Contains("gaps.csv:3: Some of this step's values are missing", ToolRun.Of([.. train, "--method", "cvi-1"]).Error);
        Assert.Equal(1, ToolRun.Json([.. train, "--method", "cvi", "--states", "1"]).GetProperty("components").GetInt32());
    }

    private static TheoryData<string, string> Gather()
    {
        TheoryData<string, string> runs = [];
        Array.ForEach(ChainRuns, run => runs.Add(run, "text"));
        Array.ForEach(ChainRuns, run => runs.Add(run, "table"));
        Array.ForEach(["em", "cvi", "cvi-1"], method => runs.Add($"aligner --ibm1-steps 3 --method {method}", "pairs"));
        return runs;
    }

    private string Write(string kind)
    {
        var random = new Random(1);
        IEnumerable<int> items = Enumerable.Range(0, 12);
        return kind switch
        {
            "pairs" => files.Write("pairs.txt", string.Join('\n', AlignerTests.Pairs(40))),
            "text" => files.Write("text.txt", string.Join("\n\n", items.Select(item =>
                string.Join(
                    ' ', Enumerable.Range(0, 1 + (3 * item)).Select(step => "abcd"[(2 * (step % 2)) + random.Next(2)]))))),
            _ => files.Write("table.csv", "run,x,y\n" + string.Concat(
                from item in items
                from step in Enumerable.Range(0, 20)
                select step == 7
                    ? $"{item},,\n"
                    : FormattableString.Invariant($"{item},{(5 * (step / 10)) + random.NextDouble()},{random.NextDouble()}\n"))),
        };
    }
}
