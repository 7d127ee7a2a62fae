using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The transitions of collapsed inference: beta posteriors on the sticks, fitted to the expected tables of the Chinese
/// restaurant franchise. In batch the concentrations are point estimates (Wang 2016, §5.3). With a decay they have
/// Gamma(1, 0.1) priors and everything is a running average (Wang and Blunsom 2015, §2.3). In a sticky model, a table on
/// the diagonal belongs to kappa or to the shared weight in proportion to their pseudo-counts.
/// </summary>
internal sealed class CollapsedSticks : HdpTransitions
{
    private const double FirstPseudoCount = 0.1;
    private const double PriorShape = 1;
    private const double PriorRate = 0.1;

    private readonly int states;
    private readonly PresenceEstimator estimator;
    private readonly double? decay;
    private readonly Matrix<double> presence;

    // Each state's tables, and then: kappa's tables, -Σ E log η over all rows and over the states' rows, -Σ E log(1 - stick).
    private readonly double[] averages;
    private int updates;
    private MovePrior prior;

    public CollapsedSticks(FixedConcentrations given, int states, PresenceEstimator estimator, double? decay)
        : base(given, new(Gamma: 5, Alpha: FirstPseudoCount * states, Kappa: 10))
    {
        (this.states, this.estimator, this.decay) = (states, estimator, decay);
        presence = Matrix.Zeros<double>(states + 1, states + 1);
        averages = new double[states + 4];
        prior = Around([.. Enumerable.Repeat(1.0 / states, states)]);
    }

    /// <summary>
    /// Eq. 5.35: the expected tables of a dish with this pseudo-count, count and chance of being served at all.
    /// </summary>
    public static double Tables(double pseudo, double count, double chance) => pseudo * Rise(pseudo, count, chance);

    public override MovePrior Prior(Matrix<double> moves) => prior;

    public override void Watch(StretchPass pass, RandomStream random) => Presence.Add(pass, estimator, random, presence);

    public override void Learn(Matrix<double> moves, double copies)
    {
        double[] seen = Count(moves, copies);
        double rate = decay is { } power ? Math.Pow(1 + updates, -power) : 1;
        TensorPrimitives.Lerp(averages.AsSpan(..^1), seen, rate, averages);
        (double[] weights, double breaks) = BreakSticks(BySize(moves));
        averages[^1] += rate * (breaks - averages[^1]);
        double Estimate(double tables, double exposure) =>
            Math.Clamp(
                decay is null ? tables / Math.Max(exposure, 1e-9) : (PriorShape + tables) / (PriorRate + exposure), 1e-3, 1e6);

        double shared = TensorPrimitives.Sum<double>(averages.AsSpan(0, states));
        Values =
            Given.Over(new(Estimate(states, averages[^1]), Estimate(shared, averages[^3]), Estimate(averages[^4], averages[^2])));

        // A gamma distribution's geometric mean is its mean times exp ψ(shape) / shape.
        double geometric = decay is null || Given.Alpha is not null
            ? 1
            : Math.Exp(Gammas.Digamma(PriorShape + shared)) / (PriorShape + shared);
        prior = Around(Array.ConvertAll(weights, weight => geometric * weight));
        presence.Clear();
        updates++;
    }

    public override void SaveState(ModelFile state)
    {
        base.SaveState(state);
        state.Add("presence", presence);
        state.Add("pseudo_counts", prior.Pseudo);
        state.Add("averages", [.. averages, updates]);
    }

    public override void RestoreState(ModelFile state)
    {
        base.RestoreState(state);
        state.Table<double>("presence", states + 1, states + 1, "(states + 1)²").CopyTo(presence);
        Matrix<double> pseudo = state.Within("pseudo_counts", states + 1, states, "(states + 1) × states", least: 0);
        prior = Around(new double[states]) with { Pseudo = pseudo };
        Span<double> saved = state.Table<double>("averages", 1, states + 5, "states + 5")[0];
        saved[..^1].CopyTo(averages);
        updates = (int)saved[^1];
    }

    /// <summary>E[ψ(start + count) - ψ(start)], with a count of zero treated exactly (eq. 5.36).</summary>
    private static double Rise(double start, double count, double chance)
    {
        // A count that is there at all is at least one, which also covers moves that the watched stretches did not hold.
        chance = Math.Min(count, chance > 0 ? Math.Max(chance, 1e-3 * Math.Min(1, count)) : 1 - Math.Exp(-count));
        return chance > 0 ? chance * (Gammas.Digamma(start + (count / chance)) - Gammas.Digamma(start)) : 0;
    }

    private MovePrior Around(double[] weights) => MovePrior.Around(weights, states, Values.Alpha, Values.Kappa, Values.Alpha);

    private double[] Count(Matrix<double> moves, double copies)
    {
        double Chance(int from, int to) => copies == 1 ? Math.Min(1, presence[from, to])
            : -MathNet.Numerics.SpecialFunctions.Expm1(
                copies * MathNet.Numerics.SpecialFunctions.Log1p(-Math.Min(1, presence[from, to])));

        double[] seen = new double[states + 3];
        for (int from = 0; from <= states; from++)
        {
            double exposure = Rise(prior.Totals[from], TensorPrimitives.Sum<double>(moves[from]), Chance(from, states));
            seen[^2] += exposure;
            seen[^1] += from < states ? exposure : 0;
            for (int to = 0; to < states; to++)
            {
                double tables = Tables(prior.Pseudo[from, to], moves[from, to], Chance(from, to));
                double sticky = from == to ? Values.Kappa / prior.Pseudo[from, to] : 0;
                seen[to] += tables * (1 - sticky);
                seen[^3] += tables * sticky;
            }
        }

        return seen;
    }

    /// <summary>Eqs. 5.25 and 5.26: each state's exp E[log weight], and -Σ E log(1 - stick).</summary>
    private (double[] Weights, double Breaks) BreakSticks(int[] order)
    {
        double[] weights = new double[states];
        double later = TensorPrimitives.Sum<double>(averages.AsSpan(0, states));
        double logRest = 0;
        foreach (int state in order)
        {
            later = Math.Max(0, later - averages[state]);
            (double u, double v) = (1 + averages[state], Values.Gamma + later);
            weights[state] = Math.Exp(logRest + Gammas.Digamma(u) - Gammas.Digamma(u + v));
            logRest += Gammas.Digamma(v) - Gammas.Digamma(u + v);
        }

        return (weights, -logRest);
    }
}
