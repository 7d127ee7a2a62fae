using Marginalia.Inference.Gaussian;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra.Double;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Tests.Models.Sequences;

/// <summary>The filter and smoother against one dense Gaussian over a whole sequence.</summary>
public class SmootherTests
{
    private const int States = 2;
    private const int Outputs = 3;

    [Theory]
    [InlineData(false, false, 0.0, 60)]
    [InlineData(true, false, 0.0, 60)]
    [InlineData(true, true, 0.01, 60)]
    [InlineData(false, true, 0.4, 9)]
    [InlineData(true, false, 0.4, 9)]
    [InlineData(true, true, 0.9, 1)]
    public void TheSmootherEqualsDenseInversion(bool isVariational, bool feedback, double gaps, int steps) =>
        Property.HoldsForSeeds(random =>
    {
        LdsParameters parameters = RandomSystem(isVariational, feedback, random);
        double[][] values = RandomValues(steps, gaps, random);
        var dense = new DenseChain(parameters, values);
        Lds model = ModelOf(parameters).Variational;
        SequenceData data = SequenceData.FromValues([values]);
        Close.Equal(dense.LogTotal, model.Score(data).LogLikelihood, 1e-10, 1e-9);
        foreach ((int step, LdsStep beliefs) in model.Smooth(data)[0].Index())
        {
            Same(dense.At(step), beliefs);
        }

        LdsSums sums = LdsSums.Of(parameters, [new(Small.Of(steps, Outputs + 1, (step, column) => values[step][column]), 0)]);
        Close.Equal(dense.Entropy, sums.Local, 1e-10, 1e-9);
        Close.Equal(dense.Moments(), sums.Moments.ToRows(), 1e-9, 1e-8);
    }, count: steps > 10 ? 1 : 5);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void FilteringAndForecastingEqualDenseInversionOfWhatIsKnown(bool feedback) => Property.HoldsForSeeds(random =>
    {
        LdsParameters parameters = RandomSystem(isVariational: false, feedback, random);
        (Lds model, double[][] values) = (ModelOf(parameters), RandomValues(7, 0.3, random));
        LdsStep[] filtered = model.Filter(SequenceData.FromValues([values]))[0];
        LdsStep[] predicted = model.Predict(SequenceData.FromValues([values]))[0];
        LdsFilter live = model.CreateFilter();
        for (int step = 0; step < values.Length; step++)
        {
            var hidden = new DenseChain(
                parameters,
                [.. values[..step], .. values[step..].Select(row => (double[])[double.NaN, double.NaN, double.NaN, row[^1]])]);
            Same(hidden.At(step), predicted[step]);
            double[][] inputs = [.. values[step..].Select(row => row[^1..])];
            Same(hidden.At(values.Length - 1), live.Forecast(inputs.Length, inputs)[^1]);

            var known = new DenseChain(parameters, values[..(step + 1)]);
            Same(known.At(step), filtered[step]);
            Same(known.At(step), live.Observe(values[step]));
            Close.Equal(known.LogTotal, live.LogLikelihood, 1e-10, 1e-9);
        }
    }, count: 4);

    [Fact]
    public void AHandWrittenRandomWalkHasTheKalmanFiltersClosedForm()
    {
        using var files = new TestFiles();
        Lds walk = Model.Load<Lds>(
            files.Write("walk.json", """{"kind": "lds", "transition": [[1]], "emission": [[1]], "noise": [2]}"""));
        SequenceData data = SequenceData.FromValues([[[3.0]]]);

        // The first state has variance 1 + 1, so the gain is a half.
        Close.Equal(Normal.PDFLn(0, 2, 3), walk.Score(data).LogLikelihood, 1e-12);
        Belief ahead = walk.Forecast(data, 5)[0][^1].Outputs[0];
        Close.Equal(
            [1.5, Math.Sqrt(1 + 5 + 2), 1.5 + (1.959964 * Math.Sqrt(8))],
            [ahead.Mean, ahead.Deviation, ahead.Interval().Upper],
            1e-6,
            0);
    }

    private static void Same(IEnumerable<Belief> expected, LdsStep actual) => Close.Equal(
        expected.SelectMany(belief => new[] { belief.Mean, belief.Deviation }),
        actual.States.Concat(actual.Outputs).SelectMany(belief => new[] { belief.Mean, belief.Deviation }),
        1e-8,
        1e-8);

    private static double[][] RandomValues(int steps, double gaps, Random random) => Ascent.WithGaps(
        Enumerable.Range(0, steps)
            .Select(_ => Generate.Map(new double[Outputs + 1], _ => Normal.Sample(random, 0, 2))), gaps, random, Outputs);

    private static LdsParameters RandomSystem(bool isVariational, bool feedback, Random random)
    {
        var shape = new LdsShape(States, [0, 1, 2], [3], feedback);
        int causes = States + shape.Given;
        Matrix<double> Draw(int rows, double size) => Small.Of(rows, causes, (_, _) => Normal.Sample(random, 0, size));
        Matrix<double> Covariance() => Small.Sandwich(Draw(causes + 2, 0.05).Transposed, Small.Identity(causes + 2));
        LdsDoubt? doubt = isVariational ? new(Covariance(), Covariance(), 6) : null;
        return new(shape, Draw(States, 0.4), Draw(Outputs, 0.5), [0.3, 1, 2], [0.5, -1], 1.7, doubt);
    }

