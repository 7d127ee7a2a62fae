using System.Globalization;

namespace Marginalia.Tests.Models.Grammars;

/// <summary>A random grammar with rules of every shape, and its parses by plain recursion over those rules.</summary>
internal sealed class EnumeratedGrammar
{
    private static readonly string[] Symbols = ["S", "A", "B"];
    private static readonly string[] Words = ["'x'", "'y'"];

    public EnumeratedGrammar(Random random)
    {
        string[] all = [.. Symbols, .. Words];
        foreach ((int rank, string parent) in Symbols.Index())
        {
            // Unary rules lead only to later symbols, so there are finitely many parses.
            IEnumerable<string> longer =
                Enumerable.Range(0, 3).Select(_ => string.Join(' ', random.GetItems(all, random.Next(2, 5))));
            string[] sides = [.. Words.Concat(Symbols.Skip(rank + 1)).Concat(longer).Append("A B").Distinct()];
            double[] weights = Array.ConvertAll(sides, _ => 0.1 + random.NextDouble());
            Rules.AddRange(sides.Zip(weights, (side, weight) => (parent, side.Split(' '), weight / weights.Sum())));
        }
    }

    public List<(string Parent, string[] Children, double Probability)> Rules { get; } = [];

    public Pcfg Model => Pcfg.ParseRules(string.Join('\n', Rules.Select(rule =>
        string.Create(
            CultureInfo.InvariantCulture, $"{rule.Parent} -> {string.Join(' ', rule.Children)} [{rule.Probability:R}]"))));

    public static string Sentence(Random random, int longest = 4) =>
        string.Join(' ', random.GetItems(["x", "y"], random.Next(1, longest + 1)));

    public List<Parse> Parses(string sentence) => [.. Of("S", sentence.Split(' '), 0, sentence.Split(' ').Length)];

    private IEnumerable<Parse> Of(string symbol, string[] words, int start, int end) => symbol[0] == '\''
        ? (end == start + 1 && symbol.Trim('\'') == words[start] ? [new Parse(words[start], 1, [])] : [])
        : from rule in Rules.Index()
          where rule.Item.Parent == symbol
          from below in Sequence(rule.Item.Children, words, start, end)
          select new Parse(
              $"({symbol} {below.Text})", rule.Item.Probability * below.Probability, [(rule.Index, start, end), .. below.Uses]);

    private IEnumerable<Parse> Sequence(string[] symbols, string[] words, int start, int end) => symbols.Length == 1
        ? Of(symbols[0], words, start, end)
        : from split in Enumerable.Range(start + 1, Math.Max(0, end - start - symbols.Length + 1))
          from first in Of(symbols[0], words, start, split)
          from rest in Sequence(symbols[1..], words, split, end)
          select new Parse($"{first.Text} {rest.Text}", first.Probability * rest.Probability, [.. first.Uses, .. rest.Uses]);

    internal sealed record Parse(string Text, double Probability, (int Rule, int Start, int End)[] Uses);
}
