using System.Globalization;
using System.Text.RegularExpressions;
using Marginalia.Data;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Reads NLTK's grammar notation, and one addition: <c>A -> *</c> gives A a rule for each substring of the data.
/// </summary>
internal sealed partial class RuleReader
{
    /// <summary>A property that is true where the rule file gave no probabilities.</summary>
    public const string Unweighted = "unweighted";

    private const string Example = "S -> NP VP [0.9] | 'yes' [0.1]";
    private const int MostSubstringWords = 20_000_000;
    private readonly LineReader lines;
    private readonly Corpus? data;
    private readonly Corpus? heldOut;
    private readonly OrderedDictionary<string, int> firstMentions = [];
    private readonly OrderedDictionary<string, int> terminals = [];
    private readonly OrderedDictionary<Production, double> rules = [];
    private readonly Dictionary<int, (int Line, bool IsWeighted)> definitions = [];
    private string? start;
    private bool seenText;

    private RuleReader(LineReader lines, Corpus? data, Corpus? heldOut) =>
        (this.lines, this.data, this.heldOut) = (lines, data, heldOut);

    public static bool Recognises(LineReader lines) =>
        InputFile.ExtensionOf(lines.Name) is ".PCFG" or ".CFG"
            || lines.PreviewLines(200).Where(line => !line.TrimStart().StartsWith('#'))
            .Take(3).Any(line => Head().IsMatch(line.TrimStart()) && !line.TrimStart().StartsWith('('));

    /// <param name="lines">The rules.</param>
    /// <param name="data">
    /// The strings to be learnt from, if any. They give the substrings, and say if words are characters.
    /// </param>
    /// <param name="heldOut">Further strings whose substrings must have rules, so that they can be scored.</param>
    public static ModelFile Read(LineReader lines, Corpus? data, Corpus? heldOut = null)
    {
        var reader = new RuleReader(lines, data, heldOut);
        string pending = "";
        while (lines.TryRead(out ReadOnlySpan<char> text))
        {
            pending += text.Trim().ToString();
            if (pending.EndsWith('\\') && !pending.StartsWith('#'))
            {
                pending = pending[..^1] + " ";
                continue;
            }

            reader.ReadLine(pending);
            pending = "";
        }

        reader.ReadLine(pending);
        return reader.Finish();
    }

    [GeneratedRegex(@"^([^\s'""|\[\]]+?)\s*(?:->|→)")]
    private static partial Regex Head();

    [GeneratedRegex(
        @"\G\s*(?:(?<end>#.*|$)|(?<bar>\|)|'(?<word>[^']+)'|""(?<word>[^""]+)""|\[(?<weight>[^\]]*)\]|(?<name>[^\s'""|\[\]]+))")]
    private static partial Regex Token();

    // The directive, or the heading under which NLTK prints a grammar.
    [GeneratedRegex(@"^%start\s+(?<name>[^\s#]\S*)\s*(?:#.*)?$|^Grammar with \d+ productions \(start state = (?<name>\S+)\)$")]
    private static partial Regex StartLine();

    // What tells a mistyped first rule from a title. To skip it would change the start symbol.
    [GeneratedRegex(@"[>→|\[]|^%|^\S+\s*:*=")]
    private static partial Regex RuleMarks();

    private void ReadLine(string line)
    {
        if (line.Length == 0 || line[0] == '#')
        {
            return;
        }

        if (StartLine().Match(line) is { Success: true } named)
        {
            start = NltkNotation.Decode(named.Groups["name"].Value);
            firstMentions.TryAdd(start, lines.Line);
        }
        else if (Head().Match(line) is { Success: true } head)
        {
            ReadChoices(Symbol(head.Groups[1].Value), line, head.Length);
        }
        else if (seenText || RuleMarks().IsMatch(line))
        {
            throw lines.Error($"This is not a rule. Write one symbol, an arrow and its choices, as in {Example}.");
        }

        seenText = true;
    }

    private void ReadChoices(int parent, string line, int place)
    {
        List<int> children = [];
        (double? weight, bool isWild) = (null, false);
        for (Match token = Token().Match(line, place); token.Success; token = token.NextMatch())
        {
            if (token.Groups["end"].Success || token.Groups["bar"].Success)
            {
                Add(parent, [.. children], weight, isWild);
                if (token.Groups["end"].Success)
                {
                    return;
                }

                (children, weight, isWild) = ([], null, false);
            }
            else if (weight is not null)
            {
                throw lines.Error(
                    "Something follows a probability. Put '|' before another choice, and each symbol on its own line.");
            }
            else if (token.Groups["weight"] is { Success: true, Value: string number })
            {
                weight = double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
                    && value is >= 0 and <= 1
                    ? value
                    : throw lines.Error(
                        $"[{number}] is not a probability. Give a number from 0 to 1 with a decimal point, like [0.25].");
            }
            else if (token.Groups["word"] is { Success: true, Value: string word })
            {
                children.AddRange(TerminalsOf(word));
            }
            else if (token.Groups["name"].Value == "*")
            {
                isWild = true;
            }
            else
            {
                children.Add(Symbol(token.Groups["name"].Value));
            }
        }

        throw lines.Error($"A quote or a bracket is empty or never closed. Write rules like {Example}.");
    }

