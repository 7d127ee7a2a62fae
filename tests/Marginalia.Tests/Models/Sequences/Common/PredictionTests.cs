using System.Text.Json;
using Marginalia.Tests.Cli;
using Marginalia.Tests.Contract;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>Surprisals, forecasts and filters, against closed forms and sums over paths.</summary>
public sealed class PredictionTests : IDisposable
{
    private static readonly string Two = TestFiles.Fixture("Reading/two.json");
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("hmm em")]
    [InlineData("hsmm em")]
    [InlineData("hhmm em")]
    [InlineData("lowrank-hmm")]
    [InlineData("rank-hmm em")]
    [InlineData("block-hmm")]
    [InlineData("lds vb")]
    public void SurprisalsSumToEachLikelihoodAndEveryChainForecasts(string name)
    {
        KindCase kind = KindCase.Named(name);
        string model = files.PathOf("model");
        ToolRun.Json(kind.Train(kind.Data, model, "--steps", "2"));
        JsonElement each = ToolRun.Json("score", model, kind.Data, "--each").GetProperty("log_likelihoods");
        JsonElement steps = ToolRun.Json("score", model, kind.Data, "--by-word").GetProperty("surprisals");
        Assert.All(each.EnumerateArray().Zip(steps.EnumerateArray()), pair =>
            Assert.Equal(-pair.First.GetDouble(), pair.Second.EnumerateArray().Sum(step => step.GetDouble()), 1e-3));
        Assert.Equal(1 + (3 * each.GetArrayLength()), ToolRun.Of("decode", model, kind.Data, "--forecast", "3").Lines.Length);
    }

    [Fact]
    public void ASurprisalIsTheChangeInThePrefixsLikelihood()
    {
        ChainModel model = Model.Load<ChainModel>(Two);
        double[] values = [0.3, 2.5, double.NaN, 9, -1];
        double Prefix(int length) => length == 0 ? 0 : model.Score(SequenceData.FromSeries(values[..length])).LogLikelihood;
        double[] surprisals = model.Surprisals(SequenceData.FromSeries(values))[0];
        Assert.All(surprisals.Index(), step => Assert.Equal(Prefix(step.Index) - Prefix(step.Index + 1), step.Item, 1e-10));
    }

    [Fact]
    public void AForecastIsTheMixtureThatTheTransitionsGive()
    {
        string[] last =
            ToolRun.Of("decode", Two, TestFiles.Fixture("Results/two-steps.csv"), "--forecast", "20").Lines[^1].Split(',');
        double[] numbers = Array.ConvertAll(last, cell => JsonElement.Parse(cell).GetDouble());
        Assert.Equal(1.119344, numbers[2], 1e-6);
        double Below(
            double value) => Normal.CDF(0, 1, value) + (numbers[2] / 2 * (Normal.CDF(2, 1, value) - Normal.CDF(0, 1, value)));
        Assert.Equal(0.025, Below(numbers[3]), 1e-9);
        Assert.Equal(0.975, Below(numbers[4]), 1e-9);
    }

    [Fact]
    public void ASwitchingAutoregressionHasTheMomentsOfAllItsPaths()
    {
        double[][] moves = [[0.8, 0.2], [0.4, 0.6]];
        (double[] shifts, double[][] slopes, double[] noise) = ([1, -2], [[0.5, 0.2], [-0.7, 0.1]], [1, 3]);
        Hmm model = Hmm.Create([0.5, 0.5], moves, new Dictionary<string, double[][]>
        {
            ["intercepts"] = [[shifts[0]], [shifts[1]]],
            ["coefficients"] = slopes,
            ["centre"] = [[0.7]],
            ["covariances"] = [[noise[0]], [noise[1]]],
        });
        SequenceData past = SequenceData.FromSeries([0.0, 1.5, 4]);
        double[] now = model.Posteriors(past)[0][^1];

        // Along one path, each value is a constant plus a weighted sum of the three unit noises.
        (double mean, double square) = (0, 0);
        for (int path = 0; path < 16; path++)
        {
            (double chance, double[] earlier, double[] latest) = (now[path & 1], [1.5, 0, 0, 0], [4, 0, 0, 0]);
            for (int step = 1; step <= 3; step++)
            {
                int state = (path >> step) & 1;
                chance *= moves[(path >> (step - 1)) & 1][state];
                double[] next =
                    [.. latest.Zip(earlier, (first, second) => (slopes[state][0] * first) + (slopes[state][1] * second))];
                (next[0], next[step]) = (next[0] + shifts[state], Math.Sqrt(noise[state]));
                (earlier, latest) = (latest, next);
            }

            (mean, square) = (mean + (chance * latest[0]), square + (chance * latest.Sum(term => term * term)));
        }

        ForecastStep third = model.Forecast(past, 3)[0][2];
        Assert.Equal(mean, third.Means[0], 1e-10);
        Assert.Equal(Math.Sqrt(square - (mean * mean)), third.Deviations[0], 1e-10);
    }

    [Theory]
    [InlineData("Reading/two.json")]
    [InlineData("Results/walk.json")]
    public void AFilterKeepsABeliefForEachId(string model)
    {
        ToolRun Filter(string data, params string[] more) => ToolRun.Of(
            ["filter", TestFiles.Fixture(model), TestFiles.Fixture($"Results/{data}.csv"), "--sequence-column", "id", .. more]);
        Assert.Equal(Filter("grouped").Lines.Order(), Filter("interleaved").Lines.Order());
        Assert.Contains("--max-ids", Filter("interleaved", "--max-ids", "1").Error);
    }

    [Fact]
    public void AForecastCanHaveTheUsersOwnIds()
    {
        string[] decode =
        [
            "decode", TestFiles.Fixture("Results/walk.json"), TestFiles.Fixture("Results/ids.csv"),
            "--sequence-column", "id", "--forecast", "1",
        ];
        Assert.Equal(["0", "1"], ToolRun.Of(decode).Lines[1..].Select(line => line.Split(',')[0]));
        Assert.Equal(["2", "1"], ToolRun.Of([.. decode, "--ids"]).Lines[1..].Select(line => line.Split(',')[0]));
        Assert.Equal("""["2","1"]""", ToolRun.Json(decode).GetProperty("ids").GetRawText());
    }
}
