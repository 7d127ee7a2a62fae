using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>What a table's first lines say about it.</summary>
/// <param name="Separator">The character between cells.</param>
/// <param name="Titles">The rows above the header, not counting blank ones.</param>
/// <param name="HasHeader">Whether a row of names comes next.</param>
/// <param name="Width">The cells of a row.</param>
/// <param name="Rows">The first rows of data.</param>
internal sealed partial record TableLayout(char Separator, int Titles, bool HasHeader, int Width, string[][] Rows)
{
    private const int LinesToRead = 200;
    private const int MostTitles = 10;

    /// <summary>Whether a file of no known extension holds rows of numbers that could not be sentences.</summary>
    public static bool Recognises(LineReader lines)
    {
        TableLayout layout = Of(lines, null, []);
        string[] cells = [.. layout.Rows.SelectMany(row => row).Where(cell => !TableCells.IsMissingNumber(cell))];
        bool separated = layout.Width > 1 && layout.Separator is ',' or ';' && layout.Rows.All(row => row.Length == layout.Width);
        return cells.Length > 0 && (separated
            ? Enumerable.Range(0, layout.Width).Any(layout.IsNumeric)
            : cells.All(cell => TableCells.IsNumber(cell)) && (layout.Width == 1 || cells.Any(HasDecimalMark)));
    }

    /// <param name="lines">The file, which stays unread.</param>
    /// <param name="separator">The separator, if it is known.</param>
    /// <param name="names">Names that the header is likely to hold.</param>
    public static TableLayout Of(LineReader lines, char? separator, IReadOnlyCollection<string> names)
    {
        List<string> preview = lines.PreviewLines(LinesToRead);
        char chosen = separator ?? ChooseSeparator(preview);
        string[][] rows = Split(preview, chosen);
        int width = CommonWidth(rows);
        int named = Array.FindIndex(rows, row => row.Any(cell => names.Contains(cell, StringComparer.OrdinalIgnoreCase)));
        if (named is >= 0 and <= MostTitles && rows[named].Length >= width && !rows[named].All(cell => TableCells.IsNumber(cell)))
        {
            return new(chosen, named, HasHeader: true, rows[named].Length, rows[(named + 1)..]);
        }

        int titles = 0;
        while (titles < Math.Min(MostTitles, rows.Length - 1) && IsTitle(rows[titles], rows[titles + 1], width, rows[^1]))
        {
            titles++;
        }

        var below = new TableLayout(chosen, titles, HasHeader: true, width, rows[Math.Min(rows.Length, titles + 1)..]);
        int[] numeric = [.. Enumerable.Range(0, width).Where(below.IsNumeric)];
        string[] first = rows.ElementAtOrDefault(titles) ?? [];
        bool hasHeader = numeric.Length > 0 ? numeric.Any(column => IsText(first.ElementAtOrDefault(column))) : first.Any(IsText);
        return hasHeader ? below with { Width = first.Length } : below with { HasHeader = false, Rows = rows[titles..] };
    }

    /// <summary>Whether most of a column's first cells are numbers.</summary>
    public bool IsNumeric(int column) =>
        Rows.Count(row => TableCells.IsNumber(row.ElementAtOrDefault(column))) > Rows.Count(
            row => IsText(row.ElementAtOrDefault(column)));

    private static bool HasDecimalMark(string cell) => cell.AsSpan().ContainsAny('.', ',');

    private static bool IsText(string? cell) => !TableCells.IsMissingNumber(cell) && !TableCells.IsNumber(cell);

    // A title has words, and fewer cells than the table or only one that is filled. Over one column of numbers, it is
    // known by the header that follows it.
    private static bool IsTitle(string[] row, string[] next, int width, string[] last) => row.Any(IsText) && (width > 1
        ? row[0].StartsWith('#') && next.Any(IsText)
            || row.Length < width
            || (row.Skip(1).All(cell => cell.Length == 0) && next.Count(IsText) > 1)
            || (row.All(IsText) && next.All(IsText) && last.Any(cell => TableCells.IsNumber(cell)))
        : IsText(next[0]) && !IsText(last[0]));

    private static char ChooseSeparator(List<string> lines)
    {
        foreach (char separator in "\t;,| ")
        {
            string[][] rows = Split(lines, separator);
            bool plausible = separator switch
            {
                ',' => !IsOneColumnWithDecimalCommas(lines),
                ' ' => rows.Skip(rows.Length / 2).All(row => row.Any(cell => TableCells.IsNumber(cell))),
                _ => true,
            };
            if (plausible && CommonWidth(rows) > 1)
            {
                return separator;
            }
        }

        return '\t';
    }

    // A header of one word, over numbers that have at most one comma.
    private static bool IsOneColumnWithDecimalCommas(List<string> lines)
    {
        int first = lines.FindIndex(DecimalWithComma().IsMatch);
        return first > 0 && !lines[first - 1].AsSpan().ContainsAny(',', '#')
            && lines.Skip(first).All(line => DecimalWithComma().IsMatch(line) || TableCells.IsMissingNumber(line.Trim()));
    }

    private static string[][] Split(List<string> lines, char separator)
    {
        var cells = new TableCells(separator);
        return [.. lines.Select(line => cells.Read(line)).Where(row => !row.IsOpen && !row.IsBlank).Select(row => row.ToArray())];
    }

    // Titles come first, so the later rows decide.
    private static int CommonWidth(string[][] rows) => rows.Length == 0
        ? 1
        : rows.Skip(rows.Length / 2).CountBy(row => row.Length).MaxBy(width => (width.Value, width.Key)).Key;

    [GeneratedRegex(@"^\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*$")]
    private static partial Regex DecimalWithComma();
}
