using Marginalia.Tests.Models.Sequences;

namespace Marginalia.Tests.Distributions;

public sealed class EmissionTests : IDisposable
{
    private const double NaN = double.NaN;
    private static readonly double LogTwoPi = Math.Log(2 * Math.PI);
    private readonly TestFiles files = new();

    public static IEnumerable<object[]> Families =>
        from kind in Enum.GetValues<EmissionKind>().Where(kind => kind < EmissionKind.LogLikelihood)
        from prior in new[] { 0, 0.5 }
        select new object[] { kind, prior };

    public void Dispose() => files.Dispose();

    [Fact]
    public void DensitiesHaveTheirClosedForms()
    {
        static void Check(double expected, Dictionary<string, double[][]> tables, params double[][] steps) =>
            Close.Equal(expected, Hmm.Create([1], [[1]], tables).Score(SequenceData.FromValues(steps)).LogLikelihood, 1e-12);

        Check(Math.Log(0.2 * 0.3), new() { ["probabilities"] = [[0.2, 0.7, 0.5, 0]] }, [1, 0, NaN, 0]);
        Check(double.NegativeInfinity, new() { ["probabilities"] = [[0]] }, [1]);
        Check(Math.Log(8.0 / 6) - 2, new() { ["rates"] = [[2, 5]] }, [3, NaN]);
        Check(-0.5 * (LogTwoPi + Math.Log(4) + 1), new() { ["means"] = [[1e9, 0]], ["variances"] = [[4, 1]] }, [1e9 + 2, NaN]);

        // The inverse of [[2, 1], [1, 2]] is [[2, -1], [-1, 2]] / 3.
        Dictionary<string, double[][]> full = new() { ["means"] = [[1, 1]], ["covariances"] = [[2, 1, 1, 2]] };
        Check(-LogTwoPi - (0.5 * Math.Log(3)) - 1, full, [2, 3]);
        Check(-0.5 * (LogTwoPi + Math.Log(2) + 2), full, [NaN, 3], [NaN, NaN]);
        Check(
            Math.Log(0.25 + (0.75 * Math.Exp(-2))) - (0.5 * LogTwoPi),
            new() { ["weights"] = [[0.25, 0.75]], ["means"] = [[0], [2]], ["covariances"] = [[1], [1]] },
            [0]);

        // The means are 1 + 0.5 · 2 + 0.25 · 2 from the centre, and then 1 + 0.5 · 4.5 + 0.25 · 2.
        Check(
            -LogTwoPi - 2 - 0.5,
            new() { ["intercepts"] = [[1]], ["coefficients"] = [[0.5, 0.25]], ["covariances"] = [[1]], ["centre"] = [[2]] },
            [4.5],
            [2.75]);
    }

    [Fact]
    public void AGaussianWithGapsReachesTheClosedFormEstimate()
    {
        // Where only y has gaps, the estimate is x's own moments and the regression of y on x over the whole rows.
        SequenceData data = SequenceData.FromValues((double[][])[[0, 1], [1, 2], [2, 5], [3, 4], [6, NaN], [0, NaN]]);
        Hmm model =
            Hmm.Train(data, new HmmOptions { States = 1, Emission = EmissionKind.Gaussian, Steps = 600, Tolerance = 0 }).Model;
        const double Slope = 1.2, Variance = 26.0 / 6, Residual = 0.7;
        Close.Equal([2, 3 + (Slope * 0.5)], model.Table("means")[0], 1e-8, 0);
        Close.Equal(
            [Variance, Slope * Variance, Slope * Variance, Residual + (Slope * Slope * Variance)],
            model.Table("covariances")[0],
            1e-8,
            0);
    }

