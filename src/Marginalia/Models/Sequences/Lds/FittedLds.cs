using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>The hyperparameters of a system.</summary>
/// <param name="Dynamics">The precision of each column of [A B]: α and β.</param>
/// <param name="Readout">The same for [C D]: γ and δ.</param>
/// <param name="Noise">The prior on each output's precision.</param>
/// <param name="IsPoint">Whether the parameters are fitted by MAP, under priors that stay as they start.</param>
internal sealed record LdsPriors(double[] Dynamics, double[] Readout, PrecisionPrior Noise, bool IsPoint)
{
    public static LdsPriors First(LdsShape shape, bool isPoint)
    {
        double[] Even(double precision) => [.. Enumerable.Repeat(precision, shape.States + shape.Given)];
        return new(Even(1), Even(1), new(1, 0.01), isPoint);
    }

    /// <summary>
    /// For a point fit whose size BIC has paid for. A steady trend needs a large drift, and leaves little noise.
    /// </summary>
    public static LdsPriors Vague(LdsShape shape)
    {
        double[] precisions = [.. Enumerable.Repeat(1e-2, shape.States), .. Enumerable.Repeat(1e-4, shape.Given)];
        return new(precisions, precisions, new(1, 1e-5), IsPoint: true);
    }
}

/// <summary>The global step (Beal 2003, section 5.3.1): the best system for some statistics, and its bound.</summary>
internal sealed class FittedLds
{
    // Every output counts as this uncertain, so that constant and collinear ones keep a finite precision.
    private const double LeastNoise = 1e-6;
    private const double MostPrecision = 1e10;
    private const double MostNoiseShape = 100;

    // Fitted to one or two sequences, the start would be a point that suits no other.
    private const double LeastStartVariance = 1;
    private const double SequencesForStart = 2.5;

    private readonly Regression dynamics;
    private readonly Regression readout;
    private readonly PrecisionPrior[] noises;

    public FittedLds(LdsSums sums, LdsPriors priors)
    {
        (Sums, Priors) = (sums, priors);
        (LdsShape shape, int states, double steps) = (sums.Shape, sums.Shape.States, sums.Steps);
        dynamics = new(sums.Moments, shape.StatePlaces, shape.StateCauses, priors.Dynamics);
        readout = new(sums.Moments, shape.OutputPlaces, shape.OutputCauses, priors.Readout);
        double[] squares = [.. readout.Residuals.Diagonal().Select(sum => Math.Max(0, sum) + (steps * LeastNoise))];

        // A mode's precision also answers to its weights' prior, and to the -1 in the Gamma's exponent.
        noises = [.. squares.Select(sum => priors.Noise.Given(priors.IsPoint ? steps + priors.Readout.Length - 2 : steps, sum))];
        double OutputBound(double sum, PrecisionPrior noise) => priors.IsPoint
            ? readout.LogPrior + (noise.Shape * (Math.Log(noise.Mean) - 1)) - (steps * Small.LogTwoPi / 2)
                + (priors.Noise.Shape * Math.Log(priors.Noise.Rate)) - Gammas.Log(priors.Noise.Shape)
            : readout.LogOccam + priors.Noise.LogEvidence(steps, sum);
        double stateBound = (states * (priors.IsPoint ? dynamics.LogPrior : dynamics.LogOccam))
            - ((dynamics.Residuals.Diagonal().Sum() + (steps * states * Small.LogTwoPi)) / 2);

        double count = sums.Sequences;
        double[] start = [.. sums.Starts[states][..states].ToArray().Select(sum => count > SequencesForStart ? sum / count : 0)];
        double scatter = sums.Starts.Diagonal()[..states].Sum() - (count * Small.Dot(start, start));
        double variance = Math.Max(LeastStartVariance, scatter / (count * states));
        double startBound = -((count * states * (Small.LogTwoPi + Math.Log(variance))) + (scatter / variance)) / 2;

        Bound = sums.Local + startBound + stateBound + squares.Zip(noises, OutputBound).Sum();
        LdsDoubt? doubt = priors.IsPoint ? null : new(dynamics.Covariance, readout.Covariance, noises[0].Shape);
        Parameters = new(shape, dynamics.Mean, readout.Mean, [.. noises.Select(noise => 1 / noise.Mean)], start, variance, doubt);
    }

    public LdsSums Sums { get; }

    public LdsPriors Priors { get; }

