using System.Buffers;
using System.Globalization;
using System.Text;

namespace Marginalia.Storage;

/// <summary>Writes the lines of a table, so that a spreadsheet takes no user's text for a formula.</summary>
internal static class Csv
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\r\n\t");

    /// <summary>A line of strings and numbers. A null leaves its cell empty.</summary>
    public static string Line(params IEnumerable<object?> cells) => string.Join(',', cells.Select(
        cell => cell is string text ? Quote(text) : Convert.ToString(cell, CultureInfo.InvariantCulture)));

    /// <summary>A cell of the user's own table: a number stays as it was spelled, and anything else is text.</summary>
    public static object? AsRead(string? cell) =>
        double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? new StringBuilder(cell)
            : cell;

    private static string Quote(string cell)
    {
        string safe = cell is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] ? "'" + cell : cell;
        bool plain = safe.Length > 0 && safe == safe.Trim() && !safe.AsSpan().ContainsAny(NeedQuotes);
        return plain ? safe : $"\"{safe.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
    }
}
