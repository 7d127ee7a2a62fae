using System.Globalization;
using System.Text.Json;
using Marginalia.Benchmarks.Recovery;
using Marginalia.Benchmarks.Synthetic;
using Marginalia.Tests.Cli;
using Marginalia.Tests.Contract;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Learning;

/// <summary>With no flags, training finds what is there, and says when it may not have.</summary>
public sealed class RecoveryTests : IDisposable
{
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("hmm", EmissionKind.Gaussian, 3, 1, 2500, 0.6, 150)]
    [InlineData("hmm", EmissionKind.Gaussian, 8, 2, 800, 4, 3)]
    [InlineData("hmm", EmissionKind.Categorical, 3, 1, 1500, 1, 60)]
    [InlineData("hsmm", EmissionKind.Gaussian, 2, 1, 400, 1.5, 12)]
    [InlineData("hdp-hmm", EmissionKind.Poisson, 3, 2, 900, 1, 60)]
    [InlineData("mixture", EmissionKind.Gaussian, 12, 2, 900, 6, 1)]
    [InlineData("dp-mixture", EmissionKind.Gaussian, 6, 20, 120, 8, 1)]
    [InlineData("mfa", EmissionKind.Gaussian, 3, 6, 300, 8, 1)]
    public void TheDefaultsRecoverAKnownModel(
        string kind, EmissionKind family, int size, int columns, int rows, double separation, double stay)
    {
        var recovery = new ComponentRecovery(new RecoveryCase(kind, Seed: 1)
        {
            Family = family,
            Size = size,
            Columns = columns,
            Rows = rows,
            Separation = separation,
            Stay = stay,
            IsScaled = family == EmissionKind.Gaussian,
        });
        Verdict chosen = recovery.Run(isSizeGiven: false);
        Assert.True(chosen.IsRecovered && chosen.Found.Size == size, chosen.ToString());
        if (kind is "hmm" or "hsmm" or "mixture")
        {
            Verdict given = recovery.Run(isSizeGiven: true);
            Assert.True(given.IsRecovered, given.ToString());
        }
    }

    // The log-likelihoods are those of an independent EM from the truth.
    [Theory]
    [InlineData("level-shift.csv", "--columns x", -2840.34)]
    [InlineData("coin-shift.csv", "--columns x --states 2", -1320.72)]
    [InlineData("gc-blocks.txt", "--format characters --states 2", -8232.98)]
    public void LongStaysOfLikeStatesAreFound(string name, string flags, double logLikelihood)
    {
        JsonElement trained = Train("hmm", Case(name), flags);
        Assert.Equal(2, trained.GetProperty("components").GetInt32());
        Assert.Equal(logLikelihood, ToolRun.Json("score", Saved, Case(name)).GetProperty("log_likelihood").GetDouble(), 0.1);
    }

    [Theory]
    [InlineData("")]
    [InlineData("--method vb --components 30")]
    public void SmallClustersInManyColumnsStayApart(string flags) =>
        Assert.Equal(10, Train("dp-mixture", Case("separated.csv"), flags).GetProperty("components").GetInt32());

    [Theory]
    [InlineData(7)]
    [InlineData(null)]
    public void StatesThatDifferOnlyInTheirContextAreFound(int? states)
    {
        // Two cycles of three letters and one random state. All that is left to chance is the first letter and a third of the
        // lines.
        SequenceData data = HiddenChains.Patterns(21, 30, 39, seed: 2);
        TrainingResult<Hmm> result = Hmm.Train(data, new HmmOptions { States = states });
        Assert.Equal(7, result.Model.States);
        Assert.InRange(result.Summary.Objective, -0.31, 0);
    }

    [Fact]
    public void AShortSeriesKeepsItsTrendAndSeason()
    {
        SequenceData data = SequenceData.Read(Case("monthly.csv"));
        double[][] next = SequenceData.Read(Case("monthly-next.csv")).Values(0);
        LdsStep[] forecast = Lds.Train(data, new() { OutputPath = Saved }).Model.Forecast(data, next.Length)[0];
        double error = Math.Sqrt(forecast.Zip(next, (step, truth) => Math.Pow(step.Outputs[0].Mean - truth[0], 2)).Average());
        Assert.InRange(error, 0, 3.7);

        // The fit that was chosen is a point, and a resumed run must know that.
        byte[] whole = File.ReadAllBytes(Saved);
        Lds.Train(data, new() { OutputPath = Saved, Resume = true });
        Assert.Equal(whole, File.ReadAllBytes(Saved));
    }

    [Theory]
    [InlineData("hmm", "--states 3")]
    [InlineData("hmm", "--states 3 --method vb")]
    [InlineData("mixture", "--components 3")]
    public void StatesAreNumberedByTheirMeansWhateverTheSeed(string kind, string flags)
    {
        string path = Write(300, (step, random) => (10 * (((step / 20) + 1) % 3)) + random.NextDouble());
        foreach (int seed in (int[])[1, 2, 3])
        {
            Train(kind, path, $"{flags} --seed {seed}");
            double[][] means = Model.Load(Saved) is Hmm chain ? chain.Table("means") : Model.Load<Mixture>(Saved).Table("means");
            Assert.Equal([0, 10, 20], means.Select(mean => Math.Floor(mean[0])));
        }
    }

    [Theory]
    [InlineData("hmm", "--max-states 2", "Raise --max-states")]
    [InlineData("mixture", "--max-components 2", "Raise --max-components")]
    [InlineData("dp-mixture", "--max-components 2", "Raise --max-components")]
    [InlineData("hmm", "--states 4", "collapsed to its floor: state 3 in column 'x'")]
    [InlineData("mixture", "--components 4", "collapsed to its floor: cluster 3 in column 'x'")]
    public void ADoubtfulFitSaysSo(string kind, string flags, string warning)
    {
        // Three levels with noise, and one at which the sensor is stuck.
        string path = Write(400, (step, random) => (10 * (step / 20 % 4)) + (step / 20 % 4 == 3 ? 0 : random.NextDouble()));
        Assert.Contains(WarningsOf(Train(kind, path, flags)), line => line.Contains(warning, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("mixture", "gaussian", false)]
    [InlineData("mixture", "diagonal-gaussian", false)]
    [InlineData("dp-mixture", "gaussian", false)]
    [InlineData("dp-mixture", "diagonal-gaussian", false)]
    [InlineData("mixture", "gaussian", true)]
    [InlineData("dp-mixture", "gaussian", true)]
    public void AColumnThatSaysNothingLeavesTheClustersAlone(string kind, string family, bool isCopy)
    {
        var random = new Random(1);
        IEnumerable<string> lines = Enumerable.Range(0, 300).Select(row => Normal.Sample(random, 5 * (row % 2), 1))
            .Select(x => FormattableString.Invariant($"{x},{(isCopy ? (1.8 * x) + 32 : 7)}"));
        string path = files.Write("data.csv", $"x,y\n{string.Join('\n', lines)}\n");
        Assert.Equal(2, Train(kind, path, $"--emission {family}").GetProperty("components").GetInt32());
    }

    [Theory]
    [InlineData(false, EmissionKind.Gaussian)]
    [InlineData(true, EmissionKind.Poisson)]
    public void RoundedReadingsAreNotTakenForCounts(bool areCounts, EmissionKind family)
    {
        string path = Write(400, (step, random) => areCounts
            ? Poisson.Sample(random, step / 4 % 2 == 0 ? 3 : 15)
            : Math.Round(Normal.Sample(random, step / 40 % 2 == 0 ? 7 : 9, 0.6)));
        Train("hmm", path, "--states 2");
        Train("hmm", path, "--states 2 --resume");
        Assert.Equal(family, Model.Load<Hmm>(Saved).Emission);
    }

    [Fact]
    public void StatesThatOnlyImitateADriftOrASpreadAreDoubted()
    {
        double level = 0;
        string drifting = Write(400, (_, random) => level = (0.8 * level) + Normal.Sample(random, 0, 1));
        Assert.Contains("drift", string.Concat(WarningsOf(Train("hmm", drifting, "--states 3"))));
        string spread = Write(400, (_, random) => Poisson.Sample(random, random.Next(2) == 0 ? 2 : 12));
        Assert.Contains("about the next", string.Concat(WarningsOf(Train("hmm", spread, "--max-states 3 --emission poisson"))));
    }

    [Fact]
    public void StartsDisagreeOnlyWhereThereIsNothingToFind()
    {
        Assert.Empty(WarningsOf(Train("hmm", Case("level-shift.csv"), "--columns x --states 2")));

        // Three clusters can share four like groups in three ways.
        string path = Write(400, (step, _) => (10 * (step % 4)) + (step / 4 / 100.0));
        Assert.Contains(WarningsOf(Train("mixture", path, "--components 3")), line =>
            line.StartsWith("The starts", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("hmm", "--states 2")]
    [InlineData("mixture", "--components 2")]
    public void ASearchOnASampleGivesOneModelHoweverItIsRun(string kind, string flags)
    {
        // Too many rows to search them all, and states so alike that the run has to leap.
        string path = Write(20_000, (step, random) => (step / 3 % 2) + random.NextDouble() + random.NextDouble());
        string[] Command(string model, string more) =>
            ["train", kind, path, "--out", files.PathOf(model), .. $"{flags} --restarts 2 --tolerance 0 {more}".Split(' ')];
        JsonElement whole = ToolRun.Json(Command("whole", "--steps 8 --threads 2"));
        ToolRun.Json(Command("resumed", "--steps 3 --threads 1"));
        ToolRun.Json(Command("resumed", "--steps 8 --resume"));
        Assert.Equal(File.ReadAllBytes(files.PathOf("whole")), File.ReadAllBytes(files.PathOf("resumed")));

        ToolRun[] split = ThreadProcesses.RunTool(2, [.. Command("split", "--steps 8"), "--json"]);
        double shared = JsonElement.Parse(split[0].Output).GetProperty("objective").GetDouble();
        Close.Equal(whole.GetProperty("objective").GetDouble(), shared, 1e-7);
    }

    [Fact]
    public void ASearchThatIsCancelledLeavesAUsableModel()
    {
        SequenceData data = SequenceData.Read(Case("level-shift.csv"), new() { Columns = ["x"] });
        var cancelled = new CancellationToken(canceled: true);
        MarkovModel[] models =
        [
            Hmm.Train(data, null, null, cancelled).Model, Hsmm.Train(data, null, null, cancelled).Model,
            HdpHmm.Train(data, null, null, cancelled).Model,
        ];
        Assert.All(models, model => Assert.True(double.IsFinite(model.Score(data).LogLikelihood)));
    }

    private string Saved => files.PathOf("model");

    private static string Case(string name) => TestFiles.Fixture(Path.Combine("Recovery", name));

    private static string[] WarningsOf(JsonElement trained) =>
        trained.TryGetProperty("warnings", out JsonElement lines)
            ? [.. lines.EnumerateArray().Select(line => line.GetString()!)]
            : [];

    private JsonElement Train(string kind, string path, string flags) =>
        ToolRun.Json(["train", kind, path, "--out", Saved, .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

    private string Write(int rows, Func<int, Random, double> value)
    {
        var random = new Random(1);
        IEnumerable<string> lines =
            Enumerable.Range(0, rows).Select(row => value(row, random).ToString(CultureInfo.InvariantCulture));
        return files.Write("data.csv", $"x\n{string.Join('\n', lines)}\n");
    }
}
