using System.Text.Json;
using Marginalia.Numerics;
using Marginalia.Storage;
using Marginalia.Tests.Cli;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>Transitions that depend on covariates, against a multinomial logit that is written out.</summary>
public sealed class CovariateTests : IDisposable
{
    private static readonly double[] Start = [0.5, 0.3, 0.2];
    private static readonly double[] Means = [0, 2, 5];
    private static readonly double[][] AtCentre = [[0.7, 0.2, 0.1], [0.2, 0.8, 0], [0.15, 0.25, 0.6]];
    private static readonly double[][] Slopes = [[0, 0, 1, 0, -0.5, 0.02], [-1, 0.01, 0, 0, 0, 0], [0.5, 0, 0, -0.02, 0, 0]];
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(1.0)]
    [InlineData(1e-4)]
    public void EveryQueryEqualsEnumeration(double variance)
    {
        // At the small variance, the step from state 1 to 2 is impossible and the recursions fall back on logarithms.
        double[][] rows = [[0.3, double.NaN, 70], [2, 1, 160], [5, -0.4, 20], [double.NaN, 2, 100], [1.2, -1, 130]];
        MarkovModel model = Truth(variance);
        SequenceData data = Named(rows);
        (int[] Path, double Log)[] paths =
            [.. Items.Assignments(rows.Length, 3).Select(path => (path, path.Select((state, step) =>
            Math.Log(step == 0 ? Start[state] : Moves(path[step - 1], rows[step])[state]) + Emitted(state, rows[step], variance))
                .Sum()))];
        double total = LogSpace.Sum([.. paths.Select(path => path.Log)]);
        double[] shares = [.. paths.Select(path => Math.Exp(path.Log - total))];

        Close.Equal(total, model.Score(data).LogLikelihood, 1e-12);
        Close.Equal(
            [.. rows.Select(
                (_, step) => Means.Select((_, state) => shares.Where((_, at) => paths[at].Path[step] == state).Sum()).ToArray())],
            model.Posteriors(data)[0],
            0,
            1e-9);
        Assert.Equal(paths.MaxBy(path => path.Log).Path, model.Decode(data)[0]);
        Close.Equal(
            paths.Select(path => path.Log).OrderDescending().Take(4),
                model.BestPaths(data, 4)[0].Select(path => path.LogProbability), 1e-12, 0);
        Close.Equal(-shares.Sum(share => share > 0 ? share * Math.Log(share) : 0), model.Entropies(data)[0]!.Value, 0, 1e-8);
        int[] best = model.Decode(data)[0];
        Close.Frequency(shares.Max(), model.SamplePaths(data, 2000)[0].Count(path => path.SequenceEqual(best)), 2000);

        ChainFilter filter = model.CreateFilter();
        Array.ForEach(rows, row => filter.Observe(row));
        Close.Equal(total, filter.LogLikelihood, 1e-12);
        filter.Expect(3, 40);
        Close.Equal(filter.Probabilities.Select((share, from) => share * Moves(from, [0, 3, 40])[1]).Sum(),
            filter.PredictStates()[1], 1e-9);
        Close.Equal(Moves(2, [0, 3, 40]), model.TransitionAt(3, 40)[2], 1e-12, 0);
    }

    [Fact]
    public void ALongSequenceInPiecesEqualsThePlainRecursions()
    {
        SequenceData data = Draw(Truth(), 5000);
        double[][] rows = data.Values(0);
        double[][] beliefs = new double[rows.Length][];
        double total = 0;
        for (int step = 0; step < rows.Length; step++)
        {
            double[] joint = [.. Means.Select((_, to) => Math.Exp(Emitted(to, rows[step], 1))
                * (step == 0 ? Start[to] : beliefs[step - 1].Select((share, from) => share * Moves(from, rows[step])[to])
                    .Sum()))];
            total += Math.Log(joint.Sum());
            beliefs[step] = [.. joint.Select(weight => weight / joint.Sum())];
        }

        for (int step = rows.Length - 2; step >= 0; step--)
        {
            double[][] pairs =
                [.. beliefs[step].Select((share, from) => Moves(from, rows[step + 1]).Select(move => share * move).ToArray())];
            beliefs[step] = [.. pairs.Select(
                row => row.Select((pair, to) => pair * beliefs[step + 1][to] / pairs.Sum(all => all[to])).Sum())];
        }

        Close.Equal(total, Truth().Score(data).LogLikelihood, 1e-11);
        Close.Equal(beliefs, Truth().Posteriors(data)[0], 0, 1e-9);
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(1e-4)]
    public void ASemiMarkovModelEqualsASumOverItsStays(double variance)
    {
        double[][] rows = [[0.3, 0, 70], [2, 1, 160], [5, -0.4, 20], [4, 2, 100], [1.2, -1, 130]];
        var model = (Hsmm)Truth(variance, semi: true);
        Matrix<double> stays = model.Tables.Durations!.Table();

        // The weight of the rest of the sequence, given that a stay in a state begins at a step.
        double Rest(int state, int first) =>
            LogSpace.Sum([.. Enumerable.Range(1, Math.Min(3, rows.Length - first)).Select(length =>
            Math.Log(stays[state, length - 1]) + rows[first..(first + length)].Sum(row => Emitted(state, row, variance))
                + (first + length == rows.Length ? 0 : Entering(Moves(state, rows[first + length]), first + length)))]);
        double Entering(double[] chances, int step) =>
            LogSpace.Sum([.. chances.Select((chance, to) => Math.Log(chance) + Rest(to, step))]);

        Close.Equal(Entering(Start, 0), model.Score(Named(rows)).LogLikelihood, 1e-12);
        Close.Equal(Entering(Start, 0),
            LogSpace.Sum([.. model.BestPaths(Named(rows), 5000)[0].Select(path => path.LogProbability)]), 1e-12);
        Assert.All(model.Posteriors(Named(rows))[0], shares => Close.Equal(1, shares.Sum(), 1e-9));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TrainingRisesToAMaximumNearTheTruth(bool semi)
    {
        MarkovModel truth = Truth(0.3, semi);
        SequenceData data = Draw(truth, 4500);
        string path = files.PathOf("model");
        MarkovModel flat = Truth(0.3, semi, [.. Slopes.Select(row => new double[6])]);
        MarkovModel model = semi
            ? Hsmm.Train(data, new() { Initial = flat, Frozen = FrozenTables.Duration, OutputPath = path }).Model
            : Hmm.Train(data, new() { Initial = flat, Tolerance = 1e-10, OutputPath = path }).Model;
        ChainTrainingTests.AssertNeverFalls(model);
        double best = Model.Load<MarkovModel>(path).Score(data).LogLikelihood;
        Assert.InRange(best - truth.Score(data).LogLikelihood, 0, 25);
        Close.Equal(Slopes, model.Table("transition_slopes"), 0.3, 0.25);
        Assert.Equal(0, model.TransitionAt(2, 0)[1][2]);
        foreach ((int place, double change) in semi ? [] : new[] { (2, 0.003), (2, -0.003), (5, 1e-4), (5, -1e-4) })
        {
            ModelFile file = ModelFile.Read(path);
            file.Table<double>("transition_slopes", 3, 6, "")[0, place] += change;
            Assert.True(new Hmm(file).Score(data).LogLikelihood < best);
        }
    }

    [Fact]
    public void TheToolTrainsOnCovariatesAndNamesAGap()
    {
        IEnumerable<string> lines = Draw(Truth(0.3), 1500).Values(0)
            .Select(row => FormattableString.Invariant($"{row[2]},{row[0]},7,{row[1]}")).Prepend("depth,x,other,wind");
        (string data, string model) = (files.Write("rows.csv", string.Join('\n', lines)), files.PathOf("model"));
        ToolRun.Json(["train", "hmm", data, "--columns", "x", "--covariates", "wind,depth", "--states", "3", "--out", model]);
        double fitted = ToolRun.Json(["score", model, data]).GetProperty("log_likelihood").GetDouble();
        Assert.InRange(
            fitted - ToolRun.Json(["score", files.PathOf("truth.json"), data]).GetProperty("log_likelihood").GetDouble(), 0, 30);
        Assert.Equal(1500, ToolRun.Of(["filter", model, data]).Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Length);
        string along = files.Write("along.csv", "depth,wind\n90,1\n80,2\n");
        Assert.EndsWith(",2,80", ToolRun.Of("sample", model, "--along", along).Output.TrimEnd());
        Assert.Equal(0, ToolRun.Of("report", model, data, "--out", files.PathOf("page.html")).Status);
        string gap = files.Write("gap.csv", "x,wind,depth\n1,,2\n2,1,3\n1,NA,2\n");
        Assert.Contains("gap.csv:4: The covariate 'wind' is missing", ToolRun.Of(["decode", model, gap]).Error);
        Assert.Contains(
            "em or map", ToolRun.Of(["train", "hmm", data, "--covariates", "wind", "--method", "vb", "--out", model]).Error);
    }

    private static double[] Moves(int from, double[] row)
    {
        double[] weights = [.. AtCentre[from].Select((chance, to) =>
            chance * Math.Exp((Slopes[from][2 * to] * row[1]) + (Slopes[from][(2 * to) + 1] * (row[2] - 100))))];
        return [.. weights.Select(weight => weight / weights.Sum())];
    }

    private static double Emitted(int state, double[] row, double variance) =>
        double.IsNaN(row[0]) ? 0 : Normal.PDFLn(Means[state], Math.Sqrt(variance), row[0]);

    private static SequenceData Named(double[][] rows) => SequenceData.FromRows(rows).WithColumns("x", "wind", "depth");

    private static SequenceData Draw(MarkovModel model, int steps)
    {
        var random = new RandomStream(1);
        double[][] rows =
            [.. Enumerable.Range(0, steps).Select(_ => new[] { 0, random.NextNormal(), 100 + (50 * random.NextNormal()) })];
        return model.SampleAlong(Named(rows)).WithLabels(null);
    }

    private MarkovModel Truth(double variance = 1, bool semi = false, double[][]? slopes = null)
    {
        Dictionary<string, object> tables = new()
        {
            ["kind"] = semi ? "hsmm" : "hmm",
            ["columns"] = new[] { "x" },
            ["covariates"] = new[] { "wind", "depth" },
            ["start"] = Start,
            ["transition"] = AtCentre,
            ["transition_slopes"] = slopes ?? Slopes,
            ["covariate_centre"] = new[] { 0, 100 },
            ["means"] = Means.Select(mean => new[] { mean }),
            ["variances"] = Means.Select(_ => new[] { variance }),
        };
        if (semi)
        {
            (tables["max_duration"], tables["duration_rates"]) = (3, new[] { 0.5, 1, 2 });
        }

        return Model.Load<MarkovModel>(files.Write("truth.json", JsonSerializer.Serialize(tables)));
    }
}
