using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;

namespace Marginalia.Tests.Models.Grammars;

/// <summary>A tiny grammar, its derivations by brute force, and their probability summed over every seating.</summary>
internal static class EnumeratedFragments
{
    /// <summary>S → S S | A | a, and A → a.</summary>
    public static readonly Rule[] Productions = [new(0, 0, 0), new(0, 1), new(0), new(1)];

    public static readonly double[] Probabilities = [0.3, 0.2, 0.5, 1];

    public static FragmentGrammar Grammar(bool learnsRules)
    {
        var grammar = new FragmentGrammar(Productions, 2, learnsRules ? null : Probabilities);
        (grammar.Stops[0], grammar.Stops[1]) = (0.6, 0.3);
        (grammar.Fragments.Discounts[0], grammar.Fragments.Strengths[0]) = (0.3, 0.7);
        return grammar;
    }

    /// <summary>Every tree over so many words, as its rules, each before its children's.</summary>
    public static IEnumerable<int[]> Trees(int words) => words == 1
        ? [[2], [1, 3]]
        : from split in Enumerable.Range(1, words - 1)
          from left in Trees(split)
          from right in Trees(words - split)
          select (int[])[0, .. left, .. right];

    public static IEnumerable<List<int>> Segmentations(FragmentGrammar grammar, int[] tree) =>
        Enumerable.Range(0, 1 << (tree.Length - 1))
            .Select(bits => grammar.Segment(tree, [.. tree.Select((_, node) => ((2 * bits) >> node & 1) == 1)]));

    public static Forest ForestOf(IEnumerable<int[]> trees)
    {
        // The trees share only their root, so that nothing here depends on packing.
        var forest = new ForestBuilder(Productions);
        Edge Build(Queue<int> rules)
        {
            int rule = rules.Dequeue();
            int Child(int symbol) => symbol < 0 ? ForestBuilder.Nothing : Node([Build(rules)]);
            return new Edge(rule, Child(Productions[rule].Left), Child(Productions[rule].Right), Factor: 1);
        }

        int Node(List<Edge> edges)
        {
            edges.ForEach(edge => forest.Add(edge.Rule, edge.Left, edge.Right));
            return forest.EndNode(0, 0);
        }

        Node([.. trees.Select(tree => Build(new Queue<int>(tree)))]);
        return forest.Finish();
    }

    /// <summary>The probability of a sequence of fragments in empty restaurants with the grammar's hyperparameters.</summary>
    public static double Joint(FragmentGrammar grammar, IEnumerable<int> fragments) =>
        Serve(grammar, [.. fragments.Select(fragment => (true, fragment))], []);

    private static double Serve(FragmentGrammar grammar, (bool IsFragment, int Dish)[] queue, Table[] tables)
    {
        if (queue is not [var (isFragment, dish), .. var rest])
        {
            return 1;
        }

        if (!isFragment && grammar.Rules is null)
        {
            return Probabilities[dish] * Serve(grammar, rest, tables);
        }

        int symbol = isFragment ? grammar.SymbolOf(dish) : Productions[dish].Parent;
        double a = (isFragment ? grammar.Fragments : grammar.Rules!).Discounts[symbol];
        double b = (isFragment ? grammar.Fragments : grammar.Rules!).Strengths[symbol];
        Table[] here = Array.FindAll(tables, table => table.IsFragment == isFragment && table.Symbol == symbol);
        List<(bool, int)> rules = [];
        double drawn = isFragment ? Stopping(grammar, dish, rules) : 1.0 / Productions.Count(rule => rule.Parent == symbol);
        double sum =
            ((a * here.Length) + b) * drawn * Serve(grammar, [.. rules, .. rest], [.. tables, new(isFragment, symbol, dish, 1)]);
        foreach ((int index, Table table) in
            tables.Index().Where(entry => entry.Item.IsFragment == isFragment && entry.Item.Dish == dish))
        {
            sum += (table.Size - a) * Serve(
                grammar, rest, [.. tables[..index], table with { Size = table.Size + 1 }, .. tables[(index + 1)..]]);
        }

        return sum / (here.Sum(table => table.Size) + b);
    }

    private static double Stopping(FragmentGrammar grammar, int number, List<(bool, int)> rules)
    {
        FragmentPiece piece = grammar.Pieces[number];
        rules.Add((false, piece.Rule));
        double Child(int symbol, int child) => symbol < 0 ? 1
            : child == FragmentPiece.Open ? grammar.Stops[symbol]
            : (1 - grammar.Stops[symbol]) * Stopping(grammar, child, rules);
        return Child(Productions[piece.Rule].Left, piece.Left) * Child(Productions[piece.Rule].Right, piece.Right);
    }

    private sealed record Table(bool IsFragment, int Symbol, int Dish, int Size);
}
