using Marginalia.Data;
using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>A sentence with its tree, as <see cref="TrainingTrees.Match"/> gives it.</summary>
internal sealed record HeldOutTree(IReadOnlyList<string> Words, Arc[] Arcs);

/// <summary>A treebank made ready: cleaned, transformed, its rare words classed, and its rules counted.</summary>
internal sealed class TrainingTrees
{
    /// <param name="symbolTrees">Trees of symbols, all with the same one at the top.</param>
    /// <param name="minCount">The fewest occurrences of a word that is a terminal.</param>
    /// <param name="unseen">Further rules, by their symbols' names, and what is added to the count of each.</param>
    public TrainingTrees(
        IReadOnlyList<Tree> symbolTrees, int minCount, IEnumerable<(string[] Symbols, double Count)>? unseen = null)
    {
        Sentences = [.. symbolTrees.Select(tree => tree.Words())];
        Tags = [.. symbolTrees.Select(tree => tree.Leaves().Select(leaf => SymbolNames.Labels(leaf.Label)[^1]).ToArray())];
        var lexicon = Lexicon.Learn(Sentences.Zip(Tags).SelectMany(pair => pair.First.Zip(pair.Second)), minCount);
        OrderedDictionary<string, int> symbols = [];
        OrderedDictionary<Production, double> counts = [];
        Dictionary<string, int> terminals = Sentences.SelectMany(words => words).Distinct()
            .ToDictionary(word => word, word => lexicon.TerminalOf(word)!.Value);
        int Symbol(string name) => symbols.TryAdd(name, symbols.Count) ? symbols.Count - 1 : symbols[name];
        int Count(Production production, double count)
        {
            counts.TryAdd(production, 0, out int index);
            counts.SetAt(index, counts.GetAt(index).Value + count);
            return index;
        }

        Trees =
            [.. symbolTrees.Select(tree => ArcsOf(tree, node => Count(ProductionOf(node, Symbol, word => terminals[word]), 1)))];
        foreach ((string[] names, double count) in unseen ?? [])
        {
            Count(new Production(Symbol(names[0]), [.. names.Skip(1).Select(Symbol)]), count);
        }

        Counts = [.. counts.Values];
        Rules = new RuleSet([.. symbols.Keys], [.. counts.Keys], RuleSet.Normalise([.. counts.Keys], Counts), lexicon);
        Tokens = Sentences.Sum(words => words.Count);
    }

    /// <summary>The grammar of relative frequencies.</summary>
    public RuleSet Rules { get; }

    /// <summary>How often each production occurs.</summary>
    public double[] Counts { get; }

    /// <summary>Each tree's productions with their spans: a parent, then its left subtree, then its right.</summary>
    public Arc[][] Trees { get; }

    public IReadOnlyList<string>[] Sentences { get; }

    public string[][] Tags { get; }

    public int Tokens { get; }

    /// <summary>Prepares a treebank.</summary>
    /// <param name="treebank">The trees as they were read.</param>
    /// <param name="options">How.</param>
    /// <param name="forRefining">Whether rules must have at most two children and no unary cycle.</param>
    public static (TrainingTrees Data, TreeTransform Transform) Of(
        Treebank treebank, TreebankOptions options, bool forRefining = true)
    {
        ArgumentNullException.ThrowIfNull(treebank);
        int longest = Math.Min(options.MaxLength ?? int.MaxValue, LabelledChart.MaxLength);
        Tree[] cleaned =
            [.. treebank.Trees.Select(TreeCleaning.Clean).OfType<Tree>().Where(tree => tree.Leaves().Count() <= longest)];
        if (cleaned.Length == 0)
        {
            string problem = Invariant($"There is no tree of 1 to {longest} words to train on. Add some, or raise --max-length.");
            throw new InputException(problem, treebank.Source);
        }

        Joining unaries = options.CollapseUnaries ? Joining.All : forRefining ? Joining.Cycles : Joining.None;
        var transform =
            TreeTransform.For(cleaned, options.Horizontal ?? (forRefining ? 0 : null), options.Vertical ?? 1, unaries);
        Tree[] symbolTrees = Array.ConvertAll(cleaned, transform.Apply);
        return (new TrainingTrees(symbolTrees, options.MinCount ?? Lexicon.DefaultMinCount), transform);
    }

    /// <summary>
    /// A held-out tree of symbols as arcs of a rule set, with every reading of each word under its tag. Null if it needs a
    /// rule that the set lacks.
    /// </summary>
    public static Arc[]? Match(RuleSet rules, Tree symbolTree)
    {
        List<Arc> arcs = [];
        ILookup<(int, int), Arc> leaves =
            rules.Leaves(symbolTree.Words()).ToLookup(leaf => (leaf.Start, rules.Grammar.Rules[leaf.Rule].Parent));
        foreach (Arc arc in ArcsOf(symbolTree, node => node.Word is null
            ? rules.Find(ProductionOf(node, rules.SymbolOf, _ => 0)) ?? int.MinValue
            : ~(rules.SymbolOf(node.Label) is >= 0 and int tag ? tag : int.MaxValue)))
        {
            int before = arcs.Count;
            arcs.AddRange(arc.Rule >= 0 ? [arc] : leaves[(arc.Start, ~arc.Rule)]);
            if (arcs.Count == before)
            {
                return null;
            }
        }

        return [.. arcs];
    }

    /// <summary>The forest of just one training tree, for the fixed-tree pass.</summary>
    public Forest ForestOf(int item) => Forest.Of(Rules.Grammar, Sentences[item].Count, Trees[item])!;

    /// <summary>A training tree whose words have all those of some readings that agree with their tags.</summary>
    public Arc[] WithReadings(int item, List<Arc> leaves)
    {
        Rule[] rules = Rules.Grammar.Rules;
        ILookup<(int, int), Arc> readings = leaves.ToLookup(leaf => (leaf.Start, rules[leaf.Rule].Parent));
        return
        [
            .. Trees[item].SelectMany(arc => rules[arc.Rule].IsLexical ? readings[(arc.Start, rules[arc.Rule].Parent)] : [arc]),
        ];
    }

    private static Production ProductionOf(Tree node, Func<string, int> symbol, Func<string, int> terminal) => new(
        symbol(node.Label), node.Word is null ? [.. node.Children.Select(child => symbol(child.Label))] : [~terminal(node.Word)]);

    private static Arc[] ArcsOf(Tree tree, Func<Tree, int> rule)
    {
        List<(Tree Node, int Start, int End)> spans = tree.Spans();
        return [.. spans.Select((span, index) =>
            new Arc(rule(span.Node), span.Start, span.Node.Word is null ? spans[index + 1].End : span.End, span.End))];
    }
}
