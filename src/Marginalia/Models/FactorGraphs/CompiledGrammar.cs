using Marginalia.Inference.FactorGraphs;
using Marginalia.Numerics;

namespace Marginalia.Models.FactorGraphs;

/// <summary>Numbers the tables that a grammar's start reaches, and plans each of their rules.</summary>
internal sealed class CompiledGrammar
{
    private readonly FactorGraphGrammar grammar;
    private readonly List<Slot> slots = [];
    private readonly Dictionary<(string Label, int Mode), int> places = [];
    private MemoryDemand demand;

    public CompiledGrammar(FactorGraphGrammar grammar, bool keepsCpForms)
    {
        this.grammar = grammar;
        var plans = new PlanCache();
        ILookup<string, int> rulesOf = Enumerable.Range(0, grammar.Rules.Length).ToLookup(index => grammar.Rules[index].Lhs);
        PlaceOf(new Term(grammar.Start, 0, null, []));
        for (int place = 0; place < slots.Count; place++)
        {
            foreach (int index in rulesOf[slots[place].Name])
            {
                FggRule rule = grammar.Rules[index];
                slots[place].Rules.Add(grammar.Locating(rule.Line, () =>
                {
                    (List<int> sizes, List<Term> terms) = grammar.GraphOf(rule, keepsCpForms);
                    var shape = new GraphShape([.. sizes], [.. terms.Select(term => term.Nodes)], rule.Externals);
                    return new PlannedRule(index, [.. terms.Select(PlaceOf)], shape, plans.For(shape));
                }));
            }
        }

        System = new RuleSystem(slots);
    }

    public RuleSystem System { get; }

    /// <summary>Gathers a table for each slot into one for each factor, of zeros if the start does not reach it.</summary>
    public Dictionary<string, FggFactor> ByFactor(Weights[] tables) => grammar.Factors.ToDictionary(
        named => named.Key,
        named => new FggFactor(
            [.. named.Value.Shape],
            named.Value.Rank,
            [
                .. named.Value.Tables.Select((table, mode) =>
                    places.TryGetValue((named.Key, mode), out int place) ? tables[place] : Weights.Zeros(table.Length)),
            ]));

    private int PlaceOf(Term term)
    {
        if (places.TryGetValue((term.Label, term.Mode), out int place))
        {
            return place;
        }

        double length = term.Table?.Length ?? grammar.ShapeOf(term.Label).Aggregate(1.0, (entries, size) => entries * size);
        demand += MemoryDemand.Doubles(length, 1, term.Table is null ? 4 : 1);
        MemoryLimit.Require(demand, "This grammar", "Use smaller domains, or nonterminals with fewer nodes.");
        slots.Add(new Slot(term.Label, (int)length, term.Table));
        return places[(term.Label, term.Mode)] = slots.Count - 1;
    }
}
