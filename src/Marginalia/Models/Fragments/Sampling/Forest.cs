using System.Runtime.InteropServices;

namespace Marginalia.Models.Fragments;

/// <summary>A context-free rule by its symbols. A unary rule has no right child, and a word's rule has neither.</summary>
internal readonly record struct Production(int Parent, int Left = Production.None, int Right = Production.None)
{
    public const int None = -1;

    public int Child(int side) => side == 0 ? Left : Right;
}

/// <summary>One way to build a node: a rule over earlier nodes, or over <see cref="Forest.Nothing"/>.</summary>
internal readonly record struct Edge(int Rule, int Left, int Right);

/// <summary>
/// The context-free trees that an item may have, packed: one gold tree, a pruned chart, or every dependency tree. Nodes
/// come after their children, and the last is the root. Reusable.
/// </summary>
internal sealed class Forest
{
    /// <summary>The node that stands in for a child that a rule does not have.</summary>
    public const int Nothing = 0;

    /// <summary>What a node is called if nothing builds it.</summary>
    public const int Impossible = -1;

    private readonly List<Edge> edges = [];
    private readonly List<int> firstEdges = [0, 0];

    /// <summary>How many nodes there are, with <see cref="Nothing"/>.</summary>
    public int Count => firstEdges.Count - 1;

    /// <summary>The node that the last <see cref="EndNode"/> gave.</summary>
    public int Root { get; private set; } = Impossible;

    public ReadOnlySpan<Edge> Edges => CollectionsMarshal.AsSpan(edges);

    /// <summary>A node's edges run from here up to the next node's first.</summary>
    public int FirstEdge(int node) => firstEdges[node];

    public void Clear()
    {
        edges.Clear();
        firstEdges.RemoveRange(2, firstEdges.Count - 2);
        Root = Impossible;
    }

    /// <summary>Adds an edge to the node being built, unless a child is impossible, and says whether it did.</summary>
    public bool Add(int rule, int left = Nothing, int right = Nothing)
    {
        if (left == Impossible || right == Impossible)
        {
            return false;
        }

        edges.Add(new Edge(rule, left, right));
        return true;
    }

    /// <summary>Makes a node of the edges since the last one, whose rules must share their parent.</summary>
    public int EndNode()
    {
        if (edges.Count == firstEdges[^1])
        {
            return Root = Impossible;
        }

        firstEdges.Add(edges.Count);
        return Root = Count - 1;
    }
}
