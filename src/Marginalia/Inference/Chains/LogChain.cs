using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// One sequence in log space and double precision: the slow path, for the rare sequence that
/// <see cref="ForwardBackward{T}"/> finds doubtful. Every vector here holds logarithms.
/// </summary>
internal sealed class LogChain<T>(double[] logStart, FrozenMap<T> transition, Matrix<T> emission, int[] symbols)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public double LogLikelihood() => Predictions()
        .Select((predicted, step) => step == symbols.Length - 1 ? LogSpace.Dot(predicted, Emission(step)) : 0)
        .Last();

    /// <summary>
    /// For each step, p(symbols up to it, state) and p(symbols from it on | state), and then their posterior, which
    /// is not normalised.
    /// </summary>
    public (double[] Forward, double[] Message, double[] Posterior)[] Steps()
    {
        double[][] predictions = [.. Predictions()];
        var steps = new (double[], double[], double[])[symbols.Length];
        double[] future = new double[logStart.Length];
        for (int step = symbols.Length - 1; step >= 0; step--)
        {
            double[] message = Sum(Emission(step), future);
            steps[step] = (Sum(predictions[step], Emission(step)), message, Sum(predictions[step], message));
            future = transition.ApplyTransposeToLogs(message);
        }

        return steps;
    }

    private static double[] Sum(double[] a, double[] b)
    {
        double[] sum = new double[a.Length];
        TensorPrimitives.Add<double>(a, b, sum);
        return sum;
    }

    private double[] Emission(int step) => LogSpace.Of<T>(emission[symbols[step]]);

    private IEnumerable<double[]> Predictions()
    {
        double[] predicted = logStart;
        yield return predicted;
        for (int step = 1; step < symbols.Length; step++)
        {
            predicted = transition.ApplyToLogs(Sum(predicted, Emission(step - 1)));
            yield return predicted;
        }
    }
}
