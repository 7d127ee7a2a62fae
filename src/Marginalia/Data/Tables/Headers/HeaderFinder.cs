using static Marginalia.Data.TopRows;

namespace Marginalia.Data;

/// <summary>
/// Finds the header among a table's first rows: the row that best names the columns, above the first row of data.
/// </summary>
internal sealed class HeaderFinder
{
    private const int MostUnder = 4;
    private const int HintWorth = 1000;

    private static readonly HashSet<string> UnitWords = new(
        "unit units count counts n number n/a - -- none year seconds minutes hours degrees percent".Split(),
        StringComparer.OrdinalIgnoreCase);

    private readonly TopRows top;
    private readonly string[][] rows;
    private readonly int width;
    private readonly HashSet<string> hints;
    private readonly bool isCategories;

    /// <param name="preview">The first rows.</param>
    /// <param name="hints">Names that the header is likely to hold.</param>
    /// <param name="missing">The user's mark for a missing cell.</param>
    /// <param name="isCategories">Whether words may stand among numbers.</param>
    public HeaderFinder(IEnumerable<string[]> preview, IEnumerable<string> hints, MissingMark missing, bool isCategories = false)
    {
        top = new TopRows(preview, missing);
        (rows, width) = (top.Rows, top.Width);
        this.hints = [.. hints.Where(name => !NumberText.IsNumber(name)).Select(TableReader.KeyOf)];
        this.isCategories = isCategories;
    }

    /// <param name="hasHeader">What the user says.</param>
    /// <param name="inDoubt">What to take where the rows do not decide, or null for what is commonest.</param>
    public TableLayout Find(bool? hasHeader, bool? inDoubt)
    {
        if (rows.Length == 0)
        {
            return new(0, null, 0, width);
        }

        if (hasHeader != false && BestCandidate() is { } header)
        {
            return Around(header);
        }

        int titles = Enumerable.Range(0, Math.Min(MostTitles, rows.Length - 1)).TakeWhile(IsTitle).Count();
        HeaderGuess guess = hasHeader is { } given ? new(given, IsSure: true) : new FirstRowSigns(top, titles).Guess();
        bool isHeader = guess.IsSure ? guess.IsHeader : inDoubt ?? guess.IsHeader;
        return isHeader
            ? new(titles, NamesIn(titles), 0, Math.Max(width, rows[titles].Length)) { IsDoubtful = !guess.IsSure }
            : new(titles, null, 0, width) { IsDoubtful = !guess.IsSure && inDoubt is null };
    }

    private static bool IsUnit(string cell) =>
        cell is ['(' or '[', .., ')' or ']'] || WrittenNumber.IsUnit(cell) || UnitWords.Contains(cell)
        || (cell.Length < 12 && cell.Contains('/'));

    private static bool IsComment(string[] row) => row[0].StartsWith('#') && !NumberText.IsMissing(row[0]);

    /// <summary>The row of words that names the most columns. Of equals the last is taken, as titles come first.</summary>
    private int? BestCandidate()
    {
        int? best = null;
        double bestScore = 0;
        bool isPastData = false;
        for (int place = 0; place < Math.Min(rows.Length, MostTitles + 1); place++)
        {
            string[] row = Uncommented(rows[place]);
            bool isFirst = best is null;
            int hinted = row.Select(TableReader.KeyOf).Distinct().Count(hints.Contains);
            bool hasWords = top.Words(row) > 0 && (isFirst || top.Values(row) == 0) && (place == 0 || !top.Recurs(place));
            bool isCandidate = hinted > 0
                ? !isPastData || (top.Typed.Length > 0 && hinted == hints.Count && top.Values(row) == 0)
                : !isPastData && hasWords && NamesEnough(row) && (isFirst || !IsLowerLevel(place));
            if (isCandidate && (row.Length >= width || HasRowNames(place)))
            {
                double score = (HintWorth * hinted) + WorthAsNames(place, isFirst);
                if (isFirst || score > bestScore || (score == bestScore && !isCategories))
                {
                    (best, bestScore) = (place, score);
                }
            }

            isPastData |= IsData(place, hasWords);
        }

        // Rows that were taken for details are data, unless a header follows them that names every column.
        bool hasValuesAbove = rows.Take(best ?? 0).Any(row => row.Length >= width && top.Values(row) > 0 && top.Words(row) == 0);
        return hasValuesAbove && bestScore < Math.Min(HintWorth, width - 1) ? null : best;
    }

    /// <summary>A point for each different name, and less for whatever is unlike a header.</summary>
    private double WorthAsNames(int place, bool isFirst)
    {
        string[] row = Uncommented(rows[place]);
        double worth = Math.Min(width, row.Where(cell => cell.Length > 0).Distinct().Count());
        worth += row.Length == width - 1 ? 0.25 : 0;
        worth -= Filled(row) > width ? 1.5 : 0;
        worth -= IsComment(rows[place]) ? 0.5 : 0;

        // Under another candidate, "mm" is a unit and "about 1.5" is a spoilt number.
        static bool IsNoName(string cell) => IsUnit(cell) || cell.Split(' ').Any(word => NumberText.IsNumber(word));
        return isFirst ? worth : worth - row.Count(IsNoName);
    }