    [Theory]
    [InlineData(EmissionKind.Bernoulli, "probabilities")]
    [InlineData(EmissionKind.Poisson, "rates")]
    [InlineData(EmissionKind.DiagonalGaussian, "variances")]
    [InlineData(EmissionKind.Gaussian, "covariances")]
    [InlineData(EmissionKind.Autoregressive, "coefficients")]
    public void LabelledDrawsGiveBackTheirParameters(EmissionKind kind, string table)
    {
        Hmm truth = Truth(kind);
        SequenceData data = truth.Sample(20, new SampleOptions { MaxLength = 1000 });
        Hmm fitted = Hmm.Train(data, new HmmOptions { Emission = kind }).Model;
        Close.Equal(truth.Table(table), fitted.Table(table), 0.05, 0.04);
        Close.Equal(truth.Table("transition"), fitted.Table("transition"), 0, 0.02);
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void TheObjectiveNeverFallsAndTheStatesAreFound(EmissionKind kind, double prior)
    {
        Hmm truth = Truth(kind);
        SequenceData gold = truth.Sample(4, new SampleOptions { MaxLength = 150 });
        var random = new Random(1);
        SequenceData data = kind == EmissionKind.Categorical
            ? gold.WithLabels(null)
            : SequenceData.FromValues([.. Enumerable.Range(0, gold.Count)
            .Select(item =>
                gold.Values(item).Select(row => row.Select(value => random.Next(30) == 0 ? NaN : value).ToArray()).ToArray())]);
        var options = new HmmOptions
        {
            Emission = kind,
            States = 2,
            Prior = prior,
            Restarts = 2,
            Steps = 60,
            OutputPath = files.PathOf("model"),
        };
        Hmm model = Hmm.Train(data, options).Model;
        ChainTrainingTests.AssertNeverFalls(model);
        Assert.InRange(model.Evaluate(gold).OneToOne, truth.Evaluate(gold).OneToOne - 5, 100);
        Assert.Equal(model.Score(data).LogLikelihood, Model.Load<Hmm>(options.OutputPath).Score(data).LogLikelihood);

        ChainFilter filter = model.CreateFilter();
        Array.ForEach(data.Values(0), row => filter.Observe(row));
        data.Symbols(0).ToList().ForEach(symbol => filter.Observe(symbol));
        Close.Equal(model.Score(data).LogLikelihoods[0]!.Value, filter.LogLikelihood, 1e-11);
    }

    [Theory]
    [InlineData(EmissionKind.Categorical)]
    [InlineData(EmissionKind.Bernoulli)]
    [InlineData(EmissionKind.Poisson)]
    [InlineData(EmissionKind.Gaussian)]
    public void TheFamilyIsGuessedFromTheData(EmissionKind kind) =>
        Assert.Equal(kind, Hmm.Train(Truth(kind).Sample(5), new HmmOptions { Steps = 1 }).Model.Emission);

    [Fact]
    public void AFamilyOfYourOwnTrainsSavesAndLoads()
    {
        var family = new Exponential();
        Dictionary<string, double[][]> tables = new() { ["parameters"] = [[0.05], [5]], ["width"] = [[1]] };
        Hmm truth = Hmm.Create([0.5, 0.5], [[0.95, 0.05], [0.05, 0.95]], tables, family: family);
        SequenceData data = truth.Sample(1, new SampleOptions { MaxLength = 3000 }).WithLabels(null);
        Hmm model = Hmm.Train(data, new HmmOptions { Family = family, States = 2, OutputPath = files.PathOf("model") }).Model;
        Close.Equal([0.05, 5], [.. model.Table("parameters").Select(row => row[0]).Order()], 0.1, 0);
        Assert.Equal(model.Score(data).LogLikelihood, ChainModel.Load(files.PathOf("model"), family).Score(data).LogLikelihood);
        Assert.Contains("'exponential'", Assert.Throws<InputException>(() => Model.Load(files.PathOf("model"))).Message);
    }

    private static Hmm Truth(EmissionKind kind)
    {
        double[][] covariances = [[1, 0.5, 0.5, 2], [0.5, -0.2, -0.2, 1]];
        Dictionary<string, double[][]> tables = kind switch
        {
            EmissionKind.Categorical => new() { ["emission"] = [[0.7, 0.25, 0.05], [0.05, 0.15, 0.8]] },
            EmissionKind.Bernoulli => new() { ["probabilities"] = [[0.1, 0.8, 0.2], [0.9, 0.3, 0.7]] },
            EmissionKind.Poisson => new() { ["rates"] = [[1, 6], [5, 2]] },
            EmissionKind.DiagonalGaussian => new() { ["means"] = [[0, 100], [3, 98]], ["variances"] = [[1, 2], [0.5, 1]] },
            EmissionKind.Gaussian => new() { ["means"] = [[0, 100], [3, 98]], ["covariances"] = covariances },
            EmissionKind.GaussianMixture => new()
            {
                ["weights"] = [[0.3, 0.7], [0.5, 0.5]],
                ["means"] = [[0, 0], [3, 0], [9, 9], [9, 5]],
                ["covariances"] = [.. covariances, .. covariances],
            },
            _ => new()
            {
                ["intercepts"] = [[1, 0], [0, 1]],
                ["coefficients"] = [[0.8, 0.1, -0.3, 0.7], [-0.7, 0, 0.2, -0.6]],
                ["covariances"] = covariances,
                ["centre"] = [[0, 0]],
            },
        };
        return Hmm.Create(
            [0.5, 0.5], [[0.95, 0.05], [0.1, 0.9]], tables, kind == EmissionKind.Categorical ? Tables.Words(3) : null);
    }

    private sealed class Exponential : IEmissionFamily
    {
        public string Name => "exponential";

        public int ParameterCount => 1;

        public int StatisticCount => 1;

        public double LogDensity(ReadOnlySpan<double> parameters, ReadOnlySpan<double> observation) =>
            Math.Log(parameters[0]) - (parameters[0] * observation[0]);

        public void Statistics(ReadOnlySpan<double> observation, Span<double> statistics) => statistics[0] = observation[0];

        public void Estimate(double weight, ReadOnlySpan<double> statistics, Span<double> parameters) =>
            parameters[0] = weight / statistics[0];

        public void Sample(ReadOnlySpan<double> parameters, Random random, Span<double> observation) =>
            observation[0] = -Math.Log(1 - random.NextDouble()) / parameters[0];
    }
}
