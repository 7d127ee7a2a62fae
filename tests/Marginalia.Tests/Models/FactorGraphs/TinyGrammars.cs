using Marginalia.Models.FactorGraphs;

namespace Marginalia.Tests.Models.FactorGraphs;

/// <summary>Grammars for the tests, and their oracle.</summary>
internal static class TinyGrammars
{
    public static FggFactor Number(double weight) => FggFactor.FromTable([], [weight]);

    public static FggFactor Vector(params double[] weights) => FggFactor.FromTable([weights.Length], weights);

    public static FggFactor Table(params double[][] rows) =>
        FggFactor.FromTable([rows.Length, rows[0].Length], rows.SelectMany(row => row));

    /// <summary>X → branch X X | pass X | leaf, whose sum is the least root of z = branch z² + pass z + leaf.</summary>
    public static FactorGraphGrammar Quadratic(double branch, double pass, double leaf) => new FggBuilder()
        .Terminal("branch", Number(branch)).Terminal("pass", Number(pass)).Terminal("leaf", Number(leaf)).Nonterminal("X")
        .Rule("X -> branch X X").Rule("X -> pass X").Rule("X -> leaf")
        .Build("X");

    /// <summary>An HMM that emits from each state and then moves on, and that may stop anywhere.</summary>
    public static FactorGraphGrammar Hmm(double[] start, double[][] move, double[][] emit) => Chain(start, emit[0].Length)
        .Terminal("move", Table(move), "State", "State").Terminal("emit", Table(emit), "State", "Word")
        .Rule("X(a) -> emit(a, w) move(a, b) X(b)")
        .Build("S");

    /// <summary>The first and last rules of a chain.</summary>
    public static FggBuilder Chain(double[] start, int words) => new FggBuilder()
        .Domain("State", start.Length).Domain("Word", Tables.Words(words))
        .Terminal("start", Vector(start), "State").Nonterminal("S").Nonterminal("X", "State")
        .Rule("S -> start(a) X(a)").Rule("X(a) ->");

    /// <summary>The query that a chain emits exactly these words.</summary>
    public static FactorGraphGrammar Sentence(int vocabulary, params int[] words)
    {
        FggBuilder query = Observations(vocabulary).Nonterminal("X0", "State").Rule("S -> X0(a)");
        foreach ((int place, int word) in words.Index())
        {
            query.Nonterminal($"X{place + 1}", "State").Rule($"X{place}(a) -> is{word}(w) X{place + 1}(b)");
        }

        return query.Rule($"X{words.Length}(a) ->").Build("S");
    }

    /// <summary>The query that a binary grammar derives exactly these words.</summary>
    public static FactorGraphGrammar Spans(int vocabulary, int[] words)
    {
        FggBuilder query = Observations(vocabulary);
        for (int end = 1; end <= words.Length; end++)
        {
            query.Nonterminal($"X{end - 1}_{end}", "State").Rule($"X{end - 1}_{end}(a) -> is{words[end - 1]}(w)");
            for (int start = end - 2; start >= 0; start--)
            {
                query.Nonterminal($"X{start}_{end}", "State");
                for (int split = start + 1; split < end; split++)
                {
                    query.Rule($"X{start}_{end}(a) -> X{start}_{split}(b) X{split}_{end}(c)");
                }
            }
        }

        return query.Rule($"S -> X0_{words.Length}(a)").Build("S");
    }

