using System.Diagnostics;
using System.Text.Json;
using Marginalia.Cli;
using Marginalia.Tests.Contract;

namespace Marginalia.Tests.Cli;

/// <summary>Real processes under Open MPI, on this machine. They are skipped where it is not installed.</summary>
public sealed class MpiTests : IDisposable
{
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [SkippableTheory]
    [InlineData("rank-hmm gradient", 1e-4)]
    [InlineData("hmm em", 1e-8)]
    [InlineData("hdp-topics memoized", 1e-8)]
    public void TwoProcessesGiveTheResultOfOne(string name, double tolerance)
    {
        KindCase kind = KindCase.Named(name);
        ToolRun.Json(kind.Train(kind.Data, files.PathOf("one"), "--steps", "5"));
        using Process job = Start(2, kind.Train(kind.Data, files.PathOf("two"), "--steps", "5", "--json"));
        ToolRun run = ToolRun.Finish(job);
        Assert.True(run.Status == 0, run.Error);
        Assert.Equal(kind.Kind, JsonElement.Parse(run.Output).GetProperty("kind").GetString());
        double expected = kind.Score(files.PathOf("one"));
        Assert.Equal(expected, kind.Score(files.PathOf("two")), tolerance * Math.Abs(expected));
    }

    [SkippableFact]
    public void KillingOneProcessEndsTheJobAndAnyNumberResumesIt()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "The job's processes are found in /proc.");
        KindCase kind = KindCase.Named("lda svi");
        string[] Command(string model, params string[] more) => kind.Train(kind.Data, files.PathOf(model), more);
        using (Process job = Start(2, Command("killed", "--steps", "100000000", "--checkpoint-seconds", "0.05")))
        {
            SpinWait.SpinUntil(() => File.Exists(files.PathOf("killed")) || job.HasExited);
            string[] children = File.ReadAllText($"/proc/{job.Id}/task/{job.Id}/children").Trim().Split(' ');
            using Process second = Process.GetProcessById(Convert.ToInt32(children[1], null));
            second.Kill();
            Assert.NotEqual(0, ToolRun.Finish(job).Status);
        }

        // A limit that has passed takes no step, and so tells where the checkpoint stands.
        string steps = $"{ToolRun.Json(Command("killed", "--steps", "1", "--resume")).GetProperty("steps").GetInt32() + 5}";
        using Process resumed = Start(3, Command("killed", "--steps", steps, "--resume"));
        Assert.Equal(0, ToolRun.Finish(resumed).Status);
        ToolRun.Json(Command("unbroken", "--steps", steps));
        Assert.Equal(kind.Score(files.PathOf("unbroken")), kind.Score(files.PathOf("killed")), 1e-6);
    }

    [SkippableFact]
    public void ALauncherThatSpeaksOnlyPmixIsJoined()
    {
        KindCase kind = KindCase.Named("hmm gibbs");
        string[] withoutCount = ["env", "-u", "OMPI_COMM_WORLD_SIZE", "-u", "OMPI_COMM_WORLD_RANK"];
        using Process job = Start(2, kind.Train(kind.Data, files.PathOf("never")), withoutCount);
        Assert.Contains("cannot be split", ToolRun.Finish(job).Error);
    }

    [SkippableFact]
    public void AnErrorIsToldOnce()
    {
        KindCase kind = KindCase.Named("hmm gibbs");
        using Process job = Start(2, kind.Train(kind.Data, files.PathOf("never")));
        ToolRun run = ToolRun.Finish(job);
        Assert.Equal(2, run.Status);
        Assert.Single(run.Error.Split('\n'), line => line.Contains("cannot be split"));
    }

    private static Process Start(int count, string[] arguments, params string[] wrapper)
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        Skip.IfNot(folders.Any(folder => File.Exists(Path.Combine(folder, "ompi_info"))), "Install Open MPI.");
        string[] loopback =
            ["--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo", "--mca", "oob_tcp_if_include", "lo"];
        string[] launch =
        [
            "-n", $"{count}", "--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1",
            .. OperatingSystem.IsLinux() ? loopback : [],
            .. Environment.IsPrivilegedProcess ? (string[])["--allow-run-as-root"] : [],
            .. wrapper, "dotnet", typeof(Tool).Assembly.Location, .. arguments,
        ];
        return Process.Start(new ProcessStartInfo("mpirun", launch)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
    }
}
