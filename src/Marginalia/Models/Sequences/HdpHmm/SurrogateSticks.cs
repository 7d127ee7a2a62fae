using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using MathNet.Numerics.Optimization;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The transitions of Hughes (2016, chapter 6): a Dirichlet posterior on each row and beta posteriors on the sticks, under
/// the surrogate bounds of eqs. 6.28 and 6.33. The rows have a closed form given the sticks, so they are substituted and
/// the sticks alone are searched, which reaches in one search what alternating eqs. 6.40 and 6.47 only creeps toward.
/// </summary>
internal sealed class SurrogateSticks(FixedConcentrations given) : HdpTransitions(given, new(Gamma: 5, Alpha: 0.5, Kappa: 10))
{
    /// <summary>The start's concentration. Few sequences inform it, so it stays close to the shared weights.</summary>
    public const double StartAlpha = 5;

    // A smaller count changes no term by anything that matters.
    private const double Negligible = 1e-12;

    public override MovePrior Prior(Matrix<double> moves) =>
        MovePrior.Around(Fit(moves).Weights, moves.Columns, Values.Alpha, Values.Kappa, StartAlpha);

    public override double Bound(Matrix<double> moves) => Fit(moves).Bound;

    /// <summary>Raises the bound by a search along each concentration that is free.</summary>
    public override void Learn(Matrix<double> moves, double copies)
    {
        (_, double[] logits, double best) = Fit(moves);
        Matrix<double> sorted = Sorted(moves, BySize(moves));
        void Search(double? isFixed, double least, double most, Func<double, Concentrations> with)
        {
            double At(double log) => Evaluate(sorted, with(Math.Exp(log)), logits, new double[logits.Length]);
            if (isFixed is null && Peak(At, Math.Log(least), Math.Log(most)) is var log && At(log) > best)
            {
                (best, Values) = (At(log), with(Math.Exp(log)));
            }
        }

        Search(Given.Gamma, 1, 100, gamma => Values with { Gamma = gamma });
        Search(Given.Alpha, 0.05, 100, alpha => Values with { Alpha = alpha });
        Search(Given.Kappa, 0.05, 1000, kappa => Values with { Kappa = kappa });
    }

    /// <summary>
    /// The bound at some sticks, with the best rows for them, and its gradient in the logits of the sticks' means.
    /// </summary>
    /// <param name="moves">The counts, with the states in the order of the sticks.</param>
    /// <param name="values">The concentrations.</param>
    /// <param name="logits">The sticks.</param>
    /// <param name="gradient">The result.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Evaluate(Matrix<double> moves, Concentrations values, double[] logits, double[] gradient)
    {
        (int states, double gamma, double alpha, double kappa) = (moves.Columns, values.Gamma, values.Alpha, values.Kappa);
        double[] weights = SharedSticks.WeightsOf(logits);
        double[] pulls = new double[states + 1];
        double[] priors = Array.ConvertAll(weights, weight => alpha * weight);
        (double[] logGammas, double[] digammas) =
            (Array.ConvertAll(priors, Gammas.Log), Array.ConvertAll(priors, Gammas.Digamma));
        double rows = states * (Math.Log(StartAlpha) + (states * Math.Log(alpha)));
        for (int from = 0; from <= states; from++)
        {
            (double scale, double stay) = from < states ? (alpha, kappa) : (StartAlpha, 0);
            ReadOnlySpan<double> counts = moves[from];
            double total = TensorPrimitives.Sum(counts) + scale + stay;
            double ofTotal = Gammas.Digamma(total);
            rows -= Gammas.Log(total);
            for (int to = 0; to <= states; to++)
            {
                double added = (to < states ? Math.Max(0, counts[to]) : 0) + (to == from ? stay : 0);
                bool isPrior = from < states && added <= Negligible * priors[to];
                rows += isPrior ? logGammas[to] : Gammas.Log((scale * weights[to]) + added);
                pulls[to] += scale * ((isPrior ? digammas[to] : Gammas.Digamma((scale * weights[to]) + added)) - ofTotal);
            }
        }

        // The pulls give the rows' gradient. Their value is in the rows' own terms already, so it is taken out again.
        double bound = rows - TensorPrimitives.Dot<double>(weights, pulls);
        if (kappa == 0)
        {
            return bound + new SharedSticks(states + 1, pulls, alpha: 1, gamma).Bound(logits, gradient);
        }

        // A state's own row has no log weight for it. The rest has one more than the states, which acts as a larger gamma.
        double stickiness = Math.Log((alpha + kappa) / kappa);
        TensorPrimitives.Add(pulls.AsSpan(0, states), stickiness, pulls);
        return bound + (states * (Math.Log(gamma / (gamma + 1)) - stickiness))
            + new SharedSticks(states, pulls, alpha: 1, gamma + 1).Bound(logits, gradient);
    }

    /// <summary>The best shared weights by state with the rest last, their logits by size, and the bound there.</summary>
    public (double[] Weights, double[] Logits, double Bound) Fit(Matrix<double> moves)
    {
        int[] order = BySize(moves);
        Matrix<double> sorted = Sorted(moves, order);

        // A weight is nearly in proportion to the rows that use its state.
        double RowsUsing(int to) => Enumerable.Range(0, sorted.Rows).Sum(from => Math.Clamp(sorted[from, to], 0, 1));
        double[] uses = [.. order.Select((_, to) => 0.5 + RowsUsing(to)), 1];
        double[] best = SharedSticks.LogitsOf(uses);
        double highest = double.NegativeInfinity;
        IObjectiveFunction objective = ObjectiveFunction.Gradient(point =>
        {
            double[] gradient = new double[point.Count];
            double[] logits = [.. point.Select(logit => Math.Clamp(logit, -15, 15))];
            double bound = Evaluate(sorted, Values, logits, gradient);
            (best, highest) = bound > highest ? (logits, bound) : (best, highest);
            return (-bound, -Column.Build.Dense(gradient));
        });
        try
        {
            new LimitedMemoryBfgsMinimizer(1e-9, 1e-7, 1e-11, memory: 8, maximumIterations: 60)
                .FindMinimum(objective, Column.Build.Dense(best));
        }
        catch (Exception error) when (error is OptimizationException or MathNet.Numerics.NonConvergenceException)
        {
            // The line search gives up once rounding hides all progress. Any point gives a valid bound.
        }

        double[] bySize = SharedSticks.WeightsOf(best);
        double[] weights = [.. bySize];
        foreach ((int place, int state) in order.Index())
        {
            weights[state] = bySize[place];
        }

        return (weights, best, highest);
    }

    private static Matrix<double> Sorted(Matrix<double> moves, int[] order) =>
        Matrix.Of(moves.Rows, moves.Columns, (from, to) => moves[from < order.Length ? order[from] : from, order[to]]);

    /// <summary>Golden-section search.</summary>
    private static double Peak(Func<double, double> height, double low, double high)
    {
        while (high - low > 0.01)
        {
            double step = 0.382 * (high - low);
            (low, high) = height(low + step) < height(high - step) ? (low + step, high) : (low, high - step);
        }

        return (low + high) / 2;
    }
}
