using Marginalia.Benchmarks.Synthetic;
using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Models.Common;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics.LinearAlgebra.Double;
using Matrix = Marginalia.Numerics.Matrix;

namespace Marginalia.Tests.Models.Sequences;

public class LdsTests
{
    private static readonly double[][] Steps = VariationalData.SixStates(900, seed: 1);

    private static Lds Trained => field ??= Lds.Train(SequenceData.FromValues([Steps[..600]]), new() { States = 10 }).Model;

    [Theory]
    [InlineData(true, 10)]
    [InlineData(false, 6)]
    public void SixOfTenDimensionsSurvive(bool keeps, int states)
    {
        TrainingResult<Lds> result =
            Lds.Train(SequenceData.FromValues([Steps[..300]]), new() { States = 10, KeepStates = keeps });
        Assert.Equal((states, 6), (result.Model.States, result.Model.StatesInUse));
    }

    [Fact]
    public void ItFindsTheDynamicsAndItsIntervalsHoldWhatTheyPromise()
    {
        double[] sizes =
            [.. DenseMatrix.OfRowArrays(Trained.Table("transition")).Evd().EigenValues.Select(value => value.Magnitude).Order()];
        Close.Equal([0.65, 0.7, 0.75, 0.8, 0.85, 0.9], sizes, 0, 0.1);
        int inside = Trained.Predict(SequenceData.FromValues([Steps[600..]]))[0].Zip(Steps[600..])
            .Sum(step => step.First.Outputs.Zip(step.Second).Count(
                output => output.First.Interval(0.9) is var (lower, upper) && lower < output.Second && output.Second < upper));
        Assert.InRange(inside / 3000.0, 0.86, 0.93);
    }

    [Fact]
    public void OneNoisyColumnOfThreeCyclesIsForecastFarAhead()
    {
        static double Clean(int step) =>
            (5 * double.SinPi(step / 6.0)) + (3 * double.SinPi(step / 1.85)) + (2 * double.SinPi(step / 3.5));
        var random = new RandomStream(1);
        SequenceData data =
            SequenceData.FromValues(
                [[.. Enumerable.Range(0, 400).Select(step => new[] { Clean(step) + (0.5 * random.NextNormal()) })]]);
        Lds system = Lds.Train(data).Model;
        Assert.Equal(6, system.StatesInUse);
        Close.Equal(
            Enumerable.Range(400, 24).Select(Clean), system.Forecast(data, 24)[0].Select(step => step.Outputs[0].Mean), 0, 1);
    }

    [Fact]
    public void ItSwitchesOffTheInputThatHasNoEffect()
    {
        var options = new LdsOptions { States = 4, Inputs = ["5", "6", "7"] };
        Lds system = Lds.Train(SequenceData.FromValues([VariationalData.Driven(400, seed: 1)]), options).Model;
        Assert.Equal(2, system.StatesInUse);
        bool HasEffect(int input) => system.Table("significance").Any(row => Math.Abs(row[input]) > 3);
        Assert.Equal([true, true, false], Enumerable.Range(0, 3).Select(HasEffect));
    }

    [Theory]
    [InlineData(false, false, 0)]
    [InlineData(false, true, 0.2)]
    [InlineData(true, true, 0.1)]
    public void TheBoundNeverFalls(bool isPoint, bool feedback, double gaps) => Property.HoldsForSeeds(random =>
    {
        double[][] values = Ascent.WithGaps(VariationalData.Driven(80, random.Next()), gaps, random, columns: 4);
        Ascent.NeverFalls(Start(values, new(3, [0, 1, 2, 3], [4, 5, 6], feedback), 1 + random.Next(4), isPoint, random), 60);
    }, count: 3);

    [Fact]
    public void CollinearAndConstantColumnsKeepAFiniteBoundThatNeverFalls()
    {
        double[][] values = [.. Enumerable.Range(1, 50).Select(x => new double[] { x, 2 * x, 7 })];
        Ascent.NeverFalls(Start(values, new(3, [0, 1, 2], [], Feedback: false), 1, isPoint: false, new(1)), 100);
    }