    private void Add(int parent, int[] children, double? weight, bool isWild)
    {
        if (isWild != (children.Length == 0))
        {
            throw lines.Error(isWild
                ? "A * stands alone on its side of a rule. Give it a symbol of its own, as in Stem -> *."
                : "A choice is empty, and a symbol must derive a word. Write the rules above it with and without it.");
        }

        definitions.TryAdd(parent, (lines.Line, weight is not null));
        if (definitions[parent].IsWeighted != weight is not null)
        {
            throw lines.Error(
                $"Only some rules of {firstMentions.GetAt(parent).Key} have a probability. Give all of them one, or none.");
        }

        Production[] added = isWild ? Substrings(parent) : [new Production(parent, children)];
        foreach (Production production in added)
        {
            rules[production] = rules.GetValueOrDefault(production) + ((weight ?? 1) / added.Length);
        }
    }

    private Production[] Substrings(int parent)
    {
        if (data is not { TokenCount: > 0 })
        {
            throw lines.Error("A * stands for the substrings of some data. Train on strings, with this file as --rules.");
        }

        int[][] strings =
        [
            .. from corpus in heldOut is null ? (Corpus[])[data] : [data, heldOut]
               from item in Enumerable.Range(0, corpus.Count)
               group item by new Production(0, [.. corpus[item].Select(Terminal)]) into same
               select same.Key.Children,
        ];
        return strings.Sum(words => Math.Pow(words.Length, 3) / 6) > MostSubstringWords
            ? throw lines.Error("The data has too many substrings for a *. Use fewer or shorter strings.")
            : [.. (from words in strings
                   from first in Enumerable.Range(0, words.Length)
                   from length in Enumerable.Range(1, words.Length - first)
                   select new Production(parent, words[first..(first + length)])).Distinct()];
    }

    private IEnumerable<int> TerminalsOf(string word)
    {
        if (data?.ByCharacter != true)
        {
            return [Terminal(word)];
        }

        var letters = new CorpusBuilder(source: null);
        letters.AddCharacters(word);
        letters.EndSentence(1);
        return letters.Build()[0].Select(Terminal);
    }

    private int Terminal(string word)
    {
        terminals.TryAdd(Vocabulary.Compose(word), 0, out int index);
        return ~index;
    }

    private int Symbol(string name)
    {
        firstMentions.TryAdd(NltkNotation.Decode(name), lines.Line, out int index);
        return index;
    }

    private ModelFile Finish()
    {
        double[] totals = new double[firstMentions.Count];
        foreach ((Production production, double weight) in rules)
        {
            totals[production.Parent] += weight;
        }

        foreach ((int symbol, (string name, int mention)) in firstMentions.Index())
        {
            if (!definitions.TryGetValue(symbol, out (int Line, bool IsWeighted) definition))
            {
                throw new InputException(
                    $"The symbol {name} has no rule. Add one, or put it in quotes if it is a word.", lines.Name, mention);
            }

            if (definition.IsWeighted && Math.Abs(totals[symbol] - 1) > RuleSet.Tolerance)
            {
                string problem = Invariant($"The probabilities of {name} sum to {totals[symbol]:G6}. Make them sum to 1.");
                throw new InputException(problem, lines.Name, definition.Line);
            }
        }

        if (terminals.Count == 0)
        {
            throw new InputException($"There is no rule with a word here. Write rules like {Example}.", lines.Name);
        }

        // The start symbol changes places with the first.
        int top = start is null ? 0 : firstMentions.IndexOf(start);
        int Moved(int symbol) => symbol == top ? 0 : symbol == 0 ? top : symbol;
        var set = new RuleSet(
            [.. Enumerable.Range(0, totals.Length).Select(symbol => firstMentions.GetAt(Moved(symbol)).Key)],
            [.. rules.Keys.Select(rule => new Production(Moved(rule.Parent), Array.ConvertAll(rule.Children, Moved)))],
            [.. rules.Select(
                rule => Math.Min(1, rule.Value / (definitions[rule.Key.Parent].IsWeighted ? 1 : totals[rule.Key.Parent])))],
            new Lexicon(
                new Vocabulary([.. terminals.Keys], end: null, lowercase: false) { ByCharacter = data?.ByCharacter == true }));
        var file = new ModelFile(Pcfg.KindName, lines.Name);
        set.WriteNames(file);
        set.WriteTables(file);
        file.Properties[Unweighted] = definitions.Values.All(definition => !definition.IsWeighted);
        return file;
    }
}
