using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>
/// What is seen of the subtree under each node, and of the tree around it. The two must not look at each other's part.
/// Tags at the edges of a span stand in for head words, so no language needs a table of heads.
/// </summary>
internal sealed class SpectralFeatures
{
    private const int Widest = 8;
    private readonly Forest tree;
    private readonly int[] parents;
    private readonly int[] leaves;

    public SpectralFeatures(Forest tree)
    {
        this.tree = tree;
        parents = [.. Enumerable.Repeat(-1, tree.Nodes.Length)];
        leaves = new int[tree.Length];
        for (int node = 0; node < parents.Length; node++)
        {
            (_, int left, int right, _) = tree.Edges[node];
            if (left < 0)
            {
                leaves[tree.Nodes[node].Start] = node;
            }

            foreach (int child in ((int[])[left, right]).Where(child => child >= 0))
            {
                parents[child] = node;
            }
        }
    }

    public Feature[] Inside(int node)
    {
        (int rule, int left, int right, _) = tree.Edges[node];
        (_, int start, int end, _, _) = tree.Nodes[node];
        return left < 0 ? [new(0, rule)] :
        [
            new(0, rule),
            new(1, SymbolAt(left)),
            new(2, SymbolAt(right)),
            new(3, rule, RuleAt(left)),
            new(4, rule, RuleAt(right)),
            new(5, Math.Min(end - start, Widest)),
            new(6, TagAt(start)),
            new(7, TagAt(end - 1)),
        ];
    }

    public Feature[] Outside(int node)
    {
        (_, int start, int end, _, _) = tree.Nodes[node];
        int parent = ParentOf(node);
        int grandparent = ParentOf(parent);
        int sibling = parent < 0 ? -1 : tree.Edges[parent].Left == node ? tree.Edges[parent].Right : tree.Edges[parent].Left;
        return
        [
            new(0, Above(node)),
            new(1, Above(node), Above(parent)),
            new(2, Above(node), Above(parent), Above(grandparent)),
            new(3, SymbolAt(parent)),
            new(4, SymbolAt(parent), SymbolAt(grandparent)),
            new(5, Above(node), RuleAt(sibling)),
            new(6, TagAt(start - 1)),
            new(7, TagAt(end)),
            new(8, Math.Min(start, 2), Math.Min(tree.Length - end, 2)),
        ];
    }

    private int ParentOf(int node) => node < 0 ? -1 : parents[node];

    private int SymbolAt(int node) => node < 0 ? -1 : tree.Nodes[node].Symbol;

    private int RuleAt(int node) => node < 0 ? -1 : tree.Edges[node].Rule;

    private int TagAt(int word) => word < 0 || word >= leaves.Length ? -1 : SymbolAt(leaves[word]);

    /// <summary>The rule over a node, and which of its children the node is.</summary>
    private int Above(int node) => ParentOf(node) is >= 0 and int parent
        ? (2 * RuleAt(parent)) + (tree.Edges[parent].Left == node ? 0 : 1)
        : -1;

    internal readonly record struct Feature(int Template, int First, int Second = 0, int Third = 0);
}
