namespace Marginalia.Data;

/// <summary>Tells a word on each line with its tags beside it from other tables, and from sentences of one length.</summary>
internal sealed class TaggedColumnSigns
{
    private const int LinesToRead = 400;

    private readonly ReadOptions options;
    private readonly string[] filled;
    private readonly char separator;
    private readonly bool isNamedConll;

    // The blank lines that end a sentence.
    private readonly int breaks;

    public TaggedColumnSigns(LineReader lines, ReadOptions options)
    {
        this.options = options;
        string[] text = [.. lines.PreviewLines(LinesToRead, withBlanks: true)
            .Select(line => line.Trim())
            .Where(line => !IsCorpusComment(line))
            .SkipWhile(line => line.Length == 0)];
        filled = Array.FindAll(text, line => line.Length > 0);
        breaks = text.Zip(text.Skip(1)).Count(pair => pair is ("", not ""));
        separator = "\t, ".FirstOrDefault(mark => filled.Count(line => line.Contains(mark)) > 0.9 * filled.Length);
        isNamedConll = InputFile.ExtensionOf(lines.Name).StartsWith(".CONLL", StringComparison.Ordinal);
    }

    /// <summary>Whether there are words without tags in a column.</summary>
    public static bool HasOneWordALine(LineReader lines) =>
        lines.PreviewLines(LinesToRead / 2) is { Count: > 2 } filled && !filled.Any(line => line.Trim().Any(char.IsWhiteSpace));

    /// <param name="isNamed">Whether the file's name or a flag says that it has columns, which lets the weakest signs do.</param>
    /// <param name="wantsTags">Whether the reader needs tags.</param>
    /// <param name="wantsWords">Whether numbers could be of no use to the reader.</param>
    public bool Hold(bool isNamed, bool wantsTags, bool wantsWords)
    {
        bool wasColumns = options.Remembered?.Format == DataFormat.Columns;
        bool isExpected = isNamed || wantsTags || wasColumns;
        if (!HasBreaks(isExpected))
        {
            return false;
        }

        var cells = new TableCells();
        var dialect = new Dialect(separator, separator == ',' ? '"' : Dialect.NoQuote);
        string[][] rows = Array.ConvertAll(filled, line => cells.Split(line, dialect).ToArray());
        int width = DelimitedRows.CommonWidth([.. rows.Select(row => row.Length)]);
        if (WordsOf(rows, width, mayHaveNumbers: wantsWords || isNamedConll) is not { } words)
        {
            return false;
        }

        // Short sequences of symbols use the same ones in every place, and tags are not words.
        string[] tags = [.. rows.Select(row => row[^1]).Where(tag => tag.Any(char.IsLetter))];
        bool hasOwnTags = tags.Count(words.ToHashSet().Contains) <= tags.Length / 4;
        if (isNamed || separator != ' ')
        {
            return hasOwnTags || (isExpected && breaks > 1);
        }

        // Sentences of one length have spaces and blank lines too, so here the last words must look like tags.
        bool Most(Func<string, bool> holds) => tags.Count(holds) > 0.8 * tags.Length;
        if (breaks == 0)
        {
            return hasOwnTags && Most(tag => !tag.Any(char.IsLower)) && words.Any(word => word.Any(char.IsLower));
        }

        bool areModelsWords = 2 * tags.Count(tag => options.ModelWords?.Find(tag) is not null) > tags.Length;
        bool isAwaited = (wantsTags || (wasColumns && options.Remembered!.Width == width)) && !areModelsWords;
        return isAwaited ? hasOwnTags || breaks > 1 : hasOwnTags && Most(tag => char.IsUpper(tag[0]));
    }

    private static bool IsCorpusComment(string line) =>
        line.StartsWith("-DOCSTART-", StringComparison.Ordinal) || (line is ['#', ' ', ..] && line.Contains('='));

    /// <summary>
    /// The column of words, which may be numbered. Null for a table of steps with a stray blank row, which has other numbers,
    /// texts, or names in runs.
    /// </summary>
    private static string[]? WordsOf(string[][] rows, int width, bool mayHaveNumbers)
    {
        ColumnProfile[] columns = [.. Enumerable.Range(0, Math.Min(width, 20)).Select(column => new ColumnProfile(rows, column))];
        ColumnProfile[] rest = columns[0].Kind == ColumnKind.Numbers ? columns[1..] : columns;
        if (rest is not [{ Kind: ColumnKind.Words, MeanWords: < 1.5, Cells: var words }, _, ..])
        {
            return null;
        }

        bool isUneven = rows.Count(row => row.Length != width) > rows.Length / 20;
        bool hasOthers = rest.Any(column => column.IsProse || (column.Kind == ColumnKind.Numbers && !mayHaveNumbers));
        bool hasRuns = 2 * words.Zip(words.Skip(1)).Count(pair => pair.First == pair.Second) > words.Length;
        return isUneven || hasOthers || hasRuns ? null : words;
    }

    /// <summary>Whether there are enough blank lines for the separator, and fewer than double spacing gives.</summary>
    private bool HasBreaks(bool isExpected)
    {
        int fewest = separator switch
        {
            '\t' => 1,
            ' ' => isExpected ? 0 : 1,
            ',' when isExpected => 2,
            _ => int.MaxValue,
        };
        return breaks >= fewest && 3 * (breaks + 1) <= 2 * filled.Length;
    }
}
