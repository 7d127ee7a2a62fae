using Marginalia.Benchmarks.Synthetic;
using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Models.Common;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra.Double;

namespace Marginalia.Tests.Models.Mixtures;

public class MfaTests
{
    private static readonly Dataset Clusters = VariationalData.Clusters(100, seed: 1);

    private static Mfa Trained => field ??= Mfa.Train(Clusters).Model;

    [Fact]
    public void WithNoOptionsItFindsSixClustersAndTheirDimensions()
    {
        Assert.Equal(VariationalData.ClusterDimensions, Trained.Dimensions.OrderDescending());
        Assert.InRange(Trained.Evaluate(Clusters).OneToOne, 99, 100);
        Assert.All(Trained.Noise, noise => Assert.InRange(noise, 0.006, 0.015));
    }

    [Fact]
    public void ItFindsClustersInRowsThatNoSingleCutWouldSeparate() =>
        Assert.Equal(18, Mfa.Train(VariationalData.Grid(1)).Model.Components);

    [Fact]
    public void MissingValuesAndOtherUnitsDoNotHideTheClusters()
    {
        static double[] Convert(double[] row) => [.. row.Select((value, column) => 1e6 + (value * Math.Pow(10, column - 4)))];
        double[][] rows = Ascent.WithGaps(RowsOf(Clusters).Select(Convert), 0.05, new(1));
        Assert.Equal(VariationalData.ClusterDimensions, Mfa.Train(Dataset.FromRows(rows)).Model.Dimensions.OrderDescending());
    }

    [Fact]
    public void ScoresAndResponsibilitiesAreThoseOfGaussiansWithTheMissingColumnsLeftOut()
    {
        double[][] rows = Ascent.WithGaps(RowsOf(Clusters).Where((_, row) => row % 20 == 0), 0.3, new(2));
        Score score = Trained.Score(Dataset.FromRows(rows));
        IReadOnlyList<FactorAssignment> assignments = Trained.Decode(Dataset.FromRows(rows));
        foreach ((int place, double[] row) in rows.Index())
        {
            int[] seen = [.. Enumerable.Range(0, row.Length).Where(column => !double.IsNaN(row[column]))];
            double[] logs = [.. Trained.Weights.Select((weight, component) =>
            {
                var loadings = DenseMatrix.OfRowArrays(seen.Select(column => Trained.Loadings(component)[column]));
                var covariance = loadings.TransposeAndMultiply(loadings)
                    + DenseMatrix.OfDiagonalArray([.. seen.Select(column => Trained.Noise[column])]);
                var gap = DenseVector.OfEnumerable(seen.Select(column => row[column] - Trained.Mean(component)[column]));
                double distance = gap * covariance.Solve(gap);
                return Math.Log(weight) - (((seen.Length * Small.LogTwoPi) + covariance.Cholesky().DeterminantLn + distance) / 2);
            })];
            Close.Equal(LogSpace.Normalise(logs), score.LogLikelihoods[place]!.Value, 1e-9, 1e-9);
            Close.Equal(logs, assignments[place].Probabilities, 1e-8, 1e-12);
        }
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(false, 0.2)]
    [InlineData(true, 0.1)]
    public void TheBoundNeverFalls(bool isPoint, double gaps) => Property.HoldsForSeeds(random =>
    {
        MfaEstimate start =
            Start(Ascent.WithGaps(RowsOf(VariationalData.Clusters(12, random.Next())), gaps, random), 3, isPoint, random);
        (FactorMixture mixture, List<double> bounds) = (start.Mixture, []);
        for (int iteration = 0; iteration < 40; iteration++)
        {
            bounds.Add(mixture.Bound);
            mixture = mixture.Iterate(start.Run.Rows, learnsPriors: true);
        }

        Ascent.NeverFalls(bounds);
        Ascent.NeverFalls(start, 4);
    }, count: 3);

    [Fact]
    public void CollinearAndConstantColumnsKeepAFiniteBoundThatNeverFalls() =>
        Ascent.NeverFalls(
            Start([.. Enumerable.Range(1, 50).Select(x => new double[] { x, 2 * x, 7 })], 1, isPoint: false, new(1)), 6);

    [Fact]
    public void AtAFixedPointTheBoundIsThePredictiveBoundLessTheDivergences()
    {
        MfaEstimate start =
            Start(Ascent.WithGaps(RowsOf(VariationalData.Clusters(15, 3)), 0.1, new(3)), 2, isPoint: false, new(3));
        FactorRows rows = start.Run.Rows;
        FactorMixture mixture = start.Mixture.Settle(rows, learnsPriors: false, 3000, 1e-11);
        FactorPriors priors = mixture.Priors;
        double[] shapes = [.. mixture.Counts.Select(count => count + priors.Concentration)];
        double[] meanLogs = [.. shapes.Select(shape => SpecialFunctions.DiGamma(shape) - SpecialFunctions.DiGamma(shapes.Sum()))];
        double bound = mixture.Pass.LogDensities(rows, [.. priors.Noise.Select(_ => 1.0)]).Sum()
            + LogDirichlet.Density(meanLogs, [.. shapes.Select(_ => priors.Concentration)])
            - LogDirichlet.Density(meanLogs, shapes);
        foreach (Analyser analyser in mixture.Analysers)
        {
            // At its best posterior, a precision's terms are the Student's t of the expected length.
            bound += analyser.Lengths().Sum(length => priors.Relevance.LogEvidence(analyser.Width, length));
            foreach ((int column, double variance) in priors.CentreVariance.Index())
            {
                var covariance = DenseMatrix.OfRowArrays(analyser.Covariances![column].ToRows());
                bound += Normal.PDFLn(priors.Centre[column], Math.Sqrt(variance), analyser.Mean[column, analyser.Dim])
                    - (analyser.Variance(column, analyser.Dim) / variance / 2)
                    + ((Math.Log(covariance.Determinant()) + (covariance.RowCount * (1 + Small.LogTwoPi))) / 2);
            }
        }

        Close.Equal(bound, mixture.Bound, 0, 1e-5);
    }

