using Marginalia.Data;
using Marginalia.Inference.LabelledCharts;

namespace Marginalia.Models.Grammars;

/// <summary>A rule of any length. A child is a symbol's number, or the complement ~t of a terminal's.</summary>
internal readonly record struct Production(int Parent, int[] Children)
{
    public bool IsLexical => Array.TrueForAll(Children, child => child < 0);

    public bool Equals(Production other) => Parent == other.Parent && Children.AsSpan().SequenceEqual(other.Children);

    public override int GetHashCode() => Children.Aggregate(Parent, HashCode.Combine);
}

/// <summary>
/// A plain probabilistic grammar with its names and lexicon: a model in itself, or the coarse grammar of a refined one.
/// Symbol 0 is the start. In <see cref="Grammar"/> each production keeps its number. A long one is cut into binary rules,
/// which share their tails and come after all the productions.
/// </summary>
internal sealed partial class RuleSet
{
    private readonly string[][] labels;
    private readonly Dictionary<string, int> symbolNumbers;
    private readonly Dictionary<Production, int> numbers = [];
    private readonly Dictionary<(int Prefix, int Terminal), int> longerPrefixes = [];
    private readonly ILookup<int, int> rulesOfPrefix;

    /// <param name="symbols">Names, as <see cref="SymbolNames"/> reads them.</param>
    /// <param name="productions">Different rules, none empty.</param>
    /// <param name="probabilities">One for each production.</param>
    /// <param name="lexicon">The terminals.</param>
    public RuleSet(string[] symbols, Production[] productions, double[] probabilities, Lexicon lexicon)
    {
        (Symbols, Productions, Probabilities, Lexicon) = (symbols, productions, probabilities, lexicon);
        labels = Array.ConvertAll(symbols, SymbolNames.Labels);
        symbolNumbers = symbols.Index().ToDictionary(symbol => symbol.Item, symbol => symbol.Index);
        List<Rule> rules = [.. new Rule[productions.Length]];
        List<(int Prefix, int Rule)> lexical = [];
        Dictionary<(int, int), int> helpers = [];
        foreach ((int number, Production production) in productions.Index())
        {
            numbers[production] = number;
            int[] parts = production.IsLexical
                ? []
                : Array.ConvertAll(production.Children, child => child < 0 ? Helper(child, -1) : child);
            int rest = parts.Length > 1 ? parts[^1] : -1;
            for (int part = parts.Length - 2; part > 0; part--)
            {
                rest = Helper(parts[part], rest);
            }

            rules[number] = new Rule(production.Parent, parts.Length > 0 ? parts[0] : -1, rest);
            lexical.AddRange(production.IsLexical ? [(PrefixOf(production.Children), number)] : []);
        }

        rulesOfPrefix = lexical.ToLookup(entry => entry.Prefix, entry => entry.Rule);
        Grammar = new WeightedGrammar(
            symbols.Length + helpers.Count,
            [.. rules],
            [.. probabilities, .. Enumerable.Repeat(1.0, helpers.Count)],
            productions.Where(production => production.Children.Length > 1).Select(production => production.Parent));

        // A nameless symbol with one rule: a terminal, or a pair of symbols.
        int Helper(int left, int right)
        {
            if (helpers.TryAdd((left, right), symbols.Length + helpers.Count))
            {
                lexical.AddRange(left < 0 ? [(~left, rules.Count)] : []);
                rules.Add(new Rule(helpers[(left, right)], Math.Max(left, -1), right));
            }

            return helpers[(left, right)];
        }
    }

    public string[] Symbols { get; }

    public Production[] Productions { get; }

    public double[] Probabilities { get; }

    public Lexicon Lexicon { get; }

    public WeightedGrammar Grammar { get; }

    /// <summary>Relative frequencies. A symbol that has no counts is uniform.</summary>
    public static double[] Normalise(Production[] productions, ReadOnlySpan<double> counts)
    {
        int symbols = productions.Max(production => production.Parent) + 1;
        (double[] totals, int[] sizes) = (new double[symbols], new int[symbols]);
        for (int rule = 0; rule < productions.Length; rule++)
        {
            totals[productions[rule].Parent] += counts[rule];
            sizes[productions[rule].Parent]++;
        }

        double[] shares = new double[productions.Length];
        for (int rule = 0; rule < shares.Length; rule++)
        {
            int parent = productions[rule].Parent;
            shares[rule] = totals[parent] > 0 ? counts[rule] / totals[parent] : 1.0 / sizes[parent];
        }

        return shares;
    }

