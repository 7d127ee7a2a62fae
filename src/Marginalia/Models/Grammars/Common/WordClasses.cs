using System.Globalization;
using System.Text;
using Marginalia.Data;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Classes of rare words, by Unicode shape and by the endings that are common among the training data's own rare words.
/// Nothing here knows a language: a script without capitals is left with its digits, hyphens and endings.
/// </summary>
internal static class WordClasses
{
    private const int LongestEnding = 3;
    private const int FewestWordsOfShape = 3;
    private const int FewestWordsOfEnding = 20;

    public static bool IsClass(string terminal) =>
        terminal == Vocabulary.UnknownWord || (terminal.StartsWith("<unk:", StringComparison.Ordinal) && terminal.EndsWith('>'));

    /// <summary>A word's possible classes, from the narrowest. One that the word is too short for is null.</summary>
    /// <param name="word">The word.</param>
    /// <param name="isKnown">Whether a spelling occurred in training.</param>
    public static string?[] Candidates(string word, Func<string, bool> isKnown)
    {
        string shape = ShapeOf(word, isKnown);
        Rune[] letters = [.. word.ToLowerInvariant().EnumerateRunes()];
        string? WithEnding(int length) => letters.Length > length && letters[^length..].All(IsLetter)
            ? $"<unk:{shape}:{string.Concat(letters[^length..])}>"
            : null;

        return [.. Enumerable.Range(1, LongestEnding).Reverse().Select(WithEnding), $"<unk:{shape}>", Vocabulary.UnknownWord];
    }

    /// <summary>How the names of the classes with endings start, for a word's shape.</summary>
    public static string PrefixOfShape(string word, Func<string, bool> isKnown) => $"<unk:{ShapeOf(word, isKnown)}:";

    /// <summary>The classes to use: each takes the words that no narrower one took, if there are enough of them.</summary>
    public static List<string> Choose(IEnumerable<string> rareWords, Func<string, bool> isKnown)
    {
        List<string?[]> left = [.. rareWords.Select(word => Candidates(word, isKnown))];
        List<string> chosen = [];
        for (int level = 0; left.Count > 0; level++)
        {
            int fewest = level < LongestEnding ? FewestWordsOfEnding : level == LongestEnding ? FewestWordsOfShape : 1;
            HashSet<string?> common =
            [
                .. left.Select(names => names[level]).OfType<string>().CountBy(name => name)
                    .Where(name => name.Value >= fewest).Select(name => name.Key),
            ];
            chosen.AddRange(common.OfType<string>().Order(StringComparer.Ordinal));
            left.RemoveAll(names => common.Contains(names[level]));
        }

        return chosen;
    }

    private static bool IsLetter(Rune rune) =>
        Rune.IsLetter(rune)
            || Rune.GetUnicodeCategory(rune) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    private static string ShapeOf(string word, Func<string, bool> isKnown)
    {
        Rune[] runes = [.. word.EnumerateRunes()];
        string letters = !runes.Any(IsLetter) ? "sign"
            : !runes.Any(Rune.IsUpper) ? "low"
            : isKnown(word.ToLowerInvariant()) ? "raised"
            : !runes.Any(Rune.IsLower) ? "caps"
            : Rune.IsUpper(runes[0]) ? "cap"
            : "mixed";
        return letters + (runes.Any(Rune.IsDigit) ? "-digit" : "") + (word.Contains('-') ? "-dash" : "");
    }
}