    private static Lds ModelOf(LdsParameters parameters)
    {
        var file = new ModelFile(Lds.KindName);
        parameters.Write(file);
        return new Lds(file);
    }

    /// <summary>The joint precision of a one, the first state, and every state and output, built term by term.</summary>
    private sealed class DenseChain
    {
        private const int PerStep = States + Outputs;
        private readonly LdsParameters system;
        private readonly double[][] values;
        private readonly Dense means;
        private readonly Dense covariance;

        public DenseChain(LdsParameters system, double[][] values)
        {
            (this.system, this.values) = (system, values);
            Dense first =
                Pick([.. Enumerable.Range(0, States).Select(state => new[] { (1 + state, 1.0), (0, -system.Start[state]) })]);
            Dense joint = first.TransposeThisAndMultiply(first) / system.StartVariance;
            double log = -States * Math.Log(2 * Math.PI * system.StartVariance) / 2;
            Dense weights = DenseMatrix.OfDiagonalArray([.. system.Noise.Select(noise => 1 / noise)]);
            for (int step = 0; step < values.Length; step++)
            {
                (Dense before, Dense state, Dense outputs, Dense given) = Parts(step);
                Dense moved = state - (Of(system.Dynamics) * before.Stack(given));
                Dense missed = outputs - (Of(system.Readout) * state.Stack(given));
                joint += moved.TransposeThisAndMultiply(moved) + missed.TransposeThisAndMultiply(weights * missed);
                log -= ((PerStep * Math.Log(2 * Math.PI)) + system.Noise.Sum(Math.Log)) / 2;
                if (system.Doubt is { } doubt)
                {
                    joint += States * before.Stack(given).TransposeThisAndMultiply(Of(doubt.Dynamics) * before.Stack(given));
                    joint += Outputs * state.Stack(given).TransposeThisAndMultiply(Of(doubt.Readout) * state.Stack(given));
                    log += Outputs * (SpecialFunctions.DiGamma(doubt.NoiseShape) - Math.Log(doubt.NoiseShape)) / 2;
                }
            }

            double[] all =
                [1, double.NaN, double.NaN, .. values.SelectMany(row => (double[])[double.NaN, double.NaN, .. row[..Outputs]])];
            Dense hidden = Pick(
                [.. Enumerable.Range(0, Size).Where(place => double.IsNaN(all[place])).Select(place => new[] { (place, 1.0) })]);
            Dense known = DenseMatrix.Create(Size, 1, (place, _) => double.IsNaN(all[place]) ? 0 : all[place]);
            Dense precision = hidden * joint * hidden.Transpose();
            covariance = hidden.Transpose() * precision.Inverse() * hidden;
            means = known - (covariance * (joint * known));
            double volume = ((hidden.RowCount * Math.Log(2 * Math.PI)) - precision.Cholesky().DeterminantLn) / 2;
            LogTotal = log + volume - (means.TransposeThisAndMultiply(joint * means)[0, 0] / 2);
            Entropy = volume + (hidden.RowCount / 2.0);
        }

        public double LogTotal { get; }

        public double Entropy { get; }

        private int Size => 1 + States + (PerStep * values.Length);

        public IEnumerable<Belief> At(int step) => Enumerable.Range(1 + States + (PerStep * step), PerStep)
            .Select(place => new Belief(means[place, 0], Math.Sqrt(covariance[place, place])));

        public double[][] Moments()
        {
            Dense whole = covariance + means.TransposeAndMultiply(means);
            return Enumerable.Range(0, values.Length).Select(Parts)
                .Select(parts => parts.Before.Stack(parts.State).Stack(parts.Outputs).Stack(parts.Given))
                .Select(row => row * whole * row.Transpose())
                .Aggregate((sum, part) => sum + part).ToRowArrays();
        }

        private static DenseMatrix Of(Matrix<double> table) => DenseMatrix.OfRowArrays(table.ToRows());

        /// <summary>The matrices that take a step's parts out of all variables.</summary>
        private (Dense Before, Dense State, Dense Outputs, Dense Given) Parts(int step)
        {
            int own = 1 + States + (PerStep * step);
            Dense Run(int first, int count) => Pick([.. Enumerable.Range(first, count).Select(place => new[] { (place, 1.0) })]);
            Dense given = Pick([[(0, values[step][^1])]]);
            given = !system.Shape.Feedback
                ? given
                : given.Stack(step == 0 ? new DenseMatrix(Outputs, Size) : Run(own - Outputs, Outputs));
            Dense before = Run(step == 0 ? 1 : own - PerStep, States);
            return (before, Run(own, States), Run(own + States, Outputs), given.Stack(Run(0, 1)));
        }

        private DenseMatrix Pick((int Place, double Weight)[][] rows) =>
            DenseMatrix.OfIndexed(
                rows.Length, Size, rows.SelectMany((terms, row) => terms.Select(term => (row, term.Place, term.Weight))));
    }
}
