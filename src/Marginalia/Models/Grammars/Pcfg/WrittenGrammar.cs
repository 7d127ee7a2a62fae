using Marginalia.Data;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>The rules of a file as they were written, and the proper grammar that they mean.</summary>
internal sealed class WrittenGrammar(string source, bool byCharacter)
{
    private const string EmptySentence = "<empty>";
    private const int MostNamed = 5;
    private readonly OrderedDictionary<string, int> firstMentions = [];
    private readonly OrderedDictionary<string, int> terminals = [];
    private readonly List<(Production[] Rules, double? Weight, int Line)> choices = [];
    private readonly List<string> warnings = [];

    public bool HasWords => terminals.Count > 0;

    public int Terminal(string word, int line)
    {
        terminals.TryAdd(Vocabulary.Compose(word), line, out int index);
        return ~index;
    }

    public int Symbol(string name, int line)
    {
        firstMentions.TryAdd(name, line, out int index);
        return index;
    }

    /// <summary>Adds one choice of a symbol. It is one rule, or several that share its probability equally.</summary>
    public void Add(Production[] rules, double? weight, int line) => choices.Add((rules, weight, line));

    /// <summary>The model, with a warning for whatever looks like a slip.</summary>
    public ModelFile Finish(int start)
    {
        OrderedDictionary<Production, double> rules = Weigh();
        int[] undefined = [.. Enumerable.Range(0, firstMentions.Count).Except(rules.Keys.Select(rule => rule.Parent))];
        if (undefined.Contains(start))
        {
            throw new InputException($"The start symbol {NameOf(start)} has no rule. Add one.", source, LineOf(start));
        }

        Warn(undefined, "No rule says what {0} is, so no sentence can use it. Add a rule, or put it in quotes if it is a word.");
        Warn(
            Unreached(rules.Keys, start),
            $"The start symbol {NameOf(start)} never leads to {{0}}. Name another with %start NAME.");
        Warn(Endless(rules.Keys, undefined), "Every rule of {0} goes on for ever. Add one that ends in words.");
        if (terminals.FirstOrDefault(word => !byCharacter && word.Key.Any(char.IsWhiteSpace)) is ({ } spaced, int line))
        {
            warnings.Add(
                Invariant($"Line {line}: '{spaced}' is one word with a space, which no text gives. Quote each word apart."));
        }

        if (rules.Keys.Any(rule => rule.Children.Length == 0))
        {
            (rules, start) = WithoutEmptyRules(rules, start);
        }

        // A symbol with no rule stands for a word that no text has, so that the other rules keep their probabilities.
        foreach (int symbol in Enumerable.Range(0, firstMentions.Count).Except([.. rules.Keys.Select(rule => rule.Parent)]))
        {
            rules[new Production(symbol, [Terminal($"<{NameOf(symbol)}>", 0)])] = 1;
        }

        return ToFile(rules, start);
    }

    private string NameOf(int symbol) => firstMentions.GetAt(symbol).Key;

    private int LineOf(int symbol) => firstMentions.GetAt(symbol).Value;

    /// <summary>The choices of a symbol that have no probability share what the others leave.</summary>
    private OrderedDictionary<Production, double> Weigh()
    {
        Dictionary<int, double> shares = [];
        foreach (var own in choices.GroupBy(choice => choice.Rules[0].Parent))
        {
            (double given, int open) = (own.Sum(choice => choice.Weight ?? 0), own.Count(choice => choice.Weight is null));
            if (given > 1 + RuleSet.Tolerance || (open == 0 && given < 1 - RuleSet.Tolerance))
            {
                string problem = Invariant($"The probabilities of {NameOf(own.Key)} sum to {given:G6}. Make them sum to 1.");
                throw new InputException(problem, source, own.First().Line);
            }

            shares[own.Key] = Math.Max(0, 1 - given) / Math.Max(1, open);
            Warn(
                open > 0 && given > 1 - RuleSet.Tolerance ? [own.Key] : [],
                "The probabilities given for {0} leave nothing for its rules that have none. Give each one its own.");
        }

        OrderedDictionary<Production, double> rules = [];
        foreach ((Production[] added, double? weight, _) in choices)
        {
            foreach (Production rule in added)
            {
                rules[rule] = rules.GetValueOrDefault(rule) + ((weight ?? shares[rule.Parent]) / added.Length);
            }
        }

        return rules;
    }

