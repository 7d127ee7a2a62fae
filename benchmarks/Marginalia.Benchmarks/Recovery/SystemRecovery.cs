using Marginalia.Inference.Gaussian;
using Marginalia.Models.Common;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Benchmarks.Recovery;

/// <summary>Runs the defaults of an lds on data from a known system, and judges them.</summary>
internal static class SystemRecovery
{
    private const int MostIterations = 100;

    // A trend or a season is so many times larger than what one step adds to it.
    private const double Steadiness = 60;

    public static Verdict Run(RecoveryCase settings)
    {
        Random random = settings.NewRandom("truth");
        LdsParameters truth = Draw(settings, random);
        double[][] rows = Sample(truth, settings.Rows, random);
        Blemishes.Apply(settings, rows);
        SequenceData data = SequenceData.FromValues([rows]);
        TimeSpan began = Environment.CpuUsage.TotalTime;
        Lds model = Lds.Train(data, new() { Threads = 1 }).Model;
        double seconds = (Environment.CpuUsage.TotalTime - began).TotalSeconds;
        Fit found = FitOf(settings, model.States, model.Score(data).LogLikelihood);
        return new(
            settings, IsSizeGiven: false, found, FitOf(settings, truth.Shape.States, FromTruth(settings, truth, rows)), seconds);
    }

    /// <summary>A change of the state's basis changes nothing, so only so many of a system's numbers are free.</summary>
    private static Fit FitOf(RecoveryCase settings, int states, double logLikelihood)
    {
        int loadings = states * settings.Columns;
        return new(states, logLikelihood, loadings + Math.Min(states * (states + 1) / 2, loadings) + (2 * settings.Columns));
    }

    /// <summary>A drifting level, a season of one or two harmonics, and states that fade or swing.</summary>
    private static LdsParameters Draw(RecoveryCase settings, Random random)
    {
        List<(double Radius, double Angle, double Size)> modes = settings.HasTrend ? [(1, 0, Steadiness / 10)] : [];
        int harmonics = settings.Period == 0 ? 0 : settings.Period == 4 ? 1 : random.Next(1, 4);
        modes.AddRange(
            Enumerable.Range(1, harmonics).Select(each => (1.0, 2 * Math.PI * each / settings.Period, Steadiness * each / 3)));
        int steady = modes.Count;
        for (int left = steady > 0 ? random.Next(2) : settings.Size; left > 0; left -= modes[^1].Angle > 0 ? 2 : 1)
        {
            modes.Add(
                (0.7 + (0.28 * random.NextDouble()), left > 1 && random.Next(3) > 0 ? 0.2 + (2 * random.NextDouble()) : 0, 1));
        }

        int states = modes.Sum(mode => mode.Angle > 0 ? 2 : 1);
        Matrix<double> dynamics = Small.Zeros(states, states + 1);
        Matrix<double> readout = Small.Zeros(settings.Columns, states + 1);
        double[] start = new double[states];
        int first = 0;
        foreach ((double radius, double angle, double size) in modes)
        {
            int width = angle > 0 ? 2 : 1;
            (double sine, double cosine) = Math.SinCos(angle);
            Small.Of(width, width, (row, column) => radius * (row == column ? cosine : (row - column) * sine))
                .CopyTo(dynamics.Slice(first, width, first, width));
            Small.Of(settings.Columns, width, (_, _) => (0.5 + random.NextDouble()) * ((2 * random.Next(2)) - 1) / size)
                .CopyTo(readout.SliceColumns(first, width));
            start[first] = radius == 1 && angle > 0 ? Steadiness : 0;
            dynamics[first, states] = radius == 1 && angle == 0 ? random.NextDouble() : 0;
            first += width;
        }

        var shape = new LdsShape(states, Small.Range(0, settings.Columns), [], Feedback: false);
        return new(shape, dynamics, readout, [.. Enumerable.Repeat(1.0, settings.Columns)], start, StartVariance: 1);
    }

    private static double[][] Sample(LdsParameters system, int steps, Random random)
    {
        double[] Next(Matrix<double> map, double[] state) =>
            [.. Enumerable.Range(0, map.Rows).Select(row => Small.Dot(map[row], [.. state, 1]) + Normal.Sample(random, 0, 1))];
        double[] state = system.Start;
        return [.. Enumerable.Range(0, steps).Select(_ => Next(system.Readout, state = Next(system.Dynamics, state)))];
    }

    /// <summary>The log-likelihood that EM reaches from the true system.</summary>
    private static double FromTruth(RecoveryCase settings, LdsParameters truth, double[][] rows)
    {
        Matrix<double> values = Matrix.OfRows(rows);
        ColumnScales scales = ColumnScales.Of(values);
        Matrix<double> standard = scales.Standardise(values, (_, problem) => new InputException(problem));
        double[] units = Blemishes.Units(settings);
        int states = truth.Shape.States;
        LdsParameters start = truth with
        {
            Readout = Small.Of(settings.Columns, states + 1, (output, cause) =>
                (cause < states ? truth.Readout[output, cause] * units[output] : -scales.Centre[output]) / scales.Scale[output]),
            Noise = [.. units.Zip(scales.Scale, (unit, scale) => Math.Pow(unit / scale, 2))],
        };
        double jacobian = Enumerable.Range(0, rows.Length).Sum(step => Lds.LogJacobian(truth.Shape, scales, standard[step]));
        LdsSequence[] sequences = [new(standard, jacobian)];
        var fitted = new FittedLds(LdsSums.Of(start, sequences), LdsPriors.Vague(truth.Shape));
        for (int done = 0; done < MostIterations; done++)
        {
            (double before, fitted) = (fitted.Bound, fitted.Iterate(sequences));
            if (fitted.Bound - before < 0.02)
            {
                break;
            }
        }

        return new SmoothedChain(fitted.Parameters.Chain(), fitted.Parameters.FirstMessage, truth.Shape.Rows(standard)).LogTotal
            + jacobian;
    }
}
