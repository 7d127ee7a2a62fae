using System.Runtime.CompilerServices;
using Marginalia.Inference.Dependencies;
using Marginalia.Numerics;

namespace Marginalia.Models.Fragments;

/// <summary>
/// Inside and outside over a forest, under the finite grammar that encodes a frozen TSG (Cohn, Blunsom and Goldwater
/// 2010, Table 1). That grammar is never built. A node with symbol c has these values:
/// <code>
/// piece p   Σ over edges with p's rule: the product of the children's values for p's children
/// grown     Σ over edges: P_C(rule) · Π either(child)                          the paper's c′
/// site      Σ over fragments e: joining(e) · piece e + opening(c) · grown      the paper's c
/// either    stop(c) · site + (1 - stop(c)) · grown
/// </code>
/// Reusable, by one thread.
/// </summary>
internal sealed partial class FragmentChart(FragmentGrammar grammar)
{
    private Forest forest = new();
    private Node[] nodes = [];
    private Item[] items = new Item[64];
    private int itemCount;

    // Where each piece lies among the items. Entries of other nodes are stale, and are told apart by looking.
    private int[] itemOfPiece = [];
    private Match[] matches = new Match[16];
    private bool isInLogs;

    /// <summary>The log probability of the forest's trees, over all their derivations.</summary>
    public double Inside(Forest trees)
    {
        forest = trees;
        double total = Inside<Plain>();
        isInLogs = !(total > Plain.SmallestTotal);
        return isInLogs ? Inside<Logarithmic>() : Math.Log(total);
    }

    /// <summary>After <see cref="Inside(Forest)"/>: the probability that each edge is used. All zero if there is no tree.</summary>
    public double[] EdgeMarginals() => isInLogs ? Outside<Logarithmic>() : Outside<Plain>();