    private bool IsData(int place, bool hasWords)
    {
        string[] row = Uncommented(rows[place]);
        if (row.Length < width || IsComment(rows[place]))
        {
            return false;
        }

        return top.Typed.Length == 0 ? Filled(row) == width : top.Values(row) > 0 && !hasWords && !IsDetail(row);
    }

    // Details of an export, such as "Rows,4,,", fill few of the cells.
    private bool IsDetail(string[] row) =>
        Filled(row) <= 2 && NumberText.IsText(row[0]) && (width > 2 || top.Words(row) > 0 || row[0].EndsWith(':'));

    /// <summary>A title has words, and is a comment, or has fewer cells than the table or only its first.</summary>
    private bool IsTitle(int place)
    {
        (string[] row, string[] next) = (rows[place], rows[place + 1]);
        if (!row.Any(NumberText.IsText) || row.Length < width)
        {
            return row.Any(NumberText.IsText);
        }

        bool mayBeHeader = row.Length == width && (row[0].Length == 1 || width == 1 || !next.Any(NumberText.IsText));
        bool standsAlone = width > 1 && Filled(row) == 1 && row[0].Length > 0 && Filled(next) > 1;
        return top.Values(row) == 0
            && ((IsComment(row) && !mayBeHeader) || (standsAlone && !top.Recurs(place) && !DateText.IsDate(row[0])));
    }

    /// <summary>Whether a row names half of the columns of numbers and dates, or if it has just one name, all of them.</summary>
    private bool NamesEnough(string[] row)
    {
        int named = top.Typed.Count(column => row.Length < width || row[column].Length > 0);
        return width > 2 && Filled(row) <= 1 ? named == top.Typed.Length : 2 * named >= top.Typed.Length;
    }

    /// <summary>The layout with a header, under which there may be units, further names, or the name of the index.</summary>
    private TableLayout Around(int header)
    {
        string[] names = NamesIn(header);
        int place = header + 1;
        for (; place < rows.Length - 1 && place <= header + MostUnder; place++)
        {
            string[] row = rows[place];
            if (place > header + 1 && NamesIndex(place))
            {
                names[0] = row[0];
            }
            else if (!IsPartOfHeader(place))
            {
                break;
            }
            else if (!AreUnits(row) && Filled(names) > names.Where(name => name.Length > 0).Distinct().Count())
            {
                // A table with two levels of names, such as a price and a ticker.
                names = [.. names.Select((name, column) => $"{name} {row.ElementAtOrDefault(column)}".Trim())];
            }
        }

        return new(header, names, place - header - 1, names.Length) { HasRowNames = HasRowNames(header) };
    }

    private bool AreUnits(string[] row) => width > 1 && row.Any(IsUnit) && row.All(cell => cell.Length == 0 || IsUnit(cell));

    private bool IsPartOfHeader(int place)
    {
        string[] row = rows[place];
        if (top.Values(row) > 0 || top.Recurs(place))
        {
            return false;
        }

        if (isCategories)
        {
            return AreUnits(row) && !row.All(cell => NumberText.IsMissing(cell));
        }

        // A row of dashes is missing numbers, unless it has left the names and dates empty too.
        bool leavesOthersEmpty = Filled(row) < width && top.Lower.Any(column => column.Kind != ColumnKind.Numbers);
        return top.Words(row) > 0 || (AreUnits(row) && leavesOthersEmpty);
    }

    private string[] NamesIn(int place) => HasRowNames(place) ? ["", .. rows[place]] : [.. Uncommented(rows[place])];

    // NumPy writes its header as a comment.
    private string[] Uncommented(string[] row) => row switch
    {
        ["#", .. var names] when names.Length == width => names,
        [['#', ' ', .. var first], _, ..] when row.Length == width => [first, .. row[1..]],
        _ => row,
    };

    /// <summary>R leaves out the name of the first column, which holds the names of the rows.</summary>
    private bool HasRowNames(int place)
    {
        string[] row = rows[place];
        bool isOneShort = row.Length == width - 1 && rows.Skip(place + 1).All(other => other.Length == width);
        if (!isOneShort || IsComment(row) || top.Typed.Length == 0 || top.Lower[^1].Cells.Length == 0)
        {
            return false;
        }

        ColumnProfile first = top.Lower[0];
        bool mayNameRows = first.Distinct == first.Cells.Length
            && (first.Kind != ColumnKind.Numbers || first.Cells.All(cell => cell.All(char.IsAsciiDigit)));
        bool namesColumns = row.All(NumberText.IsText) && (width > 2 || !row[0].Contains(' '));
        bool isAboveData = place + 1 == rows.Length || top.Words(rows[place + 1]) == 0;
        return mayNameRows && namesColumns && isAboveData;
    }

    /// <summary>pandas gives the name of the index a row of its own, under names of several levels.</summary>
    private bool NamesIndex(int place)
    {
        string[] row = rows[place];
        bool isOneName = width > 1 && Filled(row) == 1 && NumberText.IsText(row[0]) && !DateText.IsDate(row[0]);
        return isOneName && place > 1 && top.Words(rows[place - 1]) > 0 && top.Words(rows[place - 2]) > 0;
    }

    private bool IsLowerLevel(int place) => Enumerable.Range(place, Math.Min(MostUnder, rows.Length - place)).Any(NamesIndex);
}