    private int[] Unreached(IEnumerable<Production> rules, int start)
    {
        ILookup<int, Production> byParent = rules.ToLookup(rule => rule.Parent);
        HashSet<int> reached = [start];
        for (Stack<int> pending = new([start]); pending.TryPop(out int symbol);)
        {
            IEnumerable<int> children = byParent[symbol].SelectMany(rule => rule.Children);
            foreach (int child in children.Where(child => child >= 0 && reached.Add(child)))
            {
                pending.Push(child);
            }
        }

        return [.. Enumerable.Range(0, firstMentions.Count).Except(reached)];
    }

    private int[] Endless(IEnumerable<Production> rules, int[] undefined)
    {
        HashSet<int> ending = [.. undefined];
        List<Production> open = [.. rules];
        while (open.RemoveAll(rule => ending.Contains(rule.Parent)
            || (rule.Children.All(child => child < 0 || ending.Contains(child)) && ending.Add(rule.Parent))) > 0)
        {
            // Each pass settles the symbols that the one before made possible.
        }

        return [.. Enumerable.Range(0, firstMentions.Count).Except(ending)];
    }

    private void Warn(int[] symbols, string message)
    {
        if (symbols.Length > 0)
        {
            string names = string.Join(", ", symbols.Take(MostNamed).Select(NameOf))
                + (symbols.Length > MostNamed ? Invariant($" and {symbols.Length - MostNamed} more") : "");
            warnings.Add(Invariant($"Line {LineOf(symbols[0])}: {message.Replace("{0}", names, StringComparison.Ordinal)}"));
        }
    }

    private (OrderedDictionary<Production, double> Rules, int Start) WithoutEmptyRules(
        OrderedDictionary<Production, double> written, int start)
    {
        Production[] all = [.. written.Keys];
        OrderedDictionary<Production, double> rules =
            new(all.Zip(RuleSet.Normalise(all, [.. written.Values]), KeyValuePair.Create));
        double[] chances = EmptyRules.Chances(rules, firstMentions.Count);
        foreach ((Production[] added, _, int line) in choices)
        {
            if (added[0].Children.Count(child => child >= 0 && chances[child] > 0) > EmptyRules.MostOptional)
            {
                string problem = Invariant($"Over {EmptyRules.MostOptional} symbols of this rule may be empty. Split the rule.");
                throw new InputException(problem, source, line);
            }
        }

        rules = EmptyRules.Remove(rules, chances);
        if (chances[start] == 0)
        {
            return (rules, start);
        }

        // The empty sentence keeps its share, under a root that trees do not show.
        int root = Symbol(
            firstMentions.ContainsKey(SymbolNames.HiddenRoot) ? SymbolNames.HiddenRoot + "empty" : SymbolNames.HiddenRoot, 0);
        rules[new Production(root, [start])] = 1 - chances[start];
        rules[new Production(root, [Terminal(EmptySentence, 0)])] = chances[start];
        return (rules, root);
    }

    private ModelFile ToFile(OrderedDictionary<Production, double> rules, int start)
    {
        // The start symbol changes places with the first.
        int Moved(int symbol) => symbol == start ? 0 : symbol == 0 ? start : symbol;
        var set = new RuleSet(
            [.. Enumerable.Range(0, firstMentions.Count).Select(symbol => NameOf(Moved(symbol)))],
            [.. rules.Keys.Select(rule => new Production(Moved(rule.Parent), Array.ConvertAll(rule.Children, Moved)))],
            [.. rules.Values.Select(probability => Math.Min(1, probability))],
            new Lexicon(new Vocabulary([.. terminals.Keys], end: null, lowercase: false) { ByCharacter = byCharacter }));
        var file = new ModelFile(Pcfg.KindName, source) { Warnings = warnings };
        set.WriteNames(file);
        set.WriteTables(file);
        file.Properties[RuleReader.Unweighted] = choices.TrueForAll(choice => choice.Weight is null);
        return file;
    }
}