    [Fact]
    public void TheBoundIsTheFiltersLogTotalLessTheDivergences()
    {
        double[][] values = Ascent.WithGaps(VariationalData.Driven(60, 2), 0.1, new(2), columns: 4);
        LdsEstimate start = Start(values, new(2, [0, 1, 2, 3], [4, 5, 6], Feedback: true), 3, isPoint: false, new(2));
        FittedLds fitted = start.Fitted;
        for (int iteration = 0; iteration < 1500; iteration++)
        {
            fitted = new(LdsSums.Of(fitted.Parameters, start.Run.Sequences), fitted.Priors);
        }

        // Beal (2003), eq. 5.147, with priors of unit precision.
        (LdsParameters system, LdsDoubt doubt) = (fitted.Parameters, fitted.Parameters.Doubt!);
        static double RowDivergence(Matrix<double> covariance, double[] mean, double noise)
        {
            double logDeterminant = Math.Log(DenseMatrix.OfRowArrays(covariance.ToRows()).Determinant());
            return (covariance.Diagonal().Sum() - mean.Length - logDeterminant + (mean.Sum(value => value * value) / noise)) / 2;
        }

        // Each output also pays for the least noise, 1e-6 at each of the 60 steps.
        double OutputCost(double[] row, double noise) => RowDivergence(doubt.Readout, row, noise) + (60 * 1e-6 / noise / 2)
            + new PrecisionPrior(doubt.NoiseShape, doubt.NoiseShape * noise).DivergenceFrom(fitted.Priors.Noise);
        double LogTotal(LdsSequence sequence) =>
            new SmoothedChain(system.Chain(), system.FirstMessage, system.Shape.Rows(sequence.Values)).LogTotal;
        double bound = start.Run.Sequences.Sum(LogTotal)
            - system.Dynamics.ToRows().Sum(row => RowDivergence(doubt.Dynamics, row, 1))
            - system.Readout.ToRows().Zip(system.Noise, OutputCost).Sum();
        Close.Equal(bound, fitted.Bound, 0, 1e-5);
    }

    [Theory]
    [InlineData(TrainingMethod.Streaming, 0, 0.0)]
    [InlineData(TrainingMethod.Variational, 10, 0.0)]
    [InlineData(TrainingMethod.Variational, 0, 0.1)]
    [InlineData(TrainingMethod.Map, 0, 0.0)]
    public void EveryScheduleAndDataWithGapsComeCloseToTheBatchFit(TrainingMethod method, int annealing, double gaps)
    {
        SequenceData data = SequenceData.FromValues([.. Ascent.WithGaps(Steps[..600], gaps, new(1)).Chunk(150)]);
        SequenceData held = SequenceData.FromValues([Steps[600..]]);
        Lds system = Lds.Train(data, new() { States = 6, Method = method, Anneal = annealing, Steps = 40 }).Model;
        Close.Equal(Trained.Score(held).LogLikelihood / 300, system.Score(held).LogLikelihood / 300, 0, 0.15);
    }

    [Fact]
    public void SamplesScoreAsTheModelsOwnEntropySays()
    {
        SequenceData held = SequenceData.FromValues([Steps[600..]]);
        SequenceData drawn = Trained.Sample(4, new() { MaxLength = 500 });
        Close.Equal(Trained.Score(held).LogLikelihood / 300, Trained.Score(drawn).LogLikelihood / 2000, 0, 0.6);
    }

    private static LdsEstimate Start(double[][] values, LdsShape shape, int sequences, bool isPoint, Random random)
    {
        ColumnScales scales = ColumnScales.Of(Matrix.OfRows(values));
        LdsSequence[] pieces = [.. values.Chunk(values.Length / sequences)
            .Select(piece => new LdsSequence(scales.Standardise(Matrix.OfRows(piece), (_, problem) => new(problem)), 0))];
        return new(
            new(pieces, shape, scales, isPoint, !isPoint, 1e-6),
            LdsStart.Fit(shape, pieces, isPoint, random.Next(2), new(random.Next())), 1);
    }
}
