using System.Runtime.CompilerServices;
using Marginalia.Distributions;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Gibbs sampling of whether each node of a known tree is a substitution site (Cohn, Blunsom and Goldwater 2010, §4.1).
/// The rules' probabilities must be fixed.
/// </summary>
internal sealed class LocalSampler(FragmentGrammar grammar)
{
    private readonly List<bool> areSites = [];
    private List<int> rules = [];

    // For each node, each before its children: its parent, its children or -1, and the piece from it downward.
    private int[] parents = [];
    private (int Left, int Right)[] children = [];
    private int[] pieces = [];

    /// <summary>Visits every node of a seated derivation's tree once, in random order.</summary>
    public void Resample(List<int> derivation, ref RandomStream random)
    {
        areSites.Clear();
        rules = grammar.RulesOf(derivation, areSites);
        Link();
        int[] order = [.. Enumerable.Range(1, rules.Count - 1)];
        random.Shuffle<int>(order);
        foreach (int node in order)
        {
            Visit(node, ref random);
        }

        derivation.Clear();
        derivation.AddRange(pieces.Take(rules.Count).Where((_, node) => areSites[node]));
    }

    private void Link()
    {
        Buffers.Reserve(ref parents, rules.Count);
        Buffers.Reserve(ref children, rules.Count);
        Buffers.Reserve(ref pieces, rules.Count);
        var done = new Stack<int>();
        int Adopt(int node, int symbol)
        {
            if (symbol < 0)
            {
                return -1;
            }

            parents[done.Peek()] = node;
            return done.Pop();
        }

        for (int node = rules.Count - 1; node >= 0; node--)
        {
            Rule rule = grammar.Productions[rules[node]];
            children[node] = (Adopt(node, rule.Left), Adopt(node, rule.Right));
            Rebuild(node);
            done.Push(node);
        }
    }

    private void Rebuild(int node)
    {
        int Part(int child) => child < 0 || areSites[child] ? FragmentPiece.Open : pieces[child];
        pieces[node] = grammar.Pieces.Add(new FragmentPiece(rules[node], Part(children[node].Left), Part(children[node].Right)));
    }

    /// <summary>Makes a node a site or not, and returns the fragment that its parent is then part of.</summary>
    private int Set(int node, bool isSite)
    {
        areSites[node] = isSite;
        do
        {
            node = parents[node];
            Rebuild(node);
        }
        while (!areSites[node]);
        return pieces[node];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Visit(int node, ref RandomStream random)
    {
        Restaurants seats = grammar.Fragments;
        bool wasSite = areSites[node];
        (int merged, int upper, int lower) = (Set(node, false), Set(node, true), pieces[node]);
        int symbol = grammar.SymbolOf(upper);
        seats.Leave(symbol, wasSite ? upper : merged, ref random);
        if (wasSite)
        {
            seats.Leave(grammar.SymbolOf(lower), lower, ref random);
        }

        seats.Keep();

        // Eq. 10's three terms. Seating the upper fragment on trial gives the lower one its δ corrections.
        Span<double> weights =
        [
            grammar.LogPredictive(merged),
            Math.Log(seats.Joining(symbol, upper)),
            Math.Log(seats.Opening(symbol)) + grammar.LogBase(upper),
        ];
        bool interact = grammar.SymbolOf(lower) == symbol;
        double alone = interact ? 0 : grammar.LogPredictive(lower);
        for (int term = 1; term < weights.Length; term++)
        {
            if (interact && weights[term] > double.NegativeInfinity)
            {
                SeatUpper(upper, opens: term == 2, ref random);
                weights[term] += grammar.LogPredictive(lower);
                seats.Undo();
            }

            weights[term] += alone;
        }

        LogSpace.Normalise(weights);
        int chosen = random.NextIndex<double>(weights);
        if (chosen == 0)
        {
            grammar.Seat(Set(node, false), ref random);
        }
        else
        {
            SeatUpper(upper, opens: chosen == 2, ref random);
            grammar.Seat(lower, ref random);
        }

        seats.Keep();
    }

    private void SeatUpper(int fragment, bool opens, ref RandomStream random)
    {
        if (opens)
        {
            grammar.Fragments.Open(grammar.SymbolOf(fragment), fragment);
        }
        else
        {
            grammar.Fragments.Join(grammar.SymbolOf(fragment), fragment, ref random);
        }
    }
}