    /// <summary>A symbol's number, or one below every terminal's complement if there is no such symbol.</summary>
    public int SymbolOf(string name) => symbolNumbers.GetValueOrDefault(name, int.MinValue);

    public int? Find(Production production) => numbers.TryGetValue(production, out int number) ? number : null;

    /// <summary>The treebank labels of any symbol of <see cref="Grammar"/>, from the top down.</summary>
    public string[] LabelsOf(int symbol) => symbol < labels.Length ? labels[symbol] : [];

    /// <summary>The tag that a lexical rule gives its word.</summary>
    public string TagOf(int rule) => LabelsOf(Grammar.Rules[rule].Parent) is [.., string tag] ? tag : "";

    /// <summary>
    /// The lexical rules that apply to a sentence. A word may have two for one tag: as itself and as its class.
    /// </summary>
    /// <param name="words">The sentence.</param>
    /// <param name="ownTags">For a training sentence, its tags, so that no word is judged by its own occurrence.</param>
    public List<Arc> Leaves(IReadOnlyList<string> words, IReadOnlyList<string>? ownTags = null)
    {
        List<Arc> leaves = [];
        int?[] terminals = longerPrefixes.Count > 0 ? [.. words.Select(Lexicon.Match).Select(Lexicon.TerminalOf)] : [];
        for (int start = 0, end = 1; start < words.Count; start++, end = start + 1)
        {
            string word = Lexicon.Match(words[start]);
            (int? own, int? group) = (Lexicon.Terminals.FindAsSpelled(word), Lexicon.ClassOf(word));
            foreach (int rule in rulesOfPrefix[own == group ? -1 : own ?? -1])
            {
                leaves.Add(new Arc(rule, start, end, end));
            }

            foreach (int rule in rulesOfPrefix[group ?? -1])
            {
                string tag = TagOf(rule);
                leaves.Add(
                    new Arc(rule, start, end, end, Lexicon.Spelling(word, group!.Value, tag, ownTags?[start] == tag ? 1 : 0)));
            }

            int prefix = own ?? group ?? -1;
            while (end < terminals.Length && longerPrefixes.TryGetValue((prefix, terminals[end++] ?? -1), out prefix))
            {
                leaves.AddRange(rulesOfPrefix[prefix].Select(rule => new Arc(rule, start, end, end)));
            }
        }

        return leaves;
    }

    /// <summary>The same with one arc for each symbol and span, so that each tree has one derivation in this grammar.</summary>
    public List<Arc> MergedLeaves(IReadOnlyList<string> words) =>
    [
        .. from leaf in Leaves(words)
           where Grammar.Weight(leaf.Rule) > 0
           group leaf by (Grammar.Rules[leaf.Rule].Parent, leaf.Start, leaf.End) into same
           let first = same.First()
           select first with { Factor = same.Sum(leaf => leaf.Factor * Grammar.Weight(leaf.Rule)) / Grammar.Weight(first.Rule) },
    ];

    /// <summary>The treebank tree of a derivation's arcs, which list each parent before its children.</summary>
    public Tree TreeOf(IReadOnlyList<Arc> arcs, IReadOnlyList<string> words)
    {
        Stack<Tree> done = [];
        foreach (Arc arc in arcs.Reverse())
        {
            Rule rule = Grammar.Rules[arc.Rule];
            Tree[] parts =
                rule.IsLexical ? [.. Enumerable.Range(arc.Start, arc.End - arc.Start).Select(word => new Tree("", words[word]))]
                : rule.IsUnary ? [done.Pop()]
                : [done.Pop(), done.Pop()];
            done.Push(new Tree(rule.Parent < Symbols.Length ? Symbols[rule.Parent] : "", parts));
        }

        return SymbolNames.Restore(done.Pop());
    }

    /// <summary>The terminals of any lexical rule of <see cref="Grammar"/>.</summary>
    public IEnumerable<int> TerminalsOf(int rule) => rule < Productions.Length
        ? Productions[rule].Children.Select(child => ~child)
        : [rulesOfPrefix.First(prefix => prefix.Contains(rule)).Key];

    /// <summary>A number for a run of terminals, which for one terminal is its own.</summary>
    private int PrefixOf(int[] children) => children.Skip(1).Aggregate(~children[0], (prefix, child) =>
    {
        longerPrefixes.TryAdd((prefix, ~child), Lexicon.Terminals.Count + longerPrefixes.Count);
        return longerPrefixes[(prefix, ~child)];
    });
}
