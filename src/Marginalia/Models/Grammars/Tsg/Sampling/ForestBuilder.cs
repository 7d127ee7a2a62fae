using System.Runtime.CompilerServices;
using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>Makes a forest from the bottom up, for a caller that knows the order. Nodes that lead nowhere stay in it.</summary>
internal sealed class ForestBuilder(Rule[] rules)
{
    /// <summary>The child that a rule does not have.</summary>
    public const int Nothing = -1;

    /// <summary>What a node is called if nothing builds it.</summary>
    public const int Impossible = -2;

    private readonly List<Node> nodes = [];
    private readonly List<Edge> edges = [];
    private int firstEdge;

    /// <summary>The number of the edge last added.</summary>
    public int LastEdge => edges.Count - 1;

    /// <summary>Adds an edge to the node being built, unless a child is impossible, and says whether it did.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Add(int rule, int left = Nothing, int right = Nothing)
    {
        if (left == Impossible || right == Impossible)
        {
            return false;
        }

        edges.Add(new Edge(rule, left, right, Factor: 1));
        return true;
    }

    /// <summary>Makes a node of the edges since the last one, whose rules must share their parent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int EndNode(int start, int end)
    {
        if (edges.Count == firstEdge)
        {
            return Impossible;
        }

        nodes.Add(new Node(rules[edges[firstEdge].Rule].Parent, start, end, firstEdge, edges.Count));
        firstEdge = edges.Count;
        return nodes.Count - 1;
    }

    /// <summary>The forest whose root is the last node. The builder is then ready for another.</summary>
    public Forest Finish()
    {
        var forest = new Forest([.. nodes], [.. edges]);
        nodes.Clear();
        edges.Clear();
        firstEdge = 0;
        return forest;
    }
}