    /// <summary>A recursive grammar with a finite sum, which has CP forms, zeros, and repeated and loose nodes.</summary>
    public static FactorGraphGrammar Random(Random random, bool isB = false)
    {
        string[] nodes = ["a", "b", "c", "d"];
        string[] Some(int count, int first = 0) =>
            [.. Enumerable.Range(0, count).Select(_ => nodes[random.Next(first, nodes.Length)])];
        int size = random.Next(2, 4);
        int[] arities = [random.Next(isB ? 2 : 3), isB ? 1 : random.Next(3), isB ? 1 : random.Next(3)];
        FggBuilder builder = new FggBuilder().Domain("D", size).Terminal("small", Number(0.3 / Math.Pow(size, 3)));
        for (int label = 0; label < 3; label++)
        {
            builder.Nonterminal($"X{label}", Enumerable.Repeat("D", arities[label]));
            builder.Terminal($"f{label}", RandomFactor(random, size, label + 1), Enumerable.Repeat("D", label + 1));
        }

        for (int rule = 0; rule < 9; rule++)
        {
            (int lhs, int children) = (rule % 3, rule / 3);
            string[] externals = isB ? nodes[..arities[lhs]] : Some(arities[lhs]);
            IEnumerable<string> factors = Enumerable.Range(0, random.Next(4)).Select(_ => random.Next(3))
                .Select(label => $"f{label}({string.Join(',', Some(label + 1))})");
            IEnumerable<string> edges = Enumerable.Range(0, children).Select(_ => random.Next(isB && arities[0] == 0 ? 1 : 0, 3))
                .Select(label => $"X{label}({string.Join(',', Some(arities[label], isB ? 1 : 0))})");
            string loose = random.Next(8) == 0 ? "small e:D" : "";
            string damping = externals.Length == 0 && children > 0 ? "small small" : "small";
            builder.Rule($"X{lhs}({string.Join(',', externals)}) -> {damping} {string.Join(' ', factors.Concat(edges))} {loose}");
        }

        return builder.Build("X0");
    }

    /// <summary>The start's table, by applying the rules to every assignment of their nodes until nothing changes.</summary>
    public static double[] Enumerate(FactorGraphGrammar grammar, Func<double, double, double> add)
    {
        Dictionary<string, double[]> Blank() => grammar.Labels.ToDictionary(
            label => label.Key,
            label => label.Value.IsTerminal
                ? grammar.Factors[label.Key].ToArray()
                : new double[grammar.ShapeOf(label.Key).Aggregate(1, (a, b) => a * b)]);

        for (Dictionary<string, double[]> tables = Blank(); ;)
        {
            Dictionary<string, double[]> next = Blank();
            foreach (FggRule rule in grammar.Rules)
            {
                int[] sizes = [.. rule.Nodes.Select(node => grammar.SizeOf(node.Domain))];
                foreach (int[] values in Assignments(sizes))
                {
                    int At(int[] nodes) => nodes.Aggregate(0, (index, node) => (index * sizes[node]) + values[node]);
                    double weight = rule.Edges.Aggregate(1.0, (product, edge) => product * tables[edge.Label][At(edge.Nodes)]);
                    next[rule.Lhs][At(rule.Externals)] = add(next[rule.Lhs][At(rule.Externals)], weight);
                }
            }

            if (next.All(named => named.Value.Zip(tables[named.Key]).All(pair => pair.First <= pair.Second * (1 + 1e-13))))
            {
                return next[grammar.Start];
            }

            tables = next;
        }
    }

    public static IEnumerable<int[]> Assignments(IEnumerable<int> sizes) => sizes.Aggregate<int, IEnumerable<int[]>>(
        [[]], (sofar, size) => sofar.SelectMany(values => Enumerable.Range(0, size).Select(value => (int[])[.. values, value])));

    private static FggFactor RandomFactor(Random random, int size, int nodes)
    {
        double Weight() => random.Next(5) == 0 ? 0 : random.NextDouble();

        return random.Next(2) == 0
            ? FggFactor.FromCp([.. Enumerable.Range(0, nodes).Select(_ => Tables.Fill(2, size, (_, _) => 0.7 * Weight()))])
            : FggFactor.FromTable(
                Enumerable.Repeat(size, nodes), Enumerable.Range(0, (int)Math.Pow(size, nodes)).Select(_ => Weight()));
    }

    private static FggBuilder Observations(int vocabulary)
    {
        FggBuilder query = new FggBuilder().Nonterminal("S");
        foreach ((int word, double[] unit) in DensePcfg.Identity(vocabulary).Index())
        {
            query.Terminal($"is{word}", Vector(unit), "Word");
        }

        return query;
    }
}
