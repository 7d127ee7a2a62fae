using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;

namespace Marginalia.Data;

/// <summary>
/// The cells of one row, without their quotes and surrounding spaces. Reusable. It works on single lines, as a CSV
/// library would not, because separators are tried out on the same lines and a live row must not wait for the next.
/// </summary>
internal sealed class TableCells(char separator)
{
    private static readonly HashSet<string> MissingMarks =
        new(["", "?", "-", "NA", "N/A", "#N/A", "<NA>", "NaN", "null", "None"], StringComparer.OrdinalIgnoreCase);

    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\r\n\t");

    private readonly List<char> text = [];
    private readonly List<int> ends = [];
    private bool hasQuotes;

    public int Count => ends.Count;

    /// <summary>Whether the last line ended inside quotes, so that the next one continues its cell.</summary>
    public bool IsOpen { get; private set; }

    public int Length => text.Count;

    /// <summary>Whether there is nothing but separators. A row of one quoted empty cell is not blank.</summary>
    public bool IsBlank => !(hasQuotes && Count == 1) && CollectionsMarshal.AsSpan(text).IsWhiteSpace();

    /// <summary>A cell, which is empty past the end of the row.</summary>
    public ReadOnlySpan<char> this[int cell] =>
        cell < Count ? CollectionsMarshal.AsSpan(text)[(cell == 0 ? 0 : ends[cell - 1])..ends[cell]].Trim() : [];

    public static bool IsMissingNumber(ReadOnlySpan<char> cell) =>
        MissingMarks.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell);

    public static bool IsNumber(ReadOnlySpan<char> cell) => TryParse(cell, out double value) && !double.IsNaN(value);

    /// <summary>Reads a number with a decimal point or comma, and a hyphen or a true minus sign.</summary>
    public static bool TryParse(ReadOnlySpan<char> cell, out double value)
    {
        const NumberStyles Style = NumberStyles.Float;
        return double.TryParse(cell, Style, CultureInfo.InvariantCulture, out value) || double.TryParse(
            cell is "-inf" or "-Inf" ? "-Infinity" : cell.ToString().Replace(',', '.').Replace('−', '-'),
            Style,
            CultureInfo.InvariantCulture,
            out value);
    }

    /// <summary>A user's text as a CSV cell that a spreadsheet will not take for a formula.</summary>
    public static string Quote(string cell)
    {
        string safe = cell is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] ? "'" + cell : cell;
        bool plain = safe.Length > 0 && safe == safe.Trim() && !safe.AsSpan().ContainsAny(NeedQuotes);
        return plain ? safe : $"\"{safe.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
    }

    /// <summary>Starts a new row with a line, or continues an open one.</summary>
    public TableCells Read(ReadOnlySpan<char> line)
    {
        if (IsOpen)
        {
            ends.RemoveAt(Count - 1);
            text.Add(' ');
        }
        else
        {
            text.Clear();
            ends.Clear();
            hasQuotes = false;
        }

        // With spaces as the separator, a run of them is one.
        line = separator == ' ' ? line.Trim() : line;
        while (true)
        {
            line = TakeQuoted(line);
            int end = separator == ' ' ? line.IndexOfAny(' ', '\t') : line.IndexOf(separator);
            text.AddRange(end < 0 ? line : line[..end]);
            ends.Add(text.Count);
            if (end < 0)
            {
                return this;
            }

            line = separator == ' ' ? line[end..].TrimStart() : line[(end + 1)..];
        }
    }

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    /// <summary>Takes the quoted part at the start of a cell, if it has one, and returns the rest of the line.</summary>
    private ReadOnlySpan<char> TakeQuoted(ReadOnlySpan<char> line)
    {
        if (!IsOpen && line.TrimStart(' ') is ['"', .. var inside])
        {
            line = inside;
            IsOpen = hasQuotes = true;
        }

        while (IsOpen && !line.IsEmpty)
        {
            int quote = line.IndexOf('"');
            bool doubled = quote >= 0 && line[(quote + 1)..].StartsWith('"');
            text.AddRange(quote < 0 ? line : line[..(doubled ? quote + 1 : quote)]);
            line = quote < 0 ? [] : line[(quote + (doubled ? 2 : 1))..];
            IsOpen = quote < 0 || doubled;
        }

        return line;
    }
}
