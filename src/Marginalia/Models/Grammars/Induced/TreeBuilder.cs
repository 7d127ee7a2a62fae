using Marginalia.Inference.Charts;

namespace Marginalia.Models.Grammars;

/// <summary>Turns a chart into a tree over the user's own words.</summary>
internal static class TreeBuilder
{
    private const string NoLabel = "X";

    /// <summary>Marginals of zero, whose best tree branches to the right.</summary>
    public static double[,] NoMarginals(int length) => new double[length, length + 1];

    public static Tree Labelled(IReadOnlyList<string> words, ISentenceChart chart)
    {
        List<Branch> branches = MinimumRisk.BestTree(chart.Marginals());
        return Labelled(words, branches, chart.Nonterminals(branches), chart.Preterminals());
    }

    public static Tree Labelled(IReadOnlyList<string> words, List<Branch> branches, IReadOnlyList<int> labels, int[] tags) =>
        Build(words, branches, word => Invariant($"T{tags[word]}"), branch => Invariant($"NT{labels[branch]}"));

    /// <summary>Gives a tree to each sentence of one word, which no query parses.</summary>
    public static Tree?[] WithSingleWords(Tree?[] trees, Corpus corpus)
    {
        for (int item = 0; item < corpus.Count; item++)
        {
            trees[item] ??= corpus.Tokens(item).Length == 1 ? Unlabelled(corpus[item]) : null;
        }

        return trees;
    }

    /// <summary>A right-branching tree, for a sentence that the grammar cannot derive.</summary>
    public static Tree Unlabelled(IReadOnlyList<string> words) => words.Count == 1
        ? new Tree(NoLabel, [new Tree(NoLabel, words[0])])
        : Build(words, MinimumRisk.BestTree(NoMarginals(words.Count)), _ => NoLabel, _ => NoLabel);

    private static Tree Build(
        IReadOnlyList<string> words, List<Branch> branches, Func<int, string> tag, Func<int, string> label)
    {
        // Children come after their parents, so going backward joins the widest trees made so far at each start.
        Tree[] startingAt = [.. words.Select((word, place) => new Tree(tag(place), word))];
        for (int index = branches.Count - 1; index >= 0; index--)
        {
            Branch branch = branches[index];
            startingAt[branch.Start] = new Tree(label(index), [startingAt[branch.Start], startingAt[branch.Split]]);
        }

        return startingAt[0];
    }
}
