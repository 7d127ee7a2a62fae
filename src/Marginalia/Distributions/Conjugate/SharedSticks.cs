using System.Numerics.Tensors;
using Marginalia.Numerics;
using MathNet.Numerics.Optimization;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// The top level of a hierarchical Dirichlet process, under the surrogate bound of Hughes (2016, §5.2.3 and §5.3.2).
/// Each of some groups draws its weights from a Dirichlet around the shared ones, whose sticks have beta posteriors.
/// </summary>
/// <param name="groups">How many groups there are.</param>
/// <param name="logShares">Σ over groups of E log weight, for each component and last for all the rest.</param>
/// <param name="alpha">The groups' concentration.</param>
/// <param name="gamma">The sticks' concentration.</param>
internal sealed class SharedSticks(double groups, double[] logShares, double alpha, double gamma)
{
    private int Components => logShares.Length - 1;

    /// <summary>The best mean weights, with the rest last, and the bound there.</summary>
    public (double[] Weights, double Bound) Fit()
    {
        double[] best = LogitsOf(NearlyBest());
        double highest = Bound(best, new double[best.Length]);
        IObjectiveFunction objective = ObjectiveFunction.Gradient(point =>
        {
            double[] gradient = new double[point.Count];
            double bound = Bound(point.ToArray(), gradient);
            (best, highest) = bound > highest ? (point.ToArray(), bound) : (best, highest);
            return (-bound / groups, Column.Build.Dense(gradient) / -groups);
        });
        try
        {
            new LimitedMemoryBfgsMinimizer(1e-7, 1e-10, 1e-12, memory: 8, maximumIterations: 100)
                .FindMinimum(objective, Column.Build.Dense(best));
        }
        catch (Exception error) when (error is OptimizationException or MathNet.Numerics.NonConvergenceException)
        {
            // The line search gives up once rounding hides all progress. Any point gives a valid bound.
        }

        return (WeightsOf(best), highest);
    }

    /// <summary>
    /// Eq. 5.25 and the weights' part of eq. 5.26, at the logits of the sticks' means, with the scales of eq. 5.39.
    /// </summary>
    public double Bound(double[] logits, double[] gradient)
    {
        double[] weights = WeightsOf(logits);
        double bound = Components * ((groups * Math.Log(alpha)) + Math.Log(gamma));
        double later = alpha * weights[^1] * logShares[^1];
        for (int stick = Components - 1; stick >= 0; stick--)
        {
            (double mean, double rest) = (Logistic(logits[stick]), Logistic(-logits[stick]));
            (double a, double b) = (groups + 1, (groups * (Components - stick)) + gamma);
            (double own, double other) = (mean * (a + b), rest * (a + b));
            double term = alpha * weights[stick] * logShares[stick];
            bound += Gammas.LogBeta(own, other) + ((a - own) * (Gammas.Digamma(own) - Gammas.Digamma(other)));
            gradient[stick] =
                (own * rest * (a - own) * (Gammas.Trigamma(own) + Gammas.Trigamma(other))) + (rest * term) - (mean * later);
            later += term;
        }

        return bound + later;
    }

    private static double Logistic(double logit) => 1 / (1 + Math.Exp(-Math.Clamp(logit, -60, 60)));

    public static double[] WeightsOf(double[] logits)
    {
        double[] weights = new double[logits.Length + 1];
        weights[^1] = 1;
        for (int stick = 0; stick < logits.Length; stick++)
        {
            weights[stick] = weights[^1] * Logistic(logits[stick]);
            weights[^1] *= Logistic(-logits[stick]);
        }

        return weights;
    }

    public static double[] LogitsOf(double[] weights) =>
        [.. weights[..^1].Select((weight, stick) => Math.Log(weight / TensorPrimitives.Sum<double>(weights.AsSpan(stick + 1))))];

    // With many groups the bound is nearly Σ groups · log w + alpha · w · logShare, whose maximum has w = groups / (λ - alpha
    // · logShare).
    private double[] NearlyBest()
    {
        double top = alpha * logShares.Max();
        double[] At(double gap) => Array.ConvertAll(logShares, log => groups / (gap + top - (alpha * log)));
        (double low, double high) = (groups, groups * logShares.Length);
        for (int round = 0; round < 40; round++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = At(middle).Sum() > 1 ? (middle, high) : (low, middle);
        }

        return At(low);
    }
}
