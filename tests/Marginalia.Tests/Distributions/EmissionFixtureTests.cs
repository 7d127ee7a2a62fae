using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Distributions;

/// <summary>Saved models of each form of emission, each trained for three steps. The last is from the first release.</summary>
public sealed class EmissionFixtureTests : IDisposable
{
    private const string Runs = "--sequence-column id --states 2 --restarts 1";
    private const string Moves = "step=gamma,angle=von-mises";
    private readonly TestFiles files = new();

    public static TheoryData<string, string, double> Saved => new()
    {
        { "hmm-columns", $"hmm {Runs} --emission {Moves},depth=student-t,ground=categorical", -642.768796 },
        { "hmm-covariates", $"hmm {Runs} --emission step=gamma --covariates depth", -126.588188 },
        { "hsmm-covariates", $"hsmm {Runs} --max-duration 3 --columns step --covariates depth", -147.322875 },
        { "hmm-degrees", $"hmm {Runs} --columns depth --emission von-mises-degrees", -239.040726 },
        { "mixture-columns", $"mixture --components 2 --restarts 1 --emission {Moves},depth=student-t", -572.896528 },
        { "dp-mixture-columns", "dp-mixture --method vb --components 3 --emission depth=gaussian,ground=categorical",
            -414.278795 },
        { "dp-mixture-gaps", "dp-mixture --method gibbs --columns step,angle", -276.752182 },
        { "mixture-diagonal-gaps", "mixture --components 2 --restarts 1 --columns step,angle", -373.047763 },
    };

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Saved))]
    public void ItOpensAnswersAndResumes(string name, string command, double logLikelihood)
    {
        (string saved, string data) = (TestFiles.Fixture($"Emissions/{name}.v1.safetensors"), TestFiles.Fixture("tracks.csv"));
        Model.Load(saved).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(saved), File.ReadAllBytes(files.PathOf("again")));
        Close.Equal(logLikelihood, ToolRun.Json("score", saved, data).GetProperty("log_likelihood").GetDouble(), 0, 1e-6);

        File.Copy(saved + ".checkpoint", files.PathOf("model.checkpoint"));
        var resumed =
            ToolRun.Json(["train", .. command.Split(' '), data, "--out", files.PathOf("model"), "--resume", "--steps", "4"]);
        Assert.Equal(4, resumed.GetProperty("steps").GetInt32());
    }
}
