using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>The rows of CSV, TSV and their kin. The dialect is the one under which the first rows are most alike.</summary>
internal sealed partial class DelimitedRows : RowSource
{
    private const int RowsToCompare = 100;
    private const int CellsToCompare = 50;

    private readonly LineReader lines;
    private readonly Dialect dialect;
    private readonly ReadLog log;
    private readonly TableCells unquoted = new();

    // The cells of a row, where quotes have to prove that they are quotes. Otherwise zero.
    private readonly int width;

    private DelimitedRows(LineReader lines, Dialect dialect, int width, ReadLog log, IReadOnlyList<string[]> preview)
        : base(lines.Name)
    {
        (this.lines, this.dialect, this.width, this.log) = (lines, dialect, width, log);
        Separator = dialect.Separator;
        Preview = preview;
    }

    private Dialect Plain => dialect with { Quote = Dialect.NoQuote };

    public static DelimitedRows Open(LineReader lines, DataFormat format, ReadOptions options, ReadLog log)
    {
        // A header has no result to wait for, and says little without the row under it.
        if (lines.IsLive && lines.PreviewLines(2) is [string only]
            && !only.Split(',', ';', '\t', ' ').Any(cell => NumberText.IsNumber(cell))
            && (options.Symbols == false || only.AsSpan().ContainsAny(',', ';', '\t')))
        {
            lines.AwaitSecondLine();
        }

        string text = lines.PreviewText();
        char? given = options.Separator ?? (format is DataFormat.Tsv or DataFormat.Chromhmm ? '\t' : null);
        char? quote = options.Quote ?? (options.Separator is null ? options.Remembered?.Quote : null);
        char separator = given ?? ChooseSeparator(lines, quote ?? '"', options.Remembered?.Separator, format);
        separator = given is null && separator == ',' && CommaSigns.AreDecimal(lines, options, log) ? '\t' : separator;
        quote ??= format == DataFormat.Columns && separator == ' ' ? Dialect.NoQuote : null;
        bool hasEscapes = text.Contains("\\\"", StringComparison.Ordinal) && Escape().IsMatch(text);
        var dialect = new Dialect(separator, quote ?? '"', hasEscapes);
        int width = quote is null ? WidthWithoutQuotes(lines.PreviewLines(RowsToCompare), dialect) : 0;
        List<string[]> preview = Sample(text, dialect, width, RowsInPreview, out _);
        if (given is null && preview.Exists(row => row.Length > 1))
        {
            log.Guess("separator", NameOf(separator), "--separator");
        }

        return new DelimitedRows(lines, dialect, width, log, preview);
    }

    public static string NameOf(char separator) => separator switch
    {
        ',' => "comma",
        ';' => "semicolon",
        '\t' => "tab",
        '|' => "bar",
        ' ' => "spaces",
        _ => $"'{separator}'",
    };

