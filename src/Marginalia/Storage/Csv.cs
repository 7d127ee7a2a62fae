using System.Buffers;
using System.Globalization;
using System.Text.RegularExpressions;

namespace Marginalia.Storage;

/// <summary>Writes the lines of a table, so that a spreadsheet takes no user's text for a formula.</summary>
internal static partial class Csv
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\r\n\t");

    /// <summary>A line of strings and numbers. A null leaves its cell empty.</summary>
    public static string Line(params IEnumerable<object?> cells) => Line(',', cells);

    public static string Line(char separator, IEnumerable<object?> cells) =>
        string.Join(separator, cells.Select(cell => cell switch
    {
        string text => Quote(text),
        Spelled number => number.Text.Contains(separator) ? $"\"{number.Text}\"" : number.Text,
        _ => Convert.ToString(cell, CultureInfo.InvariantCulture),
    }));

    /// <summary>A cell of the user's own table: a number stays as it was spelled, and anything else is text.</summary>
    public static object? AsRead(string? cell) => cell is not null && Number().IsMatch(cell) ? new Spelled(cell) : cell;

    private static string Quote(string cell)
    {
        string safe = cell is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] ? "'" + cell : cell;
        bool plain = safe.Length > 0 && safe == safe.Trim() && !safe.AsSpan().ContainsAny(NeedQuotes);
        return plain ? safe : $"\"{safe.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
    }

    // With any sign, currency, marks, exponent and percent sign; or a dash that stands for none.
    [GeneratedRegex(@"^([-+]?\p{Sc}?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?%?|-)\z")]
    private static partial Regex Number();

    private sealed record Spelled(string Text);
}
