using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>A symbol over a span, with the range of the edges that build it.</summary>
internal readonly record struct Node(int Symbol, int Start, int End, int FirstEdge, int EndEdge);

/// <summary>A rule over its children's nodes. A child that it lacks is -1.</summary>
internal readonly record struct Edge(int Rule, int Left, int Right, double Factor);

/// <summary>
/// Some trees of one sentence, packed: what survives pruning, every tagging, or a single fixed tree. Children come before
/// their parents, the root is last, a node's edges are in the order of their rules, and every node is in some tree.
/// </summary>
internal sealed class Forest(Node[] nodes, Edge[] edges)
{
    // An arc sorts by one number: its width and start, its rule, and the width of its left child. That allows 32,767 words,
    // 33 million rules and left children of 511 words.
    private const int PlaceBits = 15;
    private const int SplitBits = 9;
    private const int SpanShift = 64 - (2 * PlaceBits);

    public Node[] Nodes { get; } = nodes;

    public Edge[] Edges { get; } = edges;

    public int Length => Nodes[^1].End;

    /// <summary>The forest of some arcs, in any order, or null if they hold no whole tree.</summary>
    public static Forest? Of(WeightedGrammar grammar, int length, IEnumerable<Arc> arcs) =>
        Of(grammar, length, [.. arcs.Select(arc => new LikelyArc(arc, 1))], out _);

    /// <summary>The same, with each edge's posterior. An arc given twice counts once. Unary cycles are cut.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Forest? Of(WeightedGrammar grammar, int length, List<LikelyArc> arcs, out double[] posteriors)
    {
        LikelyArc[] sorted = [.. arcs];
        ulong[] keys = new ulong[sorted.Length];
        for (int index = 0; index < keys.Length; index++)
        {
            (int rule, int start, int split, int end, _) = sorted[index].Arc;
            ulong span = ((ulong)(end - start) << PlaceBits) + (ulong)start;
            keys[index] = (span << SpanShift) + ((ulong)grammar.Unaries.RulePlaces[rule] << SplitBits)
                + (ulong)(split == end ? 0 : split - start);
        }

        Array.Sort(keys, sorted);
        var builder = new Builder(grammar, sorted, keys);
        for (int first = 0; first < keys.Length;)
        {
            first = builder.AddSpan(first);
        }

        return builder.Finish(length, out posteriors);
    }

    public Arc ArcOf(int node, int edge) => new(
        Edges[edge].Rule,
        Nodes[node].Start,
        Edges[edge].Right < 0 ? Nodes[node].End : Nodes[Edges[edge].Right].Start,
        Nodes[node].End,
        Edges[edge].Factor);

    /// <summary>The edge after the last one of a node that has the same rule as this one.</summary>
    public int EndOfRule(int node, int edge)
    {
        int end = edge + 1;
        while (end < Nodes[node].EndEdge && Edges[end].Rule == Edges[edge].Rule)
        {
            end++;
        }

        return end;
    }

    /// <summary>Each node's posterior, from those of the edges.</summary>
    public SymbolSpan[] Marginals(double[] posteriors) => Array.ConvertAll(Nodes, node =>
    {
        (double total, double lowest) = (0, 0);
        for (int edge = node.FirstEdge; edge < node.EndEdge; edge++)
        {
            total += posteriors[edge];
            lowest += Edges[edge] is { Left: >= 0, Right: < 0 } ? 0 : posteriors[edge];
        }

        return new SymbolSpan(node.Symbol, node.Start, node.End, total, lowest);
    });

    private sealed class Builder(WeightedGrammar grammar, LikelyArc[] arcs, ulong[] keys)
    {
        private readonly Dictionary<ulong, int> numbers = new(arcs.Length / 2);
        private readonly List<Node> nodes = [];
        private readonly List<Edge> edges = new(arcs.Length);
        private readonly List<double> shares = new(arcs.Length);

