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

    /// <summary>Whether there are words without tags in a column, with blank lines between sentences.</summary>
    public static bool HasOneWordALine(LineReader lines) =>
        lines.PreviewLines(LinesToRead) is { Count: > 2 } filled
            && filled.TrueForAll(line => !line.Trim().Any(char.IsWhiteSpace));

    /// <summary>Whether there is a word on each line with its tags beside it, and blank lines between sentences.</summary>
    /// <param name="lines">The file.</param>
    /// <param name="isExpected">Whether its name, the options or the model suggest so, which lets weaker signs do.</param>
    /// <param name="wantsWords">Whether numbers could be of no use to the reader.</param>
    public static bool HasTaggedColumns(LineReader lines, bool isExpected, bool wantsWords)
    {
        string[] text = [.. lines.PreviewLines(2 * LinesToRead, withBlanks: true).Select(line => line.Trim())
            .Where(line => !IsCorpusComment(line)).SkipWhile(line => line.Length == 0)];
        string[] filled = [.. text.Where(line => line.Length > 0)];
        int breaks = text.Zip(text.Skip(1)).Count(pair => pair is ("", not ""));
        char separator = "\t, ".FirstOrDefault(mark => filled.Count(line => line.Contains(mark)) > 0.9 * filled.Length);
        int fewestBreaks = separator switch
        {
            '\t' => 1,
            ' ' => isExpected ? 0 : 1,
            ',' when isExpected => 2,
            _ => int.MaxValue,
        };
        if (breaks < fewestBreaks || 3 * (breaks + 1) > 2 * filled.Length)
        {
            return false;
        }

        var cells = new TableCells();
        var dialect = new Dialect(separator, separator == ',' ? '"' : Dialect.NoQuote);
        string[][] rows = [.. filled.Select(line => cells.Split(line, dialect).ToArray())];
        int width = DelimitedRows.CommonWidth([.. rows.Select(row => row.Length)]);
        ColumnProfile[] columns = [.. Enumerable.Range(0, Math.Min(width, 20)).Select(column => new ColumnProfile(rows, column))];

        // The words may be numbered. A table of steps with a stray blank row has other numbers, texts, or names in runs.
        ColumnProfile[] rest = columns[(columns[0].Kind == ColumnKind.Numbers ? 1 : 0)..];
        bool mayHaveNumbers = wantsWords || InputFile.ExtensionOf(lines.Name).StartsWith(".CONLL", StringComparison.Ordinal);
        if (rest is not [{ Kind: ColumnKind.Words, MeanWords: < 1.5, Cells: var words }, _, ..]
            || rows.Count(row => row.Length != width) > rows.Length / 20
            || rest.Any(column => column.IsProse || (column.Kind == ColumnKind.Numbers && !mayHaveNumbers))
            || 2 * words.Zip(words.Skip(1)).Count(pair => pair.First == pair.Second) > words.Length)
        {
            return false;
        }

        // Short sequences of symbols use the same ones in every place, and tags are not words.
        string[] tags = [.. rows.Select(row => row[^1]).Where(tag => tag.Any(char.IsLetter))];
        bool hasOwnTags = tags.Count(words.ToHashSet().Contains) <= tags.Length / 4;
        bool areCapitals = tags.Count(tag => char.IsUpper(tag[0])) > 0.8 * tags.Length;
        return isExpected ? hasOwnTags || breaks > 1 : hasOwnTags && (separator == '\t' || areCapitals);
    }

    private static bool IsCorpusComment(string line) =>
        line.StartsWith("-DOCSTART-", StringComparison.Ordinal) || (line is ['#', ' ', ..] && line.Contains('='));

    private static DelimitedRows Sniff(LineReader lines) => DelimitedRows.Open(lines, DataFormat.Csv, new(), new());
}
