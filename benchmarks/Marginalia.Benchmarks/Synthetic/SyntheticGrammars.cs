using Marginalia.Data;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;

namespace Marginalia.Benchmarks.Synthetic;

/// <summary>Small known grammars for the experiments on latent and nonparametric PCFGs.</summary>
internal static class SyntheticGrammars
{
    /// <summary>Liang, Jordan and Klein's §5.2: both words of a tree come from one of four hidden groups.</summary>
    public static Pcfg Pairs { get; } = WithHiddenStates(string.Join('\n', [
        "S -> X^1 X^1 | X^2 X^2 | X^3 X^3 | X^4 X^4",
        .. Enumerable.Range(1, 4).Select(group => $"X^{group} -> 'a{group}' | 'b{group}' | 'c{group}' | 'd{group}'")]));

    /// <summary>Fifteen rules over four phrases and four tags, as in their §5.1.</summary>
    public static Pcfg English { get; } = Pcfg.ParseRules("""
        S -> NP VP [1]
        NP -> DT NN [0.5] | DT NOM [0.5]
        NOM -> JJ NN [0.7] | JJ NOM [0.3]
        VP -> VB NP [1]
        DT -> 'the' [0.6] | 'a' [0.4]
        JJ -> 'old' [0.5] | 'red' [0.5]
        NN -> 'fox' [0.4] | 'hen' [0.3] | 'owl' [0.3]
        VB -> 'sees' [0.5] | 'hears' [0.5]
        """);

    /// <summary>A subcritical, well-conditioned grammar with two states for each symbol.</summary>
    public static Pcfg TwoStates { get; } = WithHiddenStates("""
        _x0040_ROOT -> S^0 [0.6] | S^1 [0.4]
        S^0 -> A^0 A^0 [0.5] | A^0 A^1 [0.1] | A^0 S^1 [0.3] | S^0 A^1 [0.1]
        S^1 -> A^1 A^1 [0.5] | A^1 A^0 [0.05] | A^1 S^0 [0.1] | S^1 A^0 [0.35]
        A^0 -> 'a' [0.8] | 'b' [0.15] | 'c' [0.05]
        A^1 -> 'a' [0.05] | 'b' [0.25] | 'c' [0.7]
        """);

    public static Treebank Trees(Pcfg grammar, int count, long seed) =>
        new(
            "synthetic trees",
            [.. grammar.Sample(count, new SampleOptions { Seed = seed }).Select((tree, index) => (tree, index + 1))]);

    /// <summary>Σ |estimate - truth| over all trees of four words of <see cref="TwoStates"/>, after spectral learning.</summary>
    public static double SpectralError(int trees, long seed)
    {
        var options = new LatentPcfgOptions { Method = TrainingMethod.Spectral, States = 2, Smoothing = 0, MinCount = 1 };
        LatentPcfg model = LatentPcfg.Train(Trees(TwoStates, trees, seed), options).Model;
        string[] words = ["a", "b", "c"];
        Corpus all = Corpus.FromLines(from w in words from x in words from y in words from z in words select $"{w} {x} {y} {z}");
        return TwoStates.BestTrees(all, 100_000).SelectMany(derivations => derivations)
            .GroupBy(derivation => derivation.Tree.ToString())
            .Sum(same => Math.Abs(
                Probability(model, same.First().Tree) - same.Sum(derivation => Math.Exp(derivation.LogProbability))));
    }

    /// <summary>The size of a tree's weight, by the fixed-tree pass.</summary>
    public static double Probability(LatentPcfg model, Tree tree)
    {
        Tree symbols = new TreeTransform(SymbolNames.HiddenRoot, 0, 1, new HashSet<string>()).Apply(tree);
        return TrainingTrees.Match(model.Rules, symbols) is { } arcs
            ? Math.Exp(model.Refined.NewPass().Inside(Forest.Of(model.Rules.Grammar, arcs[0].End, arcs)!))
            : 0;
    }

    // With its mark, X^1 is a symbol of its own whose trees are labelled X.
    private static Pcfg WithHiddenStates(string rules) =>
        Pcfg.ParseRules(rules.Replace("^", "_x005E_", StringComparison.Ordinal));
}
