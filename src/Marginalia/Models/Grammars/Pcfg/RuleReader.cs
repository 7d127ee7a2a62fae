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
    private readonly WrittenGrammar grammar;
    private int start;
    private bool seenText;

    private RuleReader(LineReader lines, Corpus? data, Corpus? heldOut)
    {
        (this.lines, this.data, this.heldOut) = (lines, data, heldOut);
        grammar = new WrittenGrammar(lines.Name, data?.ByCharacter == true);
    }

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
        return reader.grammar.HasWords
            ? reader.grammar.Finish(reader.start)
            : throw new InputException($"There is no rule with a word here. Write rules like {Example}.", lines.Name);
    }

    [GeneratedRegex(@"^([^\s'""|\[\]]+?)\s*(?:->|→)")]
    private static partial Regex Head();

    [GeneratedRegex(
        @"\G\s*(?:(?<end>#.*|$)|(?<bar>\|)|'(?<word>[^']+)'|""(?<word>[^""]+)""|\[(?<weight>[^\]]*)\]|(?<name>[^\s'""|\[\]]+))")]
    private static partial Regex Token();

    // The directive, or the heading under which NLTK prints a grammar.
    [GeneratedRegex(@"^%\s*start\s+(?<name>[^\s#]\S*)\s*(?:#.*)?$|^Grammar with \d+ productions \(start state = (?<name>\S+)\)$")]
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
            start = Symbol(named.Groups["name"].Value);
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
        if (isWild && children.Length > 0)
        {
            throw lines.Error("A * stands alone on its side of a rule. Give it a symbol of its own, as in Stem -> *.");
        }

        grammar.Add(isWild ? Substrings(parent) : [new Production(parent, children)], weight, lines.Line);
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

    private int Terminal(string word) => grammar.Terminal(word, lines.Line);

    private int Symbol(string name) => grammar.Symbol(NltkNotation.Decode(name), lines.Line);
}
