using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// The part of the bound that depends on the top-level weights (Liang, Jordan and Klein, eqs. 45 to 54): log GEM(β), with
/// its Jacobian, plus E log Dir(φ; α β βᵀ) of every rule and parent state. A symbol's β hears from each rule that has it as
/// a child. Steps are multiplicative, so β stays inside the simplex with no projection.
/// </summary>
internal sealed class StickObjective
{
    private const int Steps = 3;
    private const int MostHalvings = 12;
    private const double Least = 1e-9;
    private readonly HdpSettings settings;
    private readonly Children[] groups;

    /// <summary>Fixes q(φ) as the posterior of these counts under these sticks.</summary>
    public StickObjective(TensorLayout layout, double[] counts, double[][] sticks, HdpSettings settings)
    {
        this.settings = settings;
        Rule[] rules = layout.Coarse.Rules;
        int[][] byChildren =
        [
            .. Enumerable.Range(0, rules.Length).Where(rule => !rules[rule].IsLexical)
                .GroupBy(rule => (rules[rule].Left, rules[rule].Right)).Select(same => same.ToArray()),
        ];
        groups = new Children[byChildren.Length];
        Workers.For(
            groups.Length, groups, (groups, index) => groups[index] = Summarise(layout, counts, sticks, byChildren[index]));
    }

    /// <summary>Σ log GEM(β; α), as a density on the simplex. Adds its gradient, if one is given.</summary>
    public double LogPrior(double[][] sticks, double[][]? gradient = null)
    {
        double sum = 0;
        foreach ((int symbol, double[] weights) in sticks.Index().Where(stick => stick.Item.Length > 1))
        {
            double tail = 0;
            for (int state = weights.Length - 1; state >= 0; state--)
            {
                tail += weights[state];
                double power = state == weights.Length - 1 ? settings.Sticks - 1 : -1;
                sum += (power * Math.Log(tail)) + (state > 0 ? Math.Log(settings.Sticks) : 0);
                for (int later = state; gradient is not null && later < weights.Length; later++)
                {
                    gradient[symbol][later] += power / tail;
                }
            }
        }

        return sum;
    }

    /// <summary>The objective, up to a constant. Adds its gradient, if one is given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Value(double[][] sticks, double[][]? gradient = null)
    {
        double sum = LogPrior(sticks, gradient);
        foreach ((Rule rule, double rows, double[] logs) in groups)
        {
            double[] lefts = sticks[rule.Left];
            double[] rights = rule.IsBinary ? sticks[rule.Right] : [1];
            for (int pair = 0; pair < logs.Length; pair++)
            {
                (int left, int right) = Math.DivRem(pair, rights.Length);
                double prior = settings.Children * lefts[left] * rights[right];
                sum += (prior * logs[pair]) - (rows * Gammas.Log(prior));
                if (gradient is not null)
                {
                    double slope = settings.Children * (logs[pair] - (rows * Gammas.Digamma(prior)));
                    gradient[rule.Left][left] += slope * rights[right];
                    (rule.IsBinary ? gradient[rule.Right] : null)?[right] += slope * lefts[left];
                }
            }
        }

        return sum;
    }

    /// <summary>A few steps of gradient ascent in log β, each with a line search.</summary>
    public double[][] Improve(double[][] sticks)
    {
        // Near the optimum, each cell of each row curves the objective by about one.
        double[] curvatures = Array.ConvertAll(sticks, _ => 1.0);
        foreach ((Rule rule, double rows, double[] logs) in groups)
        {
            foreach (int child in rule.IsBinary ? (int[])[rule.Left, rule.Right] : [rule.Left])
            {
                curvatures[child] += rows * (logs.Length + settings.Children) / sticks[child].Length;
            }
        }

        for (int step = 0; step < Steps; step++)
        {
            double[][] gradient = Array.ConvertAll(sticks, weights => new double[weights.Length]);
            double value = Value(sticks, gradient);
            double[][]? better = Enumerable.Range(0, MostHalvings)
                .Select(halvings => sticks.Select((weights, symbol) =>
                    Move(weights, gradient[symbol], Math.ScaleB(1 / curvatures[symbol], -halvings))).ToArray())
                .FirstOrDefault(moved => Value(moved) > value);
            if (better is null)
            {
                break;
            }

            sticks = better;
        }

        return sticks;
    }

    private static double[] Move(double[] weights, double[] gradient, double rate)
    {
        double mean = TensorPrimitives.Dot<double>(weights, gradient);
        double[] moved = [.. weights.Zip(gradient, (weight, slope) =>
            Math.Max(Least, weight * Math.Exp(Math.Clamp(rate * weight * (slope - mean), -2, 2))))];
        TensorPrimitives.Divide(moved, moved.Sum(), moved);
        return moved;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Children Summarise(TensorLayout layout, double[] counts, double[][] sticks, int[] rules)
    {
        Rule first = layout.Coarse.Rules[rules[0]];
        double[] priors = HdpPrior.ChildPriors(first, sticks, settings.Children);
        double[] logs = new double[priors.Length];
        int rows = 0;
        foreach (int rule in rules)
        {
            for (int state = 0; state < layout.States[layout.Coarse.Rules[rule].Parent]; state++, rows++)
            {
                ReadOnlySpan<double> row = layout.Row(counts, rule, state);
                double shift = Gammas.Digamma(TensorPrimitives.Sum(row) + settings.Children);
                for (int pair = 0; pair < logs.Length; pair++)
                {
                    logs[pair] += Gammas.Digamma(row[pair] + priors[pair]) - shift;
                }
            }
        }

        return new Children(first, rows, logs);
    }

    /// <summary>All the distributions over one pair of child symbols: how many there are, and Σ E log φ.</summary>
    private sealed record Children(Rule Rule, double Rows, double[] Logs);
}