    /// <summary>The commonest width. Titles come first, so the later rows decide.</summary>
    public static int CommonWidth(IReadOnlyList<int> widths)
    {
        // Notes under a short table are no more part of it than titles are.
        int end = widths.Count;
        int wide = widths.Count(width => width > 1);
        while (wide > 1 && end > widths.Count - wide + 1 && widths[end - 1] == 1)
        {
            end--;
        }

        return end == 0 ? 1 : widths.Take(end).Skip(end / 2).CountBy(width => width)
            .MaxBy(later => (later.Value, widths.Count(width => width == later.Key), later.Key)).Key;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryRead(TableCells cells)
    {
        if (!lines.TryRead(out ReadOnlySpan<char> line))
        {
            return false;
        }

        cells.Line = lines.Line;
        cells.Split(line.Length <= MaxRowLength ? line : throw TooLong(lines.Line), dialect);
        if (cells.HasQuotes && width > 0 && (cells.IsOpen || cells.HasStrayQuote || cells.Count != width))
        {
            string written = line.ToString();
            if (QuotesAreText(written, cells))
            {
                log.Guess("quotation marks", "are text", "--quote");
                cells.Split(written, Plain);
            }
        }

        while (cells.IsOpen)
        {
            if (!lines.TryRead(out line))
            {
                throw new InputException(
                    "A quote that opens here is never closed. Add the closing quote, or give --quote none.", Name, cells.Line);
            }

            cells.Continue(cells.Length + line.Length <= MaxRowLength ? line : throw TooLong(cells.Line), dialect);
            log.MergedLines++;
        }

        return true;
    }

    // A line that holds no quote shows the true width.
    private static int WidthWithoutQuotes(List<string> first, Dialect dialect)
    {
        var cells = new TableCells();
        List<string> plain = first.FindAll(line => !line.Contains('"'));
        IEnumerable<string> telling = plain.Count > 0 ? plain : first.Take(1);
        return CommonWidth([.. telling.Select(line => cells.Split(line, dialect).Count)]);
    }

    private static char ChooseSeparator(LineReader lines, char quote, char? remembered, DataFormat format)
    {
        List<string> first = lines.PreviewLines(RowsToCompare);
        if (first is [['s', 'e', 'p', '=', char declared], ..] && declared != quote)
        {
            return declared;
        }

        (char Separator, double Score) best = ('\t', double.NegativeInfinity);
        string text = string.Join('\n', first);
        foreach (char separator in $"{remembered}\t;,| ".Where(separator => separator != quote && text.Contains(separator)))
        {
            double score = Score(text, new(separator, quote), separator == remembered || format == DataFormat.Columns);
            bool splitsNumbers = separator is ',' or ' ' && IsOneColumnOfNumbers(first, separator);
            best = score > best.Score && !splitsNumbers ? (separator, score) : best;
        }

        return best.Separator;
    }

    /// <summary>How well a dialect fits: rows of one width, cells that are numbers, and no quote left over.</summary>
    private static double Score(string text, Dialect dialect, bool mayBeWords)
    {
        var cells = new TableCells();
        int plainWidth =
            CommonWidth([.. text.Split('\n').Select(line => cells.Split(line, dialect with { Quote = '\0' }).Count)]);
        string[][] rows = [.. Sample(text, dialect, plainWidth, RowsToCompare, out int strays).Where(row => row.Length > 0)];
        int width = CommonWidth([.. rows.Select(row => row.Length)]);
        string[][] later = rows[(rows.Length / 2)..];
        double Share(Func<string, bool> holds) =>
            later.Average(row => row.Take(CellsToCompare).Average(cell => holds(cell) ? 1.0 : 0));
        if (width == 1)
        {
            return double.NegativeInfinity;
        }

        double even = (rows.Count(row => row.Length == width) - strays) / (double)rows.Length;
        double numbers = Share(cell => NumberText.IsNumber(cell));
        if (dialect.Separator == ' ')
        {
            // Spaces are the last resort, as any text has them.
            bool hasNumbers = later.All(row => row.Any(cell => NumberText.IsNumber(cell)))
                && later.Count(row => row.Length == width) > 0.7 * later.Length;
            return mayBeWords ? even : hasNumbers ? even - 1 : double.NegativeInfinity;
        }

        double unbalanced = Share(cell => cell.StartsWith(dialect.Quote) != cell.EndsWith(dialect.Quote));
        return even + (0.5 * (numbers - unbalanced)) + (dialect.Separator == '\t' ? 0.5 : 0);
    }

    // A header of one cell, over numbers such as 1,5 or 3 750 or 39.1 mm.
    private static bool IsOneColumnOfNumbers(List<string> lines, char separator)
    {
        int first = lines.FindIndex(line => NumberText.IsNumber(line.AsSpan().Trim()));
        if (first <= 0)
        {
            return false;
        }

        bool hasOneName = separator == ' '
            ? !lines[first - 1].Trim().Contains(' ') || lines[first].Any(char.IsLetter)
            : !lines[first - 1].AsSpan().ContainsAny(',', '#');
        return hasOneName && !lines.Skip(first).Any(line => NumberText.IsText(line.Trim()));
    }

    /// <summary>The first rows of a text that may be cut off, with no cells for a blank one.</summary>
    private static List<string[]> Sample(string text, Dialect dialect, int width, int most, out int strays)
    {
        using var reader = new StringReader(text);
        using var source = new DelimitedRows(new LineReader(reader, ""), dialect, width, new(), []);
        var cells = new TableCells();
        List<string[]> rows = [];
        strays = 0;
        try
        {
            while (rows.Count < most && source.TryRead(cells))
            {
                rows.Add(cells.IsBlank ? [] : cells.ToArray());
                strays += cells.HasStrayQuote ? 1 : 0;
            }
        }
        catch (InputException)
        {
            // The sample ends at a fault, which is reported with its line when the rows are read.
        }

        return rows;
    }

    /// <summary>
    /// Whether a line's quotation marks are words or parts of them, as in a tagged corpus: the line has the right cells
    /// without them, and so has the next, which an open quote would swallow.
    /// </summary>
    private bool QuotesAreText(string line, TableCells quoted)
    {
        if (unquoted.Split(line, Plain).Count != width)
        {
            return false;
        }

        bool isStrict = dialect.Separator is ',' or ';';
        if (!quoted.IsOpen || (isStrict && !unquoted.ToArray().Contains("\"")))
        {
            return !isStrict;
        }

        // In one column, any line has the right cells. There a quote that the next line closes is a true one.
        ReadOnlySpan<char> next = lines.PeekLine();
        return next.IsWhiteSpace() || (width > 1
            ? unquoted.Split(next, Plain).Count == width || next.StartsWith('#')
            : line.Trim() == "\"" || (quoted.Count == 1 && !line.Contains(' ')));
    }

    [GeneratedRegex("""(^|[,;\t ])"[^"\r\n]*\\"[^",;\t\r\n ]""", RegexOptions.Multiline)]
    private static partial Regex Escape();
}