    [Theory]
    [InlineData(null, 1e-6)]
    [InlineData(5.0, 0.05)]
    public void WithoutFactorsTheBoundAndTheSampledEvidenceAreExact(double? freedom, double tolerance)
    {
        double[] values = [1.5, -0.2, 3.1, 0.7, 2.2, 0.9];
        Dataset data = Dataset.FromRows(values.Select(value => new[] { value }));
        TrainingResult<Mfa> result = Mfa.Train(data, new() { Components = 1 });
        (ColumnScales scales, FactorPriors priors) = (result.Model.Tables.Scales, result.Model.Tables.Priors!);
        double Exact(double[] some)
        {
            double shared = priors.CentreVariance[0] * scales.Scale[0] * scales.Scale[0];
            var covariance =
                DenseMatrix.Create(some.Length, some.Length, (i, j) => shared + (i == j ? result.Model.Noise[0] : 0));
            var gap = DenseVector.OfEnumerable(some.Select(value => value - scales.Restore(0, priors.Centre[0])));
            return -((some.Length * Small.LogTwoPi) + Math.Log(covariance.Determinant()) + (gap * covariance.Solve(gap))) / 2;
        }

        ImportanceSample sample =
            result.Model.SampleEvidence(data, new() { Draws = 2000, DegreesOfFreedom = freedom, Others = [result.Model] });
        Close.Equal(Exact(values), result.Summary.Objective * values.Length, 1e-9);
        Close.Equal(Exact(values), sample.LogEvidence, 0, tolerance);
        Close.Equal(Exact([.. values, 4]) - Exact(values), sample.Score(Dataset.FromRows([[4]])).LogLikelihood, 0, 0.06);
    }

    [Fact]
    public void TheSampledEvidenceLiesAboveTheBoundAndPredictionsAboveTheirs()
    {
        TrainingResult<Mfa> result = Mfa.Train(Clusters, new() { Seed = 2 });
        ImportanceSample sample = result.Model.SampleEvidence(Clusters, new() { Draws = 50 });
        double bound = result.Summary.Objective * Clusters.Count;
        Assert.InRange(sample.Bound, bound, sample.LogEvidence);
        Assert.InRange(sample.LogEvidence, bound, result.Model.Score(Clusters).LogLikelihood);
        Assert.True(result.Model.ScoreBound(Clusters).LogLikelihood < result.Model.Score(Clusters).LogLikelihood);
    }

    [Theory]
    [InlineData(TrainingMethod.Streaming, 0)]
    [InlineData(TrainingMethod.Variational, 10)]
    [InlineData(TrainingMethod.Em, 0)]
    public void EveryScheduleComesCloseToTheBatchFit(TrainingMethod method, int annealing)
    {
        int? batchSize = method == TrainingMethod.Streaming ? 300 : null;
        var options = new MfaOptions { Method = method, Anneal = annealing, BatchSize = batchSize };
        Mfa model = Mfa.Train(Clusters, options).Model;
        Close.Equal(Trained.Score(Clusters).LogLikelihood / 600, model.Score(Clusters).LogLikelihood / 600, 0, 0.1);
    }

    [Fact]
    public void SamplesHaveTheModelsOwnMoments()
    {
        Dataset drawn = Trained.Sample(6000);
        double[] first = [.. RowsOf(drawn).Where((_, row) => drawn.Labels![row] == "0").Select(row => row[0])];
        double variance = Trained.Noise[0] + Trained.Loadings(0)[0].Sum(loading => loading * loading);
        Close.Frequency(Trained.Weights[0], first.Length, 6000);
        Close.Equal(variance, first.Average(value => Math.Pow(value - Trained.Mean(0)[0], 2)), 0.2);
    }

    [Fact]
    public void TheBestPriorMatchesThePosteriorsMoments() => Property.HoldsForSeeds(random =>
    {
        PrecisionPrior[] posteriors = [.. Enumerable.Range(0, 4)
            .Select(_ => new PrecisionPrior(1 + (9 * random.NextDouble()), Math.Exp(20 * random.NextDouble())))];
        PrecisionPrior fitted = PrecisionPrior.Fit(posteriors, 1e6);
        Close.Equal(posteriors.Average(posterior => posterior.Mean), fitted.Mean, 1e-9);
        Close.Equal(posteriors.Average(posterior => posterior.MeanLog), fitted.MeanLog, 1e-8, 1e-8);
    });

    private static IEnumerable<double[]> RowsOf(Dataset data) => Enumerable.Range(0, data.Count).Select(data.Values);

    private static MfaEstimate Start(double[][] rows, int components, bool isPoint, Random random)
    {
        ColumnScales scales = ColumnScales.Of(Marginalia.Numerics.Matrix.OfRows(rows));
        FactorRows standard =
            FactorRows.Of(scales.Standardise(Marginalia.Numerics.Matrix.OfRows(rows), (_, problem) => new(problem)));
        return MfaEstimate.Start(
            new(standard, scales, Math.Min(4, rows[0].Length - 1), 10, isPoint), components, new RandomStream(random.Next()));
    }
}
