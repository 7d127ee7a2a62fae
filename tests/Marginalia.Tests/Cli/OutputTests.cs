using System.Diagnostics;
using System.Runtime.Versioning;
using Marginalia.Cli;
using Marginalia.Data;

namespace Marginalia.Tests.Cli;

/// <summary>Nothing that the user has is lost to an output, and pipes behave as with other tools.</summary>
public sealed class OutputTests : IDisposable
{
    private const string Text = "a b a b\nb a a\n";
    private const string Train = "marginalia train hmm c.txt --states 2 --steps 2";
    private readonly TestFiles files = new();

    public OutputTests() => File.WriteAllText(files.PathOf("c.txt"), Text);

    private string Output => files.PathOf("model");

    public void Dispose() => files.Dispose();

    [SkippableTheory]
    [InlineData("ln -s . link; marginalia train hmm link/c.txt --out c.txt")]
    [InlineData("marginalia train hmm - --out c.txt < c.txt")]
    [InlineData("marginalia cluster-words - --out c.txt < c.txt")]
    [InlineData("ln -s . link; marginalia cluster-words c.txt --out link/c.txt")]
    [InlineData("cat c.txt | marginalia train hmm - --out c.txt")]
    [InlineData($"{Train} --out model; marginalia report model --out c.txt")]
    [InlineData("ln -s c.txt m.checkpoint; marginalia train hmm c.txt --out m")]
    public void NoOutputReplacesAnInput(string script)
    {
        Assert.Equal(2, Shell(script).Status);
        Assert.Equal(Text, File.ReadAllText(files.PathOf("c.txt")));
    }

    [Theory]
    [InlineData("notes", false)]
    [InlineData("{\"kind\": \"cat\"}\n{\"kind\": \"dog\"}\n", false)]
    [InlineData("{\"rows\": [{\"kind\": 1}]}", false)]
    [InlineData("{\"start\": [1], \"kind\": \"hmm\"}", true)]
    [InlineData("", true)]
    public void AModelReplacesOnlyAModelOrAnEmptyFile(string content, bool isReplaced)
    {
        Model model = Model.Load(TestFiles.Fixture("hmm.v1.safetensors"));
        foreach (Action<string> save in (Action<string>[])[model.Save, model.Export])
        {
            File.WriteAllText(Output, content);
            Assert.Equal(isReplaced, Record.Exception(() => save(Output)) is not InputException);
            Assert.Equal(isReplaced, File.ReadAllText(Output) != content);
        }
    }

    [Fact]
    public void AnInterruptedRepeatKeepsTheFinishedModelUntilItIsResumed()
    {
        Run(new() { Steps = 5 });
        byte[][] Saved() => [File.ReadAllBytes(Output), File.ReadAllBytes(Output + ".checkpoint")];
        byte[][] finished = Saved();
        using var stop = new CancellationTokenSource();
        var repeat = new RankHmmOptions { Steps = 9, Seed = 2, CheckpointSeconds = 0 };
        Assert.Contains("model.unfinished", Assert.Single(Run(repeat, _ => stop.Cancel(), stop.Token).Warnings));
        Assert.Equal(finished, Saved());
        Assert.Equal(6, Run(new() { Steps = 6, Resume = true }).Summary.Steps);

        Run(repeat with { Resume = true });
        Assert.Empty(Directory.GetFiles(files.PathOf(""), "*unfinished*"));
        byte[] resumed = File.ReadAllBytes(Output);
        Run(repeat);
        Assert.Equal(resumed, File.ReadAllBytes(Output));
    }

    [Fact]
    public void ACheckpointThatFailsWarnsAndTrainingGoesOn()
    {
        TrainingResult<RankHmm> result = Run(new() { Steps = 5 }, _ => Directory.CreateDirectory(Output + ".checkpoint"));
        Assert.Contains("checkpoint was not saved", Assert.Single(result.Warnings));
        Assert.Equal(5, result.Summary.Steps);
        Assert.IsType<RankHmm>(Model.Load(Output));
    }

    [Fact]
    public void AModelInItsFolderOfDataMayBeTrainedAgainButNotWrittenOver()
    {
        string[] train = ["train", "hmm", files.PathOf(""), "--states", "1", "--out", files.PathOf("m.safetensors")];
        files.Write("d.txt", Text);
        ToolRun.Json(train);
        File.Delete(files.PathOf("m.safetensors.checkpoint"));
        ToolRun.Json(train);
        Assert.Equal(2, ToolRun.Of("cluster-words", files.PathOf("c.txt"), "--out", files.PathOf("m.safetensors")).Status);
    }