    public LdsParameters Parameters { get; }

    /// <summary>The evidence bound, or for a point the log likelihood plus the log prior.</summary>
    public double Bound { get; }

    /// <summary>
    /// The variance that each state dimension passes to the outputs and to the others, in units of their noise.
    /// </summary>
    public double[] Relevance => [.. Enumerable.Range(0, States).Select(state =>
    {
        double toOutputs = Parameters.Noise.Select((noise, output) => Math.Pow(readout.Mean[output, state], 2) / noise).Sum();
        double toStates = Enumerable.Range(0, States).Sum(other => other == state ? 0 : Math.Pow(dynamics.Mean[other, state], 2));
        return (toOutputs + toStates) * Sums.Moments[state, state] / Sums.Steps;
    })];

    private int States => Sums.Shape.States;

    public FittedLds Iterate(LdsSequence[] sequences, bool turns = true) =>
        new FittedLds(LdsSums.Of(Parameters, sequences), Priors).WithBestPriors().Straightened(turns);

    /// <summary>Relevance determination, and the noise's prior (Beal 2003, eq. 5.133 to 5.138).</summary>
    public FittedLds WithBestPriors() => Priors.IsPoint ? this : new(Sums, Priors with
    {
        Dynamics = Precisions(dynamics.Usage(null)),
        Readout = Precisions(readout.Usage(Parameters.Noise)),
        Noise = PrecisionPrior.Fit(noises, MostNoiseShape),
    });

    /// <summary>The system without one dimension of its state. Its bound means nothing until the next iteration.</summary>
    public FittedLds Without(int state)
    {
        Matrix<double> map = Small.Of(States - 1, States, (row, column) => column == (row < state ? row : row + 1) ? 1 : 0);
        double[] Rest(double[] precisions) => [.. precisions.Where((_, cause) => cause != state)];
        return new(Sums.Transform(map, 0), Priors with { Dynamics = Rest(Priors.Dynamics), Readout = Rest(Priors.Readout) });
    }

    private static double[] Precisions(Matrix<double> usage) =>
        [.. usage.Diagonal().Select(variance => 1 / Math.Max(variance, 1 / MostPrecision))];

    /// <summary>
    /// The best of this and two changes of the state's basis (after Luttinen 2013): one that gives its innovations unit
    /// covariance, and one that also makes the columns of C orthogonal. Coordinate ascent is very slow to make either.
    /// </summary>
    /// <param name="turns">False leaves out the second, so that one iteration's basis is near the next one's.</param>
    public FittedLds Straightened(bool turns = true)
    {
        (double[] variances, Matrix<double> axes) = Small.Eigen(dynamics.Residuals);
        double[] scales = [.. variances.Select(variance => Math.Sqrt(Math.Max(1e-6, variance / Sums.Steps)))];
        Matrix<double> Power(int power) =>
            Small.Product(
                Small.Of(States, States, (row, axis) => axes[row, axis] * Math.Pow(scales[axis], power)), axes.Transposed);
        (Matrix<double> whiten, Matrix<double> colour) = (Power(-1), Power(1));
        Matrix<double> outputUsage = readout.Usage(Parameters.Noise);
        Matrix<double> turn = Small.Eigen(Small.Sandwich(colour, outputUsage.Slice(0, States, 0, States))).Vectors;

        Matrix<double> whitened = Small.Product(whiten, dynamics.Mean);
        Matrix<double> stateUsage = dynamics.Covariance.Clone().Add(Small.Product(whitened.Transposed, whitened), 1.0 / States);
        FittedLds Moved(Matrix<double> map, Matrix<double> inverse)
        {
            double[] Refitted(Matrix<double> usage) =>
            [
                .. Precisions(Small.Sandwich(inverse.Transposed, usage.Slice(0, States, 0, States))),
                .. Precisions(usage)[States..],
            ];
            LdsPriors priors = Priors.IsPoint
                ? Priors
                : Priors with { Dynamics = Refitted(stateUsage), Readout = Refitted(outputUsage) };
            return new(Sums.Transform(map, -scales.Sum(Math.Log)), priors);
        }

        FittedLds[] candidates = turns
            ? [this, Moved(whiten, colour), Moved(Small.Product(turn.Transposed, whiten), Small.Product(colour, turn))]
            : [this, Moved(whiten, colour)];
        return candidates.MaxBy(candidate => candidate.Bound)!;
    }
}
