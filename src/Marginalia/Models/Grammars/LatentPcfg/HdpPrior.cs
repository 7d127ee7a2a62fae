using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>The concentrations of an <see cref="HdpPrior"/>.</summary>
/// <param name="Sticks">α, of the top-level GEM.</param>
/// <param name="Types">Of each type of rule: lexical, unary or binary.</param>
/// <param name="Rules">Of each coarse rule within its type.</param>
/// <param name="Children">Of the Dirichlet process over the children's states.</param>
internal sealed record HdpSettings(double Sticks, double Types, double[] Rules, double Children);

/// <summary>
/// The prior of Liang, Jordan and Klein's HDP-PCFG-GR (their Figure 4). Each symbol has stick weights β over its states. A state
/// draws a type of rule, a coarse rule of that type, and then its children's states from DP(α, β βᵀ). Their two induction
/// models are this over a coarse grammar of one or two symbols.
/// </summary>
internal sealed class HdpPrior(TensorLayout layout, HdpSettings settings) : LatentPrior(layout)
{
    public override double[][] FirstSticks() =>
        Array.ConvertAll(Layout.States, states => Enumerable.Repeat(1.0 / states, states).ToArray());

    /// <summary>Updates q(φ), then β given it, then q(φ) again. None of them can lower the bound.</summary>
    public override (double[] Weights, double[][] Sticks, double LogPrior) Weigh(double[] counts, double[][] sticks)
    {
        double[] weights = new double[counts.Length];
        var objective = new StickObjective(Layout, counts, sticks, settings);
        double[][] next = objective.Improve(sticks);
        double bound = ForSymbols(symbol => Fill(symbol, counts, next, weights, isMean: false));
        return (weights, next, bound + objective.LogPrior(next));
    }

    public override double[] Means(double[] counts, double[][] sticks)
    {
        double[] weights = new double[counts.Length];
        ForSymbols(symbol => Fill(symbol, counts, sticks, weights, isMean: true));
        return weights;
    }

    /// <summary>α β βᵀ for the children of a unary or binary rule.</summary>
    public static double[] ChildPriors(Rule rule, double[][] sticks, double concentration) =>
    [
        .. sticks[rule.Left]
            .SelectMany(_ => rule.IsBinary ? sticks[rule.Right] : [1.0], (left, right) => concentration * left * right),
    ];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Fill(int symbol, double[] counts, double[][] sticks, double[] weights, bool isMean)
    {
        Rule[] coarse = Layout.Coarse.Rules;
        int[][] types =
        [
            .. Layout.Coarse.ByParent[symbol].GroupBy(rule => (coarse[rule].IsLexical, coarse[rule].IsUnary))
                .Select(type => type.ToArray()),
        ];
        Dictionary<int, double[]> childPriors =
            Layout.Coarse.Branching[symbol].ToDictionary(
                rule => rule, rule => ChildPriors(coarse[rule], sticks, settings.Children));
        double[][] rulePriors = Array.ConvertAll(types, rules => Array.ConvertAll(rules, rule => settings.Rules[rule]));
        double[] typeLogs = new double[types.Length];
        double bound = 0;
        for (int state = 0; state < Layout.States[symbol]; state++)
        {
            double[][] uses = Array.ConvertAll(
                types, rules => Array.ConvertAll(rules, rule => TensorPrimitives.Sum<double>(Layout.Row(counts, rule, state))));
            bound += DirichletRow.Logs(
                Array.ConvertAll(uses, Enumerable.Sum), Array.ConvertAll(types, _ => settings.Types), typeLogs, isMean);
            foreach ((int type, int[] rules) in types.Index())
            {
                double[] ruleLogs = new double[rules.Length];
                bound += DirichletRow.Logs(uses[type], rulePriors[type], ruleLogs, isMean);
                for (int index = 0; index < rules.Length; index++)
                {
                    Span<double> row = Layout.Row(weights, rules[index], state);
                    bound += coarse[rules[index]].IsLexical
                        ? 0
                        : DirichletRow.Logs(Layout.Row(counts, rules[index], state), childPriors[rules[index]], row, isMean);
                    foreach (ref double entry in row)
                    {
                        entry = DirichletRow.Weight(entry + ruleLogs[index] + typeLogs[type]);
                    }
                }
            }
        }

        return bound;
    }
}
