using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>The M-step of a latent grammar: how expected counts become weights. It never changes.</summary>
internal abstract class LatentPrior(TensorLayout layout)
{
    public TensorLayout Layout { get; } = layout;

    /// <summary>The first top-level weights of each symbol's states, where the prior has any.</summary>
    public virtual double[][] FirstSticks() => [];

    /// <summary>The weights for the next E-step, the new sticks, and what the prior adds to the objective.</summary>
    public virtual (double[] Weights, double[][] Sticks, double LogPrior) Weigh(double[] counts, double[][] sticks) =>
        (Means(counts, sticks), sticks, 0);

    /// <summary>The model's probabilities.</summary>
    public abstract double[] Means(double[] counts, double[][] sticks);

    /// <summary>The sum of a table over all the rules of each state of a symbol.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Totals(TensorLayout layout, double[] table, int symbol)
    {
        double[] totals = new double[layout.States[symbol]];
        foreach (int rule in layout.Coarse.ByParent[symbol])
        {
            for (int state = 0; state < totals.Length; state++)
            {
                totals[state] += TensorPrimitives.Sum<double>(layout.Row(table, rule, state));
            }
        }

        return totals;
    }

    /// <summary>Runs a function of each symbol in parallel, and sums what it returns.</summary>
    protected double ForSymbols(Func<int, double> work)
    {
        double[] results = new double[Layout.States.Length];
        Workers.For(results.Length, results, (results, symbol) => results[symbol] = work(symbol));
        return results.Sum();
    }
}

/// <summary>
/// Relative frequencies, with each state's rules then drawn toward the mean over its symbol's states, after Petrov et al.
/// (2006). A state has the shared part in the proportion s / (s + its count), so well-attested states keep their own.
/// </summary>
internal sealed class SmoothedFrequencies(TensorLayout layout, double smoothing) : LatentPrior(layout)
{
    // The least shared part of a phrase's states, and of a tag's.
    private const double LeastShare = 0.02;
    private const double WordShare = 0.1;

    public override double[] Means(double[] counts, double[][] sticks)
    {
        double[] weights = new double[counts.Length];
        ForSymbols(symbol => Smooth(symbol, counts, weights));
        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Smooth(int symbol, double[] counts, double[] weights)
    {
        double[] totals = Totals(Layout, counts, symbol);
        double total = totals.Sum();
        int[] rules = Layout.Coarse.ByParent[symbol];
        double least = smoothing == 0 ? 0 : Layout.Coarse.Branching[symbol].Length == 0 ? WordShare : LeastShare;
        double[] shared = new double[rules.Max(Layout.Width)];
        foreach (int rule in rules)
        {
            Span<double> mean = shared.AsSpan(0, Layout.Width(rule));
            mean.Fill(total > 0 ? 0 : Layout.Coarse.Weight(rule) / mean.Length);
            for (int state = 0; state < totals.Length && total > 0; state++)
            {
                TensorPrimitives.MultiplyAdd(Layout.Row(counts, rule, state), 1 / total, mean, mean);
            }

            for (int state = 0; state < totals.Length; state++)
            {
                double own = totals[state] > Exponents.Least ? (1 - least) / (totals[state] + smoothing) : 0;
                double rest = Math.Max(0, 1 - (own * totals[state]));
                Span<double> row = Layout.Row(weights, rule, state);
                ReadOnlySpan<double> seen = Layout.Row(counts, rule, state);
                for (int pair = 0; pair < row.Length; pair++)
                {
                    row[pair] = (own * seen[pair]) + (rest * mean[pair]);
                }
            }
        }

        return 0;
    }
}

/// <summary>One symmetric Dirichlet for each state, over all refinements of its symbol's rules.</summary>
internal sealed class FlatPrior(TensorLayout layout, double prior) : LatentPrior(layout)
{
    public override (double[] Weights, double[][] Sticks, double LogPrior) Weigh(double[] counts, double[][] sticks)
    {
        double[] weights = new double[counts.Length];
        return (weights, sticks, ForSymbols(symbol => Fill(symbol, counts, weights, isMean: false)));
    }

    public override double[] Means(double[] counts, double[][] sticks)
    {
        double[] weights = new double[counts.Length];
        ForSymbols(symbol => Fill(symbol, counts, weights, isMean: true));
        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Fill(int symbol, double[] counts, double[] weights, bool isMean)
    {
        int[] rules = Layout.Coarse.ByParent[symbol];
        double[] priors = [.. Enumerable.Repeat(prior, rules.Sum(Layout.Width))];
        (double[] own, double[] logs) = (new double[priors.Length], new double[priors.Length]);
        double bound = 0;
        for (int state = 0; state < Layout.States[symbol]; state++)
        {
            int place = 0;
            foreach (int rule in rules)
            {
                Layout.Row(counts, rule, state).CopyTo(own.AsSpan(place));
                place += Layout.Width(rule);
            }

            bound += DirichletRow.Logs(own, priors, logs, isMean);
            place = 0;
            foreach (int rule in rules)
            {
                foreach (ref double weight in Layout.Row(weights, rule, state))
                {
                    weight = DirichletRow.Weight(logs[place++]);
                }
            }
        }

        return bound;
    }
}
