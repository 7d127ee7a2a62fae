using System.Text.Json;

namespace Marginalia.Models.FactorGraphs;

/// <summary>The conjunction of Chiang and Riley (2020), over the pairs of nonterminals that the two starts reach.</summary>
internal sealed class Conjunction(FactorGraphGrammar model, FactorGraphGrammar query)
{
    private readonly FggBuilder builder = new();
    private readonly OrderedDictionary<(string Model, string Query), string> pairs = [];

    public FactorGraphGrammar Build()
    {
        AddShared(model);
        AddShared(query);
        ILookup<string, Skeleton> modelRules = model.Rules.ToLookup(rule => rule.Lhs, rule => new Skeleton(model, rule));
        ILookup<(string, string), Skeleton> queryRules =
            query.Rules.Select(rule => new Skeleton(query, rule)).ToLookup(skeleton => (skeleton.Rule.Lhs, skeleton.Key));
        string start = NameOf(model.Start, query.Start);
        for (int place = 0; place < pairs.Count; place++)
        {
            ((string first, string second), string name) = pairs.GetAt(place);
            foreach (Skeleton own in modelRules[first])
            {
                foreach (Skeleton other in queryRules[(second, own.Key)])
                {
                    builder.Add(Join(name, own, other));
                }
            }
        }

        return builder.Rules.Count > 0
            ? query.Locating(line: null, () => builder.Build(start))
            : throw query.Error($"No rule of the query's start '{query.Start}' pairs up with one of '{model.Start}'. Give both "
                + "the same nodes, externals and nonterminal edges, with the same ids.");
    }

    private static bool AreAlike(FggDomain first, FggDomain second) => first.Size == second.Size && (first.Values is null
        || second.Values is null || first.Values.Zip(second.Values).All(pair => JsonElement.DeepEquals(pair.First, pair.Second)));

    private void AddShared(FactorGraphGrammar grammar)
    {
        foreach ((string name, FggDomain domain) in grammar.Domains)
        {
            Require(
                builder.Domains.TryAdd(name, domain) || AreAlike(builder.Domains[name], domain), "values of the domain", name);
        }

        foreach ((string name, FggLabel label) in grammar.Labels.Where(named => named.Value.IsTerminal))
        {
            Require(builder.Labels.TryAdd(name, label) || builder.Labels[name].Type.SequenceEqual(label.Type), "type of", name);
        }

        foreach ((string name, FggFactor factor) in grammar.Factors)
        {
            Require(builder.Factors.TryAdd(name, factor) || builder.Factors[name].HasSameNumbers(factor), "weights of", name);
        }
    }

    private void Require(bool agree, string what, string name)
    {
        if (!agree)
        {
            throw query.Error($"The two grammars differ in the {what} '{name}'. Make them agree, or rename one.");
        }
    }

    private string NameOf(string first, string second)
    {
        if (pairs.TryGetValue((first, second), out string? name))
        {
            return name;
        }

        name = $"<{first},{second}>";
        while (!builder.Labels.TryAdd(name, model.Labels[first]))
        {
            name += "'";
        }

        return pairs[(first, second)] = name;
    }

    private FggRule Join(string lhs, Skeleton own, Skeleton other)
    {
        FggRule rule = own.Rule;
        List<FggEdge> edges = [.. rule.Edges];
        foreach ((string id, int place) in own.Nonterminals)
        {
            edges[place] =
                edges[place] with { Label = NameOf(edges[place].Label, other.Rule.Edges[other.Nonterminals[id]].Label) };
        }

        // Only the ids of nonterminal edges have a meaning, so a terminal edge gives up one that is taken.
        var nodes = Enumerable.Range(0, rule.Nodes.Length).ToDictionary(rule.NameOf);
        edges.AddRange(other.Rule.Edges.Where(edge => query.Labels[edge.Label].IsTerminal).Select(edge => new FggEdge(
            edge.Label,
            Array.ConvertAll(edge.Nodes, node => nodes[other.Rule.NameOf(node)]),
            rule.Edges.Any(taken => taken.Id == edge.Id) ? null : edge.Id)));
        return new FggRule(lhs, rule.Nodes, [.. edges], rule.Externals);
    }

    /// <summary>What two rules must share to pair up: all but their terminal edges and their nonterminals' names.</summary>
    private sealed class Skeleton
    {
        public Skeleton(FactorGraphGrammar grammar, FggRule rule)
        {
            Rule = rule;
            foreach ((int place, FggEdge edge) in rule.Edges.Index().Where(edge => !grammar.Labels[edge.Item.Label].IsTerminal))
            {
                Nonterminals[edge.Id is null ? Invariant($"#{Nonterminals.Count}") : $"={edge.Id}"] = place;
            }

            IEnumerable<IEnumerable<string>> nodes =
                rule.Nodes.Select((node, place) => new[] { rule.NameOf(place), node.Domain });
            IEnumerable<IEnumerable<string>> edges =
                Nonterminals.Select(named => rule.Edges[named.Value].Nodes.Select(rule.NameOf).Prepend(named.Key));
            Key = Encode([Encode(rule.Externals.Select(rule.NameOf)), EncodeSet(nodes), EncodeSet(edges)]);
        }

        public FggRule Rule { get; }

        /// <summary>The place in the rule of each nonterminal edge, by its id or else its place among those.</summary>
        public OrderedDictionary<string, int> Nonterminals { get; } = [];

        public string Key { get; }

        private static string Encode(IEnumerable<string> parts) =>
            string.Concat(parts.Select(part => Invariant($"{part.Length}:{part}")));

        private static string EncodeSet(IEnumerable<IEnumerable<string>> items) =>
            Encode(items.Select(Encode).Order(StringComparer.Ordinal));
    }
}