        /// <summary>Adds the nodes of the span that starts at an arc, and returns the next span's first arc.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public int AddSpan(int first)
        {
            int next;
            int before;
            do
            {
                before = nodes.Count;
                for (next = first; IsSameSpan(first, next);)
                {
                    next = AddNode(next);
                }
            }
            while (grammar.Unaries.HasCycles && nodes.Count > before);

            return next;
        }

        /// <summary>Drops what the root does not reach.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public Forest? Finish(int length, out double[] posteriors)
        {
            posteriors = [];
            if (!numbers.TryGetValue(KeyOf(0, 0, length), out int root))
            {
                return null;
            }

            // Both arrays are shifted by one, which gives a missing child a place.
            bool[] reached = new bool[root + 2];
            int[] renumbered = new int[root + 2];
            (reached[root + 1], renumbered[0]) = (true, -1);
            (int nodeCount, int edgeCount) = (0, 0);
            for (int node = root; node >= 0; node--)
            {
                nodeCount += reached[node + 1] ? 1 : 0;
                for (int edge = nodes[node].FirstEdge; reached[node + 1] && edge < nodes[node].EndEdge; edge++, edgeCount++)
                {
                    (reached[edges[edge].Left + 1], reached[edges[edge].Right + 1]) = (true, true);
                }
            }

            var forest = new Forest(new Node[nodeCount], new Edge[edgeCount]);
            posteriors = new double[edgeCount];
            (nodeCount, edgeCount) = (0, 0);
            for (int node = 0; node <= root; node++)
            {
                if (!reached[node + 1])
                {
                    continue;
                }

                int first = edgeCount;
                for (int edge = nodes[node].FirstEdge; edge < nodes[node].EndEdge; edge++, edgeCount++)
                {
                    Edge old = edges[edge];
                    forest.Edges[edgeCount] = old with { Left = renumbered[old.Left + 1], Right = renumbered[old.Right + 1] };
                    posteriors[edgeCount] = shares[edge];
                }

                renumbered[node + 1] = nodeCount;
                forest.Nodes[nodeCount++] = nodes[node] with { FirstEdge = first, EndEdge = edgeCount };
            }

            return forest;
        }

        private static ulong KeyOf(int symbol, int start, int end) =>
            Numerics.RandomStream.Mix(((ulong)symbol << 32) + ((ulong)start << 16) + (ulong)end);

        private bool IsSameSpan(int first, int other) => other < keys.Length && (keys[other] ^ keys[first]) >> SpanShift == 0;

        /// <summary>
        /// Adds a node if it is new and has an arc whose children exist, and returns the next node's first arc.
        /// </summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private int AddNode(int first)
        {
            (int rule, int start, _, int end, _) = arcs[first].Arc;
            int symbol = grammar.Rules[rule].Parent;
            bool isNew = !grammar.Unaries.HasCycles || !numbers.ContainsKey(KeyOf(symbol, start, end));
            int firstEdge = edges.Count;
            int next = first;
            for (; IsSameSpan(first, next) && grammar.Rules[arcs[next].Arc.Rule].Parent == symbol; next++)
            {
                Arc arc = arcs[next].Arc;
                Rule parts = grammar.Rules[arc.Rule];
                (int left, int right) = (-1, -1);
                if (isNew && (next == first || keys[next] != keys[next - 1])
                    && (parts.IsLexical || numbers.TryGetValue(KeyOf(parts.Left, start, arc.Split), out left))
                    && (!parts.IsBinary || numbers.TryGetValue(KeyOf(parts.Right, arc.Split, end), out right)))
                {
                    edges.Add(new Edge(arc.Rule, left, right, arc.Factor));
                    shares.Add(arcs[next].Posterior);
                }
            }

            if (edges.Count > firstEdge)
            {
                numbers.Add(KeyOf(symbol, start, end), nodes.Count);
                nodes.Add(new Node(symbol, start, end, firstEdge, edges.Count));
            }

            return next;
        }
    }
}
