using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Writes NLTK's grammar notation. Its symbols allow few characters, so any other is spelled as in XML names: <c>PRP$</c> is
/// <c>PRP_x0024_</c>. That keeps the marks of <see cref="Data.SymbolNames"/>, so a grammar read back gives the same trees.
/// </summary>
internal static partial class NltkNotation
{
    public static IEnumerable<string> Lines(RuleSet rules)
    {
        string[] names = Array.ConvertAll(rules.Symbols, Encode);
        IEnumerable<(int Parent, string Children, double Probability)> Spelled(Production production, int rule) =>
            production.Children is [< 0 and int only]
                ? rules.Lexicon.Spellings(~only, rules.TagOf(rule))
                    .Select(word => (production.Parent, Quote(word.Word), word.Probability * rules.Probabilities[rule]))
                : [(production.Parent, string.Join(' ', production.Children.Select(Name)), rules.Probabilities[rule])];
        string Name(int child) => child < 0 ? Quote(rules.Lexicon.Terminals.Words[~child]) : names[child];

        return
            from rule in rules.Productions.SelectMany(Spelled)
            group rule.Probability by (rule.Parent, rule.Children) into same
            let probability = Math.Min(1, same.Sum())
            orderby same.Key.Parent, probability descending
            select $"{names[same.Key.Parent]} -> {same.Key.Children} [{Decimals(probability)}]";
    }

    /// <summary>The symbol that a name in a rule file stands for.</summary>
    public static string Decode(string name) => string.Concat(Escapes().Split(name).Select((part, index) => index % 2 == 0
        ? Data.SymbolNames.Of(part)
        : $"{(char)int.Parse(part, NumberStyles.HexNumber, CultureInfo.InvariantCulture)}"));

    private static string Encode(string symbol)
    {
        var name = new StringBuilder();
        for (int place = 0; place < symbol.Length; place++)
        {
            ReadOnlySpan<char> rest = symbol.AsSpan(place);
            if (place > 0 && rest.StartsWith(@"\^"))
            {
                name.Append(symbol[++place]);
            }
            else if (char.IsLetterOrDigit(rest[0]) || rest[0] == '/' || (rest[0] == '_' && !rest.StartsWith("_x"))
                || (place > 0 && rest[0] is '<' or '>' or '-' && !rest.StartsWith("->")))
            {
                name.Append(rest[0]);
            }
            else
            {
                name.Append(CultureInfo.InvariantCulture, $"_x{(int)rest[0]:X4}_");
            }
        }

        return name.ToString();
    }

    private static string Quote(string word) => !word.Contains('\'') ? $"'{word}'"
        : !word.Contains('"') ? $"\"{word}\""
        : throw new InputException($"NLTK's notation cannot spell {word}, which has both kinds of quote. Use JSON tables.");

    // NLTK reads no exponent.
    private static string Decimals(double probability)
    {
        string[] parts = probability.ToString("R", CultureInfo.InvariantCulture).Split('E');
        if (parts.Length == 1)
        {
            return parts[0];
        }

        string zeros = new('0', -int.Parse(parts[1], CultureInfo.InvariantCulture) - 1);
        return $"0.{zeros}{parts[0].Replace(".", "", StringComparison.Ordinal)}";
    }

    [GeneratedRegex("_x([0-9A-F]{4})_")]
    private static partial Regex Escapes();
}
