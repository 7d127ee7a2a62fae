using System.Globalization;
using System.Text;

namespace Marginalia.Reports;

/// <summary>Fits words and numbers to pictures, which are laid out without a font to measure.</summary>
internal static class Label
{
    /// <summary>A word of bounded length. A blank one, as in a text of characters, gets a visible sign.</summary>
    public static string Short(string word, int longest = 28)
    {
        if (string.IsNullOrWhiteSpace(word))
        {
            return "␣";
        }

        // A letter may carry any number of accents, so the code units are bounded too.
        var letters = new StringInfo(word[..Math.Min(word.Length, 8 * longest)]);
        return letters.LengthInTextElements > longest ? $"{letters.SubstringByTextElements(0, longest - 1)}…" : letters.String;
    }

    /// <summary>A generous estimate of the width of text, in pixels.</summary>
    public static double Width(string text, double fontSize = 13) => fontSize * text.EnumerateRunes().Sum(Ems);

    /// <summary>About three significant digits, and an exponent only at the extremes.</summary>
    public static string Number(double value) => Math.Abs(value) switch
    {
        double.NaN => "?",
        0 => "0",
        < 0.001 or >= 1e6 => $"{value:0.#e0}",
        < 1 => $"{value:0.###}",
        < 100 => $"{value:G3}",
        _ => $"{value:N0}",
    };

    /// <summary>A probability in percent, with a decimal where it is small.</summary>
    public static string Percent(double share) => share switch
    {
        > 0 and < 0.0005 => "<0.1%",
        > 0 and < 0.0995 => $"{share:0.0%}",
        _ => $"{share:0%}",
    };

    /// <summary>The columns' names, or x1, x2 and so on where they have none.</summary>
    public static IReadOnlyList<string> Columns(IReadOnlyList<string>? names, int width) =>
        names?.Count > 0 ? names : [.. Enumerable.Range(1, width).Select(column => $"x{column}")];

    private static double Ems(Rune letter) => letter.Value switch
    {
        'i' or 'j' or 'l' or 't' or 'f' or 'r' or '.' or ',' or '\'' or ' ' => 0.42,
        'm' or 'w' or 'M' or 'W' or '%' or '@' or '…' => 0.95,
        >= 0x1100 => 1.1,
        _ => Rune.IsUpper(letter) ? 0.74 : 0.64,
    };
}