    /// <summary>What a fragment weighs by the cache. The best derivation needs its full weight (footnote 12).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Cached<TRing>(int symbol, int piece)
        where TRing : ISemiring =>
        grammar.Fragments.Customers(piece) == 0 ? TRing.Zero
        : typeof(TRing) == typeof(Best) ? grammar.LogPredictive(piece)
        : TRing.Of(grammar.Fragments.Joining(symbol, piece));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Growing<TRing>(Edge edge)
        where TRing : ISemiring =>
        TRing.Times(TRing.Of(grammar.RuleProbability(edge.Rule)), TRing.Times(nodes[edge.Left].Either, nodes[edge.Right].Either));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Inside<TRing>()
        where TRing : ISemiring
    {
        Buffers.Reserve(ref nodes, forest.Count);
        Buffers.Reserve(ref itemOfPiece, grammar.Pieces.Count);
        itemCount = 0;
        AddItem<TRing>(Piece.Open);
        items[0].Value = TRing.One;
        nodes[Forest.Nothing] = new Node(Production.None, 0, 1, TRing.One, TRing.One);
        ReadOnlySpan<Edge> edges = forest.Edges;
        for (int node = 1; node < forest.Count; node++)
        {
            // A node's first item is the open piece, whose value is the site's.
            int first = AddItem<TRing>(Piece.Open);
            double grown = TRing.Zero;
            foreach (Edge edge in edges[forest.FirstEdge(node)..forest.FirstEdge(node + 1)])
            {
                grown = TRing.Add(grown, Growing<TRing>(edge));
                foreach (Match match in Matches(edge))
                {
                    int item = itemOfPiece[match.Piece];
                    if (item <= first || item >= itemCount || items[item].Piece != match.Piece)
                    {
                        item = itemOfPiece[match.Piece] = AddItem<TRing>(match.Piece);
                    }

                    items[item].Value = TRing.Add(items[item].Value, TRing.Times(items[match.Left].Value, items[match.Right].Value));
                }
            }

            int symbol = grammar.Productions[edges[forest.FirstEdge(node)].Rule].Parent;
            double site = TRing.Times(TRing.Of(grammar.Fragments.Opening(symbol)), grown);
            for (int item = first + 1; item < itemCount; item++)
            {
                site = TRing.Add(site, TRing.Times(Cached<TRing>(symbol, items[item].Piece), items[item].Value));
            }

            items[first].Value = site;
            double stop = grammar.Stops[symbol];
            double either = TRing.Add(TRing.Times(TRing.Of(stop), site), TRing.Times(TRing.Of(1 - stop), grown));
            nodes[node] = new Node(symbol, first, itemCount, grown, either);
        }

        return forest.Root == Forest.Impossible ? TRing.Zero : items[nodes[forest.Root].First].Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Outside<TRing>()
        where TRing : ISemiring
    {
        ReadOnlySpan<Edge> edges = forest.Edges;
        double[] marginals = new double[edges.Length];
        double total = forest.Root == Forest.Impossible ? TRing.Zero : items[nodes[forest.Root].First].Value;
        if (total == TRing.Zero)
        {
            return marginals;
        }

        double[] ofItem = new double[itemCount];
        double[] ofEither = new double[forest.Count];
        Array.Fill(ofItem, TRing.Zero);
        Array.Fill(ofEither, TRing.Zero);
        ofItem[nodes[forest.Root].First] = TRing.One;
        for (int index = forest.Root; index > Forest.Nothing; index--)
        {
            Node node = nodes[index];
            double stop = grammar.Stops[node.Symbol];
            double site = TRing.Add(ofItem[node.First], TRing.Times(ofEither[index], TRing.Of(stop)));
            double grown = TRing.Times(ofEither[index], TRing.Of(1 - stop));
            Gain<TRing>(ref grown, site, TRing.Of(grammar.Fragments.Opening(node.Symbol)));
            for (int item = node.First + 1; item < node.End; item++)
            {
                itemOfPiece[items[item].Piece] = item;
                Gain<TRing>(ref ofItem[item], site, Cached<TRing>(node.Symbol, items[item].Piece));
            }

            for (int place = forest.FirstEdge(index); place < forest.FirstEdge(index + 1); place++)
            {
                Edge edge = edges[place];
                double used = TRing.Times(grown, Growing<TRing>(edge));
                double rule = TRing.Times(grown, TRing.Of(grammar.RuleProbability(edge.Rule)));
                Gain<TRing>(ref ofEither[edge.Left], rule, nodes[edge.Right].Either);
                Gain<TRing>(ref ofEither[edge.Right], rule, nodes[edge.Left].Either);
                foreach (Match match in Matches(edge))
                {
                    double outside = ofItem[itemOfPiece[match.Piece]];
                    Gain<TRing>(ref ofItem[match.Left], outside, items[match.Right].Value);
                    Gain<TRing>(ref ofItem[match.Right], outside, items[match.Left].Value);
                    Gain<TRing>(ref used, outside, TRing.Times(items[match.Left].Value, items[match.Right].Value));
                }

                marginals[place] = TRing.Share(used, total);
            }
        }

        return marginals;
    }

    private static void Gain<TRing>(ref double sum, double a, double b)
        where TRing : ISemiring => sum = TRing.Add(sum, TRing.Times(a, b));

    /// <summary>The known pieces that an edge makes of its children's items. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<Match> Matches(Edge edge)
    {
        (Node lefts, Node rights, PieceTable pieces) = (nodes[edge.Left], nodes[edge.Right], grammar.Pieces);
        ulong bit = PieceTable.Bit(edge.Rule);
        int count = 0;
        for (int left = lefts.First; left < lefts.End; left++)
        {
            if ((items[left].Uses.Left & bit) == 0)
            {
                continue;
            }

            for (int right = rights.First; right < rights.End; right++)
            {
                if ((items[right].Uses.Right & bit) != 0
                    && pieces.Find(new Piece(edge.Rule, items[left].Piece, items[right].Piece)) is >= 0 and int piece)
                {
                    if (count == matches.Length)
                    {
                        Array.Resize(ref matches, 2 * count);
                    }

                    matches[count++] = new Match(left, right, piece);
                }
            }
        }

        return matches.AsSpan(0, count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int AddItem<TRing>(int piece)
        where TRing : ISemiring
    {
        if (itemCount == items.Length)
        {
            Array.Resize(ref items, 2 * items.Length);
        }

        (ulong, ulong) uses = piece == Piece.Open ? (ulong.MaxValue, ulong.MaxValue) : grammar.Pieces.Uses(piece);
        items[itemCount] = new Item(piece, uses) { Value = TRing.Zero };
        return itemCount++;
    }

    /// <summary>A node's symbol, the range of its items, and its values.</summary>
    private readonly record struct Node(int Symbol, int First, int End, double Grown, double Either);

    /// <summary>Two items, and the piece that they make.</summary>
    private readonly record struct Match(int Left, int Right, int Piece);

    private record struct Item(int Piece, (ulong Left, ulong Right) Uses)
    {
        public double Value { get; set; }
    }
}
