using System.Buffers;
using System.Text;

namespace Marginalia.Data;

/// <summary>The ways in which one word is written differently.</summary>
internal static class Spelling
{
    private static readonly SearchValues<char> PlainBrackets = SearchValues.Create("()[]{}");
    private static readonly (string Plain, string Penn)[] Brackets =
        [("(", "-LRB-"), (")", "-RRB-"), ("[", "-LSB-"), ("]", "-RSB-"), ("{", "-LCB-"), ("}", "-RCB-")];

    /// <summary>The word with its accents composed.</summary>
    public static string Compose(string word)
    {
        try
        {
            return Ascii.IsValid(word) ? word : word.Normalize();
        }
        catch (ArgumentException)
        {
            // Text with noncharacters has no normal form.
            return word;
        }
    }

    /// <summary>
    /// A composed word in lower case. .NET maps one letter at a time, which leaves a dotted capital I, and gives a sigma at the
    /// end of a word its inner form.
    /// </summary>
    public static string Lower(string word)
    {
        string lower = word.ToLowerInvariant();
        if (!lower.AsSpan().ContainsAny("İσς\u0307"))
        {
            return lower;
        }

        char[] letters =
            lower.Replace('İ', 'i').Replace("i\u0307", "i", StringComparison.Ordinal).Replace('ς', 'σ').ToCharArray();
        for (int place = 1; place < letters.Length; place++)
        {
            bool isLast =
                char.IsLetter(letters[place - 1]) && (place + 1 == letters.Length || !char.IsLetter(letters[place + 1]));
            letters[place] = letters[place] == 'σ' && isLast ? 'ς' : letters[place];
        }

        return new string(letters);
    }

    /// <summary>A treebank's name for a bracket, or the bracket of such a name. Null for a word with neither.</summary>
    public static string? OtherBracket(string word)
    {
        bool hasPlain = word.AsSpan().ContainsAny(PlainBrackets);
        string other = !hasPlain && !word.Contains("B-", StringComparison.OrdinalIgnoreCase) ? word : Brackets.Aggregate(
            word,
            (text, pair) => hasPlain
                ? text.Replace(pair.Plain, pair.Penn, StringComparison.Ordinal)
                : text.Replace(pair.Penn, pair.Plain, StringComparison.OrdinalIgnoreCase));
        return other == word ? null : other;
    }
}