    [Fact]
    public void ARenameThatFailsAtFirstIsTriedAgain()
    {
        int tries = 0;
        OutputFile.Retry(() => _ = ++tries < 3 ? throw new UnauthorizedAccessException() : 0);
        Assert.Equal(3, tries);
    }

    [Fact]
    public void CancellingDuringWordClusteringGivesAModel()
    {
        var options = new BlockHmmOptions { States = 4, Blocks = 2, Dim = 4 };
        TrainingResult<BlockHmm> result = BlockHmm.Train(Corpus.Read(TestFiles.TrainText), options, null, new(canceled: true));
        Assert.Equal((StopReason.Cancelled, 0), (result.Stop, result.Summary.Steps));
        Assert.True(double.IsFinite(result.Model.Score(Corpus.Read(TestFiles.ValidText)).LogLikelihood));
    }

    [SkippableFact]
    [SupportedOSPlatform("linux")]
    public void PermissionsLinksAndPipesAreKept()
    {
        Shell($"touch model; chmod 600 model; ln -s model link; {Train} --out link");
        Shell($"mkfifo pipe; cat pipe > copy & {Train} --out pipe; wait; {Train} --out /dev/stdout | cat > piped");
        Assert.All(
            [Output, files.PathOf("link.checkpoint")],
            path => Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(path)));
        Assert.Equal("model", new FileInfo(files.PathOf("link")).LinkTarget);
        Assert.True(FileFacts.IsPipe(files.PathOf("pipe")));
        Assert.Equal(File.ReadAllBytes(Output), File.ReadAllBytes(files.PathOf("copy")));
        Assert.Equal(File.ReadAllBytes(Output), File.ReadAllBytes(files.PathOf("piped")));
    }

    [SkippableFact]
    public void AFullStandardErrorCostsNoResultAndAClosedPipeEndsQuietly()
    {
        ToolRun run = Shell($"{Train} --out model 2>/dev/full >/dev/null && yes a | marginalia filter model - | head -1");
        Assert.Equal((0, 1, ""), (run.Status, run.Lines.Length, run.Error.Replace("yes: standard output: Broken pipe\n", "")));
    }

    // The writer ends only once it has seen the first answer.
    [SkippableTheory]
    [InlineData("feed | marginalia filter model /dev/stdin > seen")]
    [InlineData("mkfifo pipe; feed > pipe & marginalia filter model pipe > seen")]
    public void AnyPipeIsFollowedLive(string script)
    {
        ToolRun.Json("train", "hmm", files.PathOf("c.txt"), "--states", "2", "--steps", "2", "--out", Output);
        const string Feed = "feed() { echo a; for i in $(seq 300); do [ -s seen ] && touch live && return; sleep 0.1; done; }";
        Assert.Equal(0, Shell($"{Feed}; {script}").Status);
        Assert.True(File.Exists(files.PathOf("live")));
    }

    [SkippableFact]
    public void TasksThatCannotJoinAreNoticed()
    {
        Assert.Contains("each would train alone", Shell($"export PMIX_RANK=0 SLURM_NTASKS=2; {Train} --out model").Error);
        Assert.False(File.Exists(Output));
        Assert.Contains("warning: srun", Shell($"export SLURM_STEP_NUM_TASKS=2; {Train} --out model").Error);
    }

    private TrainingResult<RankHmm> Run(
        RankHmmOptions options, Action<TrainingProgress>? watch = null, CancellationToken stop = default) =>
        RankHmm.Train(
            Corpus.Read(files.PathOf("c.txt")), options with { Rank = 2, OutputPath = Output }, new Watcher(watch), stop);

    private ToolRun Shell(string script)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "The scripts are for Linux.");
        string tool = $"marginalia() {{ dotnet '{typeof(Tool).Assembly.Location}' \"$@\"; }}";
        using Process shell = Process.Start(new ProcessStartInfo("sh", ["-c", $"{tool}; {script}"])
        {
            WorkingDirectory = files.PathOf(""),
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        return ToolRun.Finish(shell);
    }

    private sealed class Watcher(Action<TrainingProgress>? watch) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value) => watch?.Invoke(value);
    }
}
