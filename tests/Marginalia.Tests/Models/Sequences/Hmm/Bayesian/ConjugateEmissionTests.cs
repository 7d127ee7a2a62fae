using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Models.Sequences;

public class ConjugateEmissionTests
{
    public static TheoryData<EmissionKind> Kinds { get; } =
    [
        EmissionKind.Bernoulli, EmissionKind.Poisson, EmissionKind.Gaussian, EmissionKind.DiagonalGaussian,
        EmissionKind.Autoregressive,
    ];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheEvidenceIsTheProductOfOneStepPredictions(EmissionKind kind)
    {
        Observations data = Draw(kind);
        data.Values[4].Fill(double.NaN);
        NumberPrior prior = NumberPrior.For(kind, data, order: 2, null);
        Matrix<double> statistics = Matrix.Zeros<double>(prior.Features + 1, 1);
        Tally tally = prior.Track(data, statistics);
        double total = 0;
        for (int step = 0; step < data.Steps; step++)
        {
            total += tally.Predict(step, new double[1]);
            tally.Add(step, 0, 1);
        }

        Close.Equal(total, prior.LogEvidence(statistics), 1e-8);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void DrawnParametersAverageToTheExpectedAndThePredictiveDensities(EmissionKind kind)
    {
        const int Draws = 3000;
        Observations data = Draw(kind);
        NumberPrior prior = NumberPrior.For(kind, data, order: 1, null);
        FeatureBatch features = prior.DescribeAll(data);
        double[] statistics = new double[prior.Features];
        features.Dense.AddRowsTo(statistics);
        Posterior posterior = prior.Family.Fit(statistics);
        double[] weights = new double[prior.Features];
        double Density() => weights.Select((weight, feature) => weight * features.Dense[3, feature]).Sum();

        var random = new Random(1);
        double[] logs = [.. Enumerable.Range(0, Draws).Select(_ =>
        {
            posterior.WeighDraw(random, weights);
            return Density();
        })];
        posterior.Weigh(weights);
        Close.Equal(Density(), logs.Average(), 0, 0.06);
        Close.Equal(posterior.LogPredictive(features, 3), Math.Log(logs.Average(Math.Exp)), 0, 0.06);
    }

    [Fact]
    public void APoissonStatePredictsByTheNegativeBinomial()
    {
        var family = new PoissonFamily([4], shape: 2);
        var features = new FeatureBatch(family, new ItemBatch(Matrix.OfRows([[5]])), new Arena<double>());

        // Three counts that sum to 7 give a shape of 9 and a rate of 3.5.
        Close.Equal(NegativeBinomial.PMFLn(9, 3.5 / 4.5, 5), family.Fit([7, 3, 0]).LogPredictive(features, 0), 1e-10);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheBoundOfTwoStatesIsBelowTheEnumeratedEvidence(EmissionKind kind)
    {
        Observations data = Draw(kind, steps: 6);
        var model = new ChainComponents(NumberPrior.For(kind, data, 1, null), new FixedTransitions(0.5), data);
        double Joint(int[] path)
        {
            StateCounts counts = StateCounts.Zeros(2, model.Emissions.Features);
            model.Emissions.Add(
                new Steps(data, Enumerable.Range(0, 6).ToArray(), new Arena<double>()),
                Matrix.Of(6, 2, (step, state) => path[step] == state ? 1 : 0), counts.Emissions);
            return Math.Log(new TinyProblem(2, 1, 0.5, 1, new int[6]).Joint(path))
                + model.Emissions.LogEvidence(counts.Emissions);
        }

        double evidence = LogSpace.Sum([.. TinyProblem.AllPaths(2, 6).Select(Joint)]);
        var estimate =
            new VariationalEstimate(model, [0], model.First(2, 0, 6, 1, new RandomStream(1)), new Arena<double>());
        double last = double.NegativeInfinity;
        for (int step = 0; step < 20; step++)
        {
            Iteration iteration = estimate.Improve();
            Assert.InRange(iteration.Objective, last - 1e-8, evidence);
            (estimate, last) = ((VariationalEstimate)iteration.Next, iteration.Objective);
        }

        Assert.InRange(last, evidence - 5, evidence);
    }

    [Fact]
    public void WithMuchDataAnAutoregressionsPosteriorMeanIsTheLeastSquaresFit()
    {
        var random = new Random(1);
        List<double[]> rows = [[50, -3], [50, -3]];
        while (rows.Count < 5000)
        {
            rows.Add(
                [20 + (0.5 * rows[^1][0]) - (2 * rows[^2][1]) + Normal.Sample(
                    random, 0, 3), (0.02 * rows[^1][0]) - 4 + Normal.Sample(random, 0, 0.5)]);
        }

        var options = new HmmOptions { States = 1, Emission = EmissionKind.Autoregressive, Order = 2 };
        Hmm fitted = Hmm.Train(SequenceData.FromValues(rows), options).Model;
        Hmm posterior = Hmm.Train(SequenceData.FromValues(rows), options with { Method = TrainingMethod.Variational }).Model;
        foreach (string table in (string[])["intercepts", "coefficients", "covariances"])
        {
            Close.Equal(fitted.Table(table), posterior.Table(table), 0.01, 0.005);
        }
    }

    private static Observations Draw(EmissionKind kind, int steps = 30)
    {
        var random = new Random(7);
        return new Observations([0, steps])
        {
            Values = Matrix.Of(steps, 2, (_, column) => kind switch
            {
                EmissionKind.Bernoulli => random.Next(2),
                EmissionKind.Poisson => Poisson.Sample(random, 3 + column),
                _ => Normal.Sample(random, 10 * column, 1 + column),
            }),
        };
    }
}
