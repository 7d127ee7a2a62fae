using Marginalia.Inference.FactorGraphs;

namespace Marginalia.Models.FactorGraphs;

/// <summary>
/// Yang, Liu and Tu (2022, §4.1). With each rule in CP form, ψ_X = Σ Uᵀ α for the matrices U that lead from the ranks of X's
/// rules to its state, and a parent needs only V ψ_X = Σ (V Uᵀ) α. The new grammar has a nonterminal for each α, another for
/// each V ψ_X, which all parents then share, and the products V Uᵀ as its factors.
/// </summary>
internal sealed class RankSpaceTransform(FactorGraphGrammar grammar, CpOptions? fit, CancellationToken cancellation)
{
    private readonly FggBuilder builder = new();
    private readonly RuleSplitter splitter = new(fit, cancellation);
    private readonly Dictionary<string, OrderedDictionary<Weights, string>> inRanks = [];
    private readonly Dictionary<(Weights Matrix, string Nonterminal), string> projections = [];
    private readonly Dictionary<string, string> inStates = [];
    private readonly Dictionary<(Weights Table, string Type), string> terminals = [];
    private readonly Dictionary<Weights, int> matrices = [];
    private readonly Dictionary<int, string> rankDomains = [];

    public RankSpaceResult Run()
    {
        foreach ((int place, FggRule rule) in grammar.Rules.Index())
        {
            RequireBFragment(rule, place);
        }

        builder.Add(grammar.Start, grammar.Labels[grammar.Start]);
        Array.ForEach(grammar.Labels[grammar.Start].Type, domain => KeepDomain(domain));
        SplitRule[] splits = Array.ConvertAll(grammar.Rules, rule => grammar.Locating(rule.Line, () => Split(rule)));
        string[] lefts =
            [.. grammar.Rules.Zip(splits, (rule, split) => rule.Externals is [] ? rule.Lhs : InRanks(rule.Lhs, split))];
        foreach ((FggRule rule, SplitRule split, string lhs) in grammar.Rules.Zip(splits, lefts))
        {
            cancellation.ThrowIfCancellationRequested();
            string ranks = RankDomain(split.Rank);
            List<FggEdge> edges = split.Scale is null ? [] : [new FggEdge(Terminal("scale", split.Scale, ranks), [0])];
            edges.AddRange(Children(rule).Zip(
                split.Modes.Skip(rule.Externals.Length), (child, matrix) =>
                    new FggEdge(Projection(matrix, ranks, [.. child]), [0])));
            builder.Add(new FggRule(lhs, [new FggNode(ranks)], [.. edges], rule.Externals is [] ? [] : [0]));
        }

        if (grammar.Labels[grammar.Start].Type is [_])
        {
            InStates(grammar.Start);
        }

        return new RankSpaceResult(builder.Build(grammar.Start), splits.Max(split => (int?)split.Rank) ?? 0, splitter.Error);
    }

    private void RequireBFragment(FggRule rule, int place)
    {
        FggEdge[] children = Array.FindAll(rule.Edges, edge => !grammar.Labels[edge.Label].IsTerminal);
        string? fault = null;
        if (rule.Externals.Length > 1 || (rule.Externals is [] && rule.Lhs != grammar.Start))
        {
            fault = Invariant($"has {rule.Externals.Length} external nodes, so its weights are not a vector over one state");
        }
        else if (Array.Find(children, edge => edge.Nodes.Length != 1) is { } wide)
        {
            fault = Invariant($"uses '{wide.Label}', which has {wide.Nodes.Length} nodes, so no single state links the two");
        }
        else if (Array.Find(children, edge => rule.Externals.Contains(edge.Nodes[0])) is { } attached)
        {
            fault = $"attaches the nonterminal '{attached.Label}' to its external node, so that state passes through no rank";
        }

        if (fault is not null)
        {
            throw grammar.Error(
                Invariant($"This is no B-FGG: rule {place} (counting from 0), of '{rule.Lhs}', {fault}. Give each rule one ")
                    + "external node that only terminals touch (the start may have none), or sum the grammar as it is.",
                rule.Line);
        }
    }

    /// <summary>The labels of a rule's nonterminal edges, by their node.</summary>
    private IEnumerable<IGrouping<int, string>> Children(FggRule rule) =>
        rule.Edges.Where(edge => !grammar.Labels[edge.Label].IsTerminal).GroupBy(edge => edge.Nodes[0], edge => edge.Label);

    private SplitRule Split(FggRule rule)
    {
        (List<int> sizes, List<Term> terms) = grammar.GraphOf(rule, keepsCpForms: true);
        int[] boundary = [.. rule.Externals, .. Children(rule).Select(child => child.Key)];
        return splitter.Split(sizes, terms.FindAll(term => term.Table is not null), boundary);
    }

