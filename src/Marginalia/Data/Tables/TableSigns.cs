namespace Marginalia.Data;

/// <summary>The signs by which a file of lines is a table of some sort, and not sentences.</summary>
internal static class TableSigns
{
    private const int LinesToRead = 200;

    /// <summary>Whether there are rows of numbers that could not be sentences.</summary>
    public static bool HasNumbers(LineReader lines)
    {
        using DelimitedRows source = Sniff(lines);
        TableLayout layout = new HeaderFinder(source.Preview, [], new(null)).Find(null, null);
        string[][] rows = [.. source.Preview.Where(row => row.Length > 0).Skip(layout.FirstRow).Take(LinesToRead)];
        ColumnProfile[] columns = [.. Enumerable.Range(0, layout.Width).Select(column => new ColumnProfile(rows, column))];
        int notes = rows.Reverse().Take(rows.Length / 3).TakeWhile(row => row.Length < layout.Width).Count();
        bool isEven = layout.Width > 1 && rows.SkipLast(notes).Count(row => row.Length != layout.Width) <= rows.Length / 10;
        int numeric = columns.Count(column => column.Kind == ColumnKind.Numbers);
        bool hasDecimals = columns.Any(column => column.Kind == ColumnKind.Numbers
            && column.Cells.Any(cell => cell.AsSpan().ContainsAny('.', ',')));
        if (isEven && numeric > 0
            && (source.Separator is ',' or ';' || (layout.Header is not null && (hasDecimals || 2 * numeric >= layout.Width))
            || (source.Separator == '\t' && hasDecimals)))
        {
            return true;
        }

        // Whole numbers with spaces between them are symbols.
        return numeric > 0 && !rows.Any(row => row.Any(NumberText.IsText)) && (layout.Width == 1 || hasDecimals);
    }

    /// <summary>Whether most rows have the same number of cells.</summary>
    public static bool HasEvenRows(LineReader lines)
    {
        using DelimitedRows source = Sniff(lines);
        int[] widths = [.. source.Preview.Select(row => row.Length).Where(width => width > 0)];
        int common = DelimitedRows.CommonWidth(widths);
        return widths.Count(width => width == common) >= 0.7 * widths.Length;
    }

    public static int WidthOf(LineReader lines)
    {
        using DelimitedRows source = Sniff(lines);
        return DelimitedRows.CommonWidth([.. source.Preview.Select(row => row.Length).Where(width => width > 0)]);
    }

    /// <summary>Whether every line has the same tabs, with a text in some field, as in MALLET's id, label and text.</summary>
    public static bool HasTextBetweenTabs(LineReader lines)
    {
        string[][] rows = [.. lines.PreviewLines(LinesToRead).Select(line => line.Split('\t'))];
        return rows is [{ Length: > 1 } first, _, ..] && rows.All(row => row.Length == first.Length && row[0].Length > 0)
            && Enumerable.Range(0, first.Length).Any(column => new ColumnProfile(rows, column).IsProse);
    }

    /// <summary>Whether every line starts with a word of its own that has a digit, as in MALLET's id, label and text.</summary>
    public static bool HasIdsFirst(LineReader lines)
    {
        string[] first = [.. lines.PreviewLines(LinesToRead).Select(line => line.TrimStart().Split([' ', '\t'], 2)[0])];
        return first.Length > 2 && first.Distinct().Count() == first.Length && first.All(word => word.Any(char.IsAsciiDigit));
    }

    private static DelimitedRows Sniff(LineReader lines) => DelimitedRows.Open(lines, DataFormat.Csv, new(), new());
}
