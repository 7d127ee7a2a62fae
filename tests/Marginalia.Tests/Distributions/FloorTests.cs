using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;
using Marginalia.Tests.Models.Sequences;
using DenseMatrix = MathNet.Numerics.LinearAlgebra.Double.DenseMatrix;

namespace Marginalia.Tests.Distributions;

public sealed class FloorTests
{
    private static readonly double[] Fine = Normals(500, seed: 1);
    private static readonly double[][] Rounded = [.. Fine.Select(value => new[] { Math.Round(20 + (1.5 * value)) })];

    [Fact]
    public void TheResolutionIsThatOfTheGridOrOfTheFineValues()
    {
        double[] halves = [.. Fine.Select(value => Math.Round(4 * value) / 2)];
        Assert.Equal(0, Resolution.StepOf(Fine));
        Assert.Equal(0, Resolution.StepOf([3, 3, 3, double.NaN]));
        Assert.Equal(0.5, Resolution.StepOf(halves));
        Assert.Equal(0.5, Resolution.StepOf([.. halves, .. Fine[..20]]));
        Close.Equal(10.0 / 9, Resolution.StepOf(Fine.Select(value => Math.Round(Math.Round(4 * value) / 1.8, 1))), 0.03);
        Assert.InRange(Resolution.StepOf(Fine.Select(value => Math.Max(0, value))), 1e-4, 1e-2);
        Assert.InRange(Resolution.StepOf(Fine.Select(value => Math.Clamp(value, -0.1, 0.1))), 1e-4, 1e-2);
    }

    [Fact]
    public void RoundedReadingsAreOneComponent()
    {
        double mean = Rounded.Average(row => row[0]);
        double best = -Rounded.Length * (1 + Math.Log(2 * Math.PI * Rounded.Average(row => Math.Pow(row[0] - mean, 2)))) / 2;
        (SequenceData steps, Dataset rows) = (SequenceData.FromValues(Rounded), Dataset.FromRows(Rounded));
        foreach (EmissionKind kind in (EmissionKind[])[EmissionKind.Gaussian, EmissionKind.DiagonalGaussian])
        {
            Close.Equal(best, Hmm.Train(steps, new() { Emission = kind, Restarts = 2 }).Model.Score(steps).LogLikelihood, 1e-9);
        }

        foreach (ClusterFamily kind in (ClusterFamily[])[ClusterFamily.Gaussian, ClusterFamily.DiagonalGaussian])
        {
            Close.Equal(best, Mixture.Train(rows, new() { Emission = kind }).Model.Score(rows).LogLikelihood, 1e-9);
            Assert.Equal(1, DpMixture.Train(rows, new() { Emission = kind }).Model.Components);
        }

        Assert.Single(HdpHmm.Train(steps).Model.StateNames);
        Close.Equal(best, Mfa.Train(rows).Model.Score(rows).LogLikelihood, 0, 3);
    }

    [Fact]
    public void SoAreWholeDegreesFahrenheitInTenthsOfADegreeCelsius()
    {
        Dataset rows = Dataset.FromRows(
            Normals(2000, seed: 4).Select(value => new[] { Math.Round(Math.Round(38 + (3 * value)) / 1.8, 1) }));
        Assert.Equal(1, Mixture.Train(rows).Model.Components);
    }

    [Fact]
    public void RaisingGivesTheLikeliestCovarianceAboveTheFloors()
    {
        DenseMatrix sample = DenseMatrix.OfRowArrays([1, 0.95], [0.95, 1]);
        DenseMatrix floors = DenseMatrix.OfDiagonalArray([0.3, 0]);
        (var raised, double slack) = Covariance.Raise(sample.Cholesky().Factor, [0.3, 0])!.Value;
        double Cost(MathNet.Numerics.LinearAlgebra.Matrix<double> fit) => Math.Log(fit.Determinant()) + fit.Solve(sample).Trace();
        Close.Equal(0, (raised - floors).Determinant(), 0, 1e-12);
        Close.Equal(2 - raised.Solve(sample).Trace(), slack, 1e-12);
        Assert.All(Normals(3000, seed: 2).Chunk(3), noise =>
        {
            DenseMatrix root = DenseMatrix.OfRowArrays([0.9 + (noise[0] / 9), 0], [1 + (noise[1] / 9), noise[2] / 9]);
            Assert.True(Cost(floors + root.TransposeAndMultiply(root)) >= Cost(raised));
        });
        Assert.Null(Covariance.Raise(sample.Cholesky().Factor, [0.05, 0]));
    }

    [Theory]
    [InlineData(ClusterFamily.Gaussian, TrainingMethod.Em)]
    [InlineData(ClusterFamily.Gaussian, TrainingMethod.Variational)]
    [InlineData(ClusterFamily.DiagonalGaussian, TrainingMethod.Em)]
    [InlineData(ClusterFamily.DiagonalGaussian, TrainingMethod.Variational)]
    public void TheObjectiveNeverFallsWhereFloorsBind(ClusterFamily kind, TrainingMethod method)
    {
        Dataset data =
            Dataset.FromRows(Fine.Zip(Normals(500, seed: 3), (x, y) => new[] { Math.Round(x), x > 0.5 ? 7 : Math.Round(y) }));
        Mixture model =
            Mixture.Train(data, new() { Emission = kind, Method = method, Components = 5, Restarts = 1, Steps = 60 }).Model;
        ChainTrainingTests.AssertNeverFalls(model);
        double least = model.Table(kind == ClusterFamily.Gaussian ? "covariances" : "variances").Min(row => row[^1]);
        Assert.InRange(least, 0.25 - 1e-9, 0.28);
        Family family = new ClusterPrior(kind, 2, 0.1, [0, 0], [1, 1]) { Floors = [0.25, 0.25] }.Create(false);
        Close.Equal(0, family.LogEvidence(new double[family.Features]), 0, 1e-9);
    }

    [Theory]
    [InlineData(EmissionKind.Gaussian)]
    [InlineData(EmissionKind.DiagonalGaussian)]
    public void AStateOnAHeapIsReportedAsCollapsed(EmissionKind kind)
    {
        double[][] rows =
            [.. Fine.Zip(Normals(500, seed: 3)).Select((pair, step) => new[] { pair.First, step < 200 ? 0 : 9 + pair.Second })];
        Hmm model = Hmm.Train(SequenceData.FromValues(rows), new() { Emission = kind, States = 2 }).Model;
        var data = new Observations([0, rows.Length]) { Values = Matrix.OfRows(rows) };
        int heap = Array.FindIndex(model.Table("means"), means => Math.Abs(means[1]) < 1e-6);
        Assert.Equal([(heap, 1)], model.Emissions.Collapsed(data.Floors, data.Deviations.Select(unit => unit * unit)));
    }

    private static double[] Normals(int count, int seed) =>
        [.. Enumerable.Range(0, count).Select(index => new RandomStream(seed).Fork(index).NextNormal())];
}