    private OrderedDictionary<Weights, string> PartsOf(string nonterminal) =>
        inRanks.TryGetValue(nonterminal, out OrderedDictionary<Weights, string>? parts) ? parts : inRanks[nonterminal] = [];

    /// <summary>α: the sum of those rules of a nonterminal that share the matrix U.</summary>
    private string InRanks(string nonterminal, SplitRule split)
    {
        OrderedDictionary<Weights, string> parts = PartsOf(nonterminal);
        return parts.TryGetValue(split.Modes[0], out string? name)
            ? name
            : parts[split.Modes[0]] =
                Declare(Invariant($"{nonterminal}.{parts.Count}"), isTerminal: false, RankDomain(split.Rank));
    }

    /// <summary>V ψ_X, over the parent's ranks.</summary>
    private string Projection(Weights matrix, string ranks, string[] children)
    {
        if (children is [string only] && projections.TryGetValue((matrix, only), out string? known))
        {
            return known;
        }

        matrices.TryAdd(matrix, matrices.Count);
        string name = Declare(Invariant($"{string.Join('&', children)}.via{matrices[matrix]}"), isTerminal: false, ranks);
        string states = grammar.Labels[children[0]].Type[0];
        if (children.Length > 1)
        {
            // Summing out a state that several nonterminals share would tie all their ranks into one table, so it stays.
            FggEdge[] edges =
            [
                new(Terminal("to_states", matrix, ranks, KeepDomain(states)), [0, 1]),
                .. children.Select(child => new FggEdge(InStates(child), [1])),
            ];
            builder.Add(new FggRule(name, [new(ranks), new(states)], edges, [0]));
            return name;
        }

        foreach ((Weights head, string part) in PartsOf(children[0]))
        {
            string below = builder.Labels[part].Type[0];
            int[] sizes = [builder.Domains[ranks].Size, builder.Domains[below].Size, grammar.SizeOf(states)];
            Weights link = splitter.Product(sizes, [new Term("", 0, matrix, [0, 2]), new Term("", 0, head, [1, 2])], [0, 1]);
            AddStep(name, new FggEdge(Terminal("link", link, ranks, below), [0, 1]), part);
        }

        return projections[(matrix, children[0])] = name;
    }

    /// <summary>ψ_X itself, over states.</summary>
    private string InStates(string nonterminal)
    {
        if (inStates.TryGetValue(nonterminal, out string? known))
        {
            return known;
        }

        string states = KeepDomain(grammar.Labels[nonterminal].Type[0]);
        string name = nonterminal == grammar.Start ? nonterminal : Declare(nonterminal, isTerminal: false, states);
        foreach ((Weights head, string part) in PartsOf(nonterminal))
        {
            AddStep(name, new FggEdge(Terminal("to_states", head, builder.Labels[part].Type[0], states), [1, 0]), part);
        }

        return inStates[nonterminal] = name;
    }

    /// <summary>Adds lhs(0) → factor child(1).</summary>
    private void AddStep(string lhs, FggEdge factor, string child) => builder.Add(
        new FggRule(lhs, [new(builder.Labels[lhs].Type[0]), new(builder.Labels[child].Type[0])], [factor, new(child, [1])], [0]));

    private string Terminal(string role, Weights table, params string[] type)
    {
        (Weights, string) key = (table, FggBuilder.Describe(type));
        if (!terminals.TryGetValue(key, out string? name))
        {
            name = terminals[key] = Declare(Invariant($"{role}{terminals.Count}"), isTerminal: true, type);
            builder.Factors[name] = new FggFactor(Array.ConvertAll(type, domain => builder.Domains[domain].Size), null, [table]);
        }

        return name;
    }

    private string Declare(string name, bool isTerminal, params string[] type)
    {
        while (!builder.Labels.TryAdd(name, new FggLabel(isTerminal, type)))
        {
            name += "'";
        }

        return name;
    }

    private string KeepDomain(string name)
    {
        builder.Domains.TryAdd(name, grammar.Domains.GetValueOrDefault(name) ?? new FggDomain(grammar.SizeOf(name)));
        return name;
    }

    private string RankDomain(int rank)
    {
        if (!rankDomains.TryGetValue(rank, out string? name))
        {
            name = Invariant($"Rank{rank}");
            while (grammar.Domains.ContainsKey(name))
            {
                name += "'";
            }

            builder.Add(rankDomains[rank] = name, new FggDomain(rank));
        }

        return name;
    }
}
