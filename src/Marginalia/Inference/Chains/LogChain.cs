using System.Numerics;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// One sequence in log space and double precision: the slow path, for the rare sequence that
/// <see cref="ForwardBackward{T}"/> finds doubtful. Every vector here holds logarithms.
/// </summary>
internal sealed class LogChain<T>(double[] logStart, FrozenMap<T> transition, int length, Func<int, double[]> emission)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>Maps a vector into a step from the one before. By default every step has the one transition.</summary>
    public Func<int, double[], double[]> Into { get; init; } = (_, logs) => transition.ApplyToLogs(logs);

    /// <summary>The transpose of that.</summary>
    public Func<int, double[], double[]> OutOf { get; init; } = (_, logs) => transition.ApplyTransposeToLogs(logs);

    public double LogLikelihood() => LogSpace.Sum(LastForward());

    /// <summary>Each step's surprisal given those before, which is infinite from an impossible one on.</summary>
    public double[] Surprisals()
    {
        double[] prefixes = [0, .. Predictions().Select((logs, step) => LogSpace.Sum(LogSpace.Product(logs, emission(step))))];
        return [.. prefixes.Zip(prefixes.Skip(1), (before, after) => double.IsFinite(after) ? before - after : -after)];
    }

    /// <summary>p(all observations, last state).</summary>
    public double[] LastForward() => LogSpace.Product(Predictions().Last(), emission(length - 1));

    /// <summary>
    /// For each step, p(symbols up to it, state) and p(symbols from it on | state), and then their posterior, which
    /// is not normalised.
    /// </summary>
    public (double[] Forward, double[] Message, double[] Posterior)[] Steps()
    {
        double[][] predictions = [.. Predictions()];
        var steps = new (double[], double[], double[])[length];
        double[] future = new double[logStart.Length];
        for (int step = length - 1; step >= 0; step--)
        {
            double[] emitted = emission(step);
            double[] message = LogSpace.Product(emitted, future);
            steps[step] = (LogSpace.Product(predictions[step], emitted), message, LogSpace.Product(predictions[step], message));
            future = step > 0 ? OutOf(step, message) : future;
        }

        return steps;
    }

    private IEnumerable<double[]> Predictions()
    {
        double[] predicted = logStart;
        yield return predicted;
        for (int step = 1; step < length; step++)
        {
            predicted = Into(step, LogSpace.Product(predicted, emission(step - 1)));
            yield return predicted;
        }
    }
}
