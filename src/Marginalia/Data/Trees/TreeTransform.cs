namespace Marginalia.Data;

/// <summary>Turns cleaned trees into trees of grammar symbols. <see cref="SymbolNames.Restore"/> undoes it.</summary>
/// <param name="Start">The symbol at the top of every tree.</param>
/// <param name="Horizontal">How many of the coming siblings a binarised node remembers. Null keeps long rules whole.</param>
/// <param name="Vertical">How many labels a phrase's symbol has: its own, and then its ancestors'.</param>
/// <param name="Joined">The unary rules that become one symbol, each as "parent child".</param>
internal sealed record TreeTransform(string Start, int? Horizontal, int Vertical, IReadOnlySet<string> Joined)
{
    /// <summary>A transform for these trees, whose unary rules are all joined, or else all that must be.</summary>
    /// <param name="trees">Cleaned trees.</param>
    /// <param name="horizontal">The horizontal Markov order, or null not to binarise.</param>
    /// <param name="vertical">The vertical Markov order.</param>
    /// <param name="unaries">Which unary rules to join.</param>
    public static TreeTransform For(IReadOnlyList<Tree> trees, int? horizontal, int vertical, Joining unaries)
    {
        string start = TreeCleaning.IsWrapper(trees[0]) && trees[0].Label.Length > 0 ? trees[0].Label : SymbolNames.HiddenRoot;
        HashSet<string> joined = [];
        var transform = new TreeTransform(start, horizontal, vertical, joined);

        // A joined symbol has unary rules of its own, so the search goes on until it finds nothing.
        for (int before = -1; unaries != Joining.None && joined.Count > before;)
        {
            before = joined.Count;
            Dictionary<string, List<string>> kept = [];
            foreach ((string parent, string child) in transform.UnaryRules(trees))
            {
                if (unaries == Joining.All || Reaches(kept, child, parent))
                {
                    joined.Add($"{parent} {child}");
                }
                else if (!kept.TryAdd(parent, [child]))
                {
                    kept[parent].Add(child);
                }
            }
        }

        return transform;
    }

    /// <summary>The tree of symbols. A phrase whose only child has the same label is dropped, as is usual.</summary>
    public Tree Apply(Tree cleaned)
    {
        List<string> ancestors = [];
        List<List<Tree>> open = [[]];
        foreach ((Tree node, bool entering) in new Tree(Start, Tops(cleaned)).Walk())
        {
            if (entering)
            {
                ancestors.Add(node.Label);
                open.Add([]);
                continue;
            }

            string symbol = string.Join('^', Enumerable.Reverse(ancestors.TakeLast(Vertical)));
            Tree done = node.Word is null ? Binarise(symbol, node, open[^1]) : node;
            ancestors.RemoveAt(ancestors.Count - 1);
            open.RemoveAt(open.Count - 1);
            open[^1].Add(done);
        }

        return open[0][0];
    }

    private static bool Reaches(Dictionary<string, List<string>> children, string from, string to)
    {
        HashSet<string> seen = [from];
        var pending = new Stack<string>(seen);
        while (pending.TryPop(out string? symbol))
        {
            foreach (string child in children.GetValueOrDefault(symbol, []).Where(seen.Add))
            {
                pending.Push(child);
            }
        }

        return seen.Contains(to);
    }

    /// <summary>The unary rules below the start symbol, commonest first.</summary>
    private List<(string Parent, string Child)> UnaryRules(IReadOnlyList<Tree> trees) =>
    [
        .. trees.SelectMany(Tops).SelectMany(top => top.Walk())
            .Where(step => step.Entering && step.Node.Children.Count == 1)
            .CountBy(step => (step.Node.Label, step.Node.Children[0].Label))
            .OrderByDescending(rule => rule.Value)
            .Select(rule => rule.Key),
    ];

    /// <summary>The children of the start symbol, with their unary rules joined.</summary>
    private Tree[] Tops(Tree cleaned)
    {
        while (TreeCleaning.IsWrapper(cleaned) && cleaned.Children is [var only] && TreeCleaning.IsWrapper(only))
        {
            cleaned = only;
        }

        return [.. (TreeCleaning.IsWrapper(cleaned) ? cleaned.Children : [cleaned]).Select(top => top.Fold<Tree>(Join))];
    }

    private Tree Join(Tree node, List<Tree> parts)
    {
        // Only the top of a tree may be the start symbol or go without a name.
        string symbol = node.Label.Length == 0 ? "X" : node.Label == Start ? $"\\{Start}" : SymbolNames.Of(node.Label);
        Tree tree = node.Word is null ? new Tree(symbol, parts) : node.Relabelled(symbol);
        while (tree.Children is [var child] && (child.Label == tree.Label || Joined.Contains($"{tree.Label} {child.Label}")))
        {
            tree = child.Label == tree.Label ? child : child.Relabelled($"{tree.Label}+{child.Label}");
        }

        return tree;
    }

    // A → B C D becomes A → B @A|C and @A|C → C D, at order one.
    private Tree Binarise(string symbol, Tree node, List<Tree> parts)
    {
        if (Horizontal is not { } order || parts.Count <= 2)
        {
            return new Tree(symbol, parts);
        }

        Tree rest = parts[^1];
        for (int first = parts.Count - 2; first > 0; first--)
        {
            string coming = string.Concat(node.Children.Skip(first).Take(order).Select(child => $"|{child.Label}"));
            rest = new Tree($"@{symbol}{coming}", [parts[first], rest]);
        }

        return new Tree(symbol, [parts[0], rest]);
    }
}

/// <summary>Which unary rules of a treebank become one symbol.</summary>
internal enum Joining
{
    None,

    /// <summary>The rarest rule of each cycle, so that a span's symbols can be put in one order.</summary>
    Cycles,

    All,
}
