using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>Mean-field arithmetic for one multinomial whose Dirichlet prior differs from outcome to outcome.</summary>
internal static class DirichletRow
{
    // exp E log θ underflows for small counts under a sparse prior, and could leave a sentence with no tree.
    private const double LeastLog = -120;

    /// <summary>Writes E log θ under the posterior, and returns minus its divergence from the prior.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double ExpectedLogs(ReadOnlySpan<double> counts, ReadOnlySpan<double> priors, Span<double> logs)
    {
        (double count, double prior) = Totals(counts, priors);
        double shift = Gammas.Digamma(count + prior);
        double bound = Gammas.Log(prior) - Gammas.Log(count + prior);
        for (int index = 0; index < counts.Length; index++)
        {
            (double own, double before) = (counts[index], priors[index]);
            logs[index] = Gammas.Digamma(own + before) - shift;

            // A count too small to move the posterior leaves only its share of the shift.
            bound += own < 1e-9 * before ? own * shift : Gammas.Log(own + before) - Gammas.Log(before) - (own * logs[index]);
        }

        return bound;
    }

    /// <summary>The same, or else writes log E θ and returns zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Logs(ReadOnlySpan<double> counts, ReadOnlySpan<double> priors, Span<double> logs, bool ofMeans)
    {
        if (!ofMeans)
        {
            return ExpectedLogs(counts, priors, logs);
        }

        (double count, double prior) = Totals(counts, priors);
        for (int index = 0; index < counts.Length; index++)
        {
            logs[index] = Math.Log((counts[index] + priors[index]) / (count + prior));
        }

        return 0;
    }

    public static double Weight(double log) => Math.Exp(Math.Max(log, LeastLog));

    private static (double Count, double Prior) Totals(ReadOnlySpan<double> counts, ReadOnlySpan<double> priors) =>
        (TensorPrimitives.Sum(counts), TensorPrimitives.Sum(priors));
}
