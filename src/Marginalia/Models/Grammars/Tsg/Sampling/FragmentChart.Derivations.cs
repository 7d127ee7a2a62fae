using System.Runtime.CompilerServices;
using Marginalia.Inference.Dependencies;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>A derivation's fragments, and its tree as the forest's edges, each before those under it. Reusable.</summary>
internal sealed record FragmentDerivation(List<int> Fragments, List<(int Node, int Edge)> Edges)
{
    public FragmentDerivation()
        : this([], [])
    {
    }

    public Arc[] Arcs(Forest forest) => [.. Edges.Select(step => forest.ArcOf(step.Node, step.Edge))];
}

internal sealed partial class FragmentChart
{
    private FragmentDerivation found = new();
    private RandomStream random;

    /// <summary>
    /// After <see cref="Inside(Forest)"/> has found a tree: draws a derivation. New pieces are added to the grammar.
    /// </summary>
    public void Sample(FragmentDerivation into, ref RandomStream draws)
    {
        Begin(into);
        random = draws;
        if (isInLogs)
        {
            Substitute<Logarithmic>(Root);
        }
        else
        {
            Substitute<Plain>(Root);
        }

        draws = random;
    }

    /// <summary>Finds the best derivation and returns its log probability, or minus infinity if there is none.</summary>
    public double Viterbi(Forest trees, FragmentDerivation into)
    {
        forest = trees;
        Begin(into);
        double best = Inside<Best>();
        if (best > double.NegativeInfinity)
        {
            Substitute<Best>(Root);
        }

        return best;
    }

    private void Begin(FragmentDerivation into)
    {
        found = into;
        into.Fragments.Clear();
        into.Edges.Clear();
    }

    /// <summary>Chooses the fragment at a site, from the cache or the base, and all those under it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Substitute<TRing>(int index)
        where TRing : ISemiring
    {
        Cell node = CellOf(index);
        var choice = new Pick<TRing>(items[node.First].Value, ref random);
        for (int item = node.First + 1; item < node.End && !choice.IsMade; item++)
        {
            choice.Offer(item, TRing.Times(Cached<TRing>(node.Symbol, items[item].FragmentPiece), items[item].Value));
        }

        choice.Offer(node.First, TRing.Times(TRing.Of(grammar.Fragments.Opening(node.Symbol)), node.Grown));
        int place = found.Fragments.Count;
        found.Fragments.Add(items[choice.Chosen].FragmentPiece);
        if (choice.Chosen == node.First)
        {
            int fragment = Grow<TRing>(index);
            found.Fragments[place] = fragment;
        }
        else
        {
            Follow<TRing>(index, items[choice.Chosen].FragmentPiece);
        }
    }

    /// <summary>Chooses where the rules of a known piece go.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Follow<TRing>(int node, int number)
        where TRing : ISemiring
    {
        if (node < 0 || number == FragmentPiece.Open)
        {
            if (node >= 0)
            {
                Substitute<TRing>(node);
            }

            return;
        }

        FragmentPiece piece = grammar.Pieces[number];
        var choice = new Pick<TRing>(Value<TRing>(node, number), ref random);
        for (int place = forest.Nodes[node].FirstEdge; place < forest.Nodes[node].EndEdge && !choice.IsMade; place++)
        {
            if (forest.Edges[place] is var (rule, left, right, factor) && rule == piece.Rule)
            {
                double children = TRing.Times(Value<TRing>(left, piece.Left), Value<TRing>(right, piece.Right));
                choice.Offer(place, left < 0 ? TRing.Of(factor) : children);
            }
        }

        found.Edges.Add((node, choice.Chosen));
        Follow<TRing>(forest.Edges[choice.Chosen].Left, piece.Left);
        Follow<TRing>(forest.Edges[choice.Chosen].Right, piece.Right);
    }

    /// <summary>Chooses a piece from the base.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Grow<TRing>(int node)
        where TRing : ISemiring
    {
        var choice = new Pick<TRing>(CellOf(node).Grown, ref random);
        for (int place = forest.Nodes[node].FirstEdge; place < forest.Nodes[node].EndEdge && !choice.IsMade; place++)
        {
            choice.Offer(place, Growing<TRing>(forest.Edges[place]));
        }

        found.Edges.Add((node, choice.Chosen));
        Edge edge = forest.Edges[choice.Chosen];
        return grammar.Pieces.Add(new FragmentPiece(edge.Rule, StopOrGrow<TRing>(edge.Left), StopOrGrow<TRing>(edge.Right)));
    }

    private int StopOrGrow<TRing>(int index)
        where TRing : ISemiring
    {
        if (index < 0)
        {
            return FragmentPiece.Open;
        }

        Cell node = CellOf(index);
        var choice = new Pick<TRing>(node.Either, ref random);
        choice.Offer(FragmentPiece.Open, TRing.Times(TRing.Of(grammar.Stops[node.Symbol]), items[node.First].Value));
        choice.Offer(0, TRing.Times(TRing.Of(1 - grammar.Stops[node.Symbol]), node.Grown));
        if (choice.Chosen != FragmentPiece.Open)
        {
            return Grow<TRing>(index);
        }

        Substitute<TRing>(index);
        return FragmentPiece.Open;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Value<TRing>(int node, int piece)
        where TRing : ISemiring
    {
        for (int item = CellOf(node).First; item < CellOf(node).End; item++)
        {
            if (items[item].FragmentPiece == piece)
            {
                return items[item].Value;
            }
        }

        return TRing.Zero;
    }

    /// <summary>One of a sum's terms, as they are offered: the largest, or one drawn by its share. Never a zero.</summary>
    private struct Pick<TRing>(double total, ref RandomStream random)
        where TRing : ISemiring
    {
        private double left = random.NextDouble();
        private double largest = TRing.Zero;

        public int Chosen { get; private set; }

        public readonly bool IsMade => left < 0;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Offer(int option, double term)
        {
            if (IsMade || !(term > largest))
            {
                return;
            }

            Chosen = option;
            if (typeof(TRing) == typeof(Best))
            {
                largest = term;
            }
            else
            {
                left -= TRing.Share(term, total);
            }
        }
    }
}
