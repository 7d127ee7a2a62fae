using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Spells a frozen TSG out as a finite grammar (Cohn, Blunsom and Goldwater 2010, Table 1), for the queries that all
/// refined grammars share. A symbol's states are a substitution site, a node that the base grows, and the inner pieces.
/// </summary>
internal static class FragmentTransform
{
    private const int Site = 0;
    private const int Grown = 1;

    /// <param name="grammar">The TSG, whose start symbol is 0 and is no rule's child.</param>
    /// <param name="forRanking">Whether cached fragments get their full weight, as a best derivation needs (footnote 12).</param>
    public static SparseRefinement Compile(FragmentGrammar grammar, bool forRanking)
    {
        int[] states = [.. grammar.Stops.Select((_, symbol) => symbol == 0 ? 1 : 2)];
        List<RefinedRule>[] rules = [.. grammar.Productions.Select((_, rule) => BaseRules(grammar, rule).ToList())];
        Dictionary<int, int> stateOfPiece = new() { [FragmentPiece.Open] = Site };
        void Add(int number, int parent, double weight)
        {
            FragmentPiece piece = grammar.Pieces[number];
            rules[piece.Rule].Add(
                new RefinedRule(parent, StateOf(piece.Left), StateOf(piece.Right), weight, Variant: number + 1));
        }

        int StateOf(int number)
        {
            if (!stateOfPiece.TryGetValue(number, out int state))
            {
                state = stateOfPiece[number] = states[grammar.SymbolOf(number)]++;
                Add(number, state, weight: 1);
            }

            return state;
        }

        foreach (int number in Enumerable.Range(0, grammar.Pieces.Count).Where(piece => grammar.Fragments.Customers(piece) > 0))
        {
            double joining = grammar.Fragments.Joining(grammar.SymbolOf(number), number);
            Add(number, Site, forRanking ? Math.Exp(grammar.LogPredictive(number)) : joining);
        }

        return new SparseRefinement(states, [.. rules.Select(list => list.ToArray())]);
    }

    private static IEnumerable<RefinedRule> BaseRules(FragmentGrammar grammar, int number)
    {
        Rule rule = grammar.Productions[number];
        (int State, double Weight)[] Child(int symbol) =>
            symbol < 0 ? [(Site, 1)] : [(Site, grammar.Stops[symbol]), (Grown, 1 - grammar.Stops[symbol])];
        (int State, double Weight) site = (Site, grammar.Fragments.Opening(rule.Parent));
        (int State, double Weight)[] parents = rule.Parent == 0 ? [site] : [site, (Grown, 1)];
        return from parent in parents
               from left in Child(rule.Left)
               from right in Child(rule.Right)
               let weight = parent.Weight * grammar.RuleProbability(number) * left.Weight * right.Weight
               select new RefinedRule(parent.State, left.State, right.State, weight);
    }
}
