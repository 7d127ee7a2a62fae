namespace Marginalia.Data;

/// <summary>
/// Finds the header among a table's first rows: the row that best names the columns, above the first row of data.
/// </summary>
internal sealed class HeaderFinder
{
    private const int MostTitles = 30;
    private const int MostUnder = 4;
    private const int HintWorth = 1000;

    private static readonly HashSet<string> UsualNames = new(
        "word words token tokens form tag tags pos upos xpos label labels ner text sentence symbol state class id name".Split(
            ' '),
        StringComparer.OrdinalIgnoreCase);

    private static readonly HashSet<string> UnitWords =
        new("unit units count counts n number n/a - -- none year seconds minutes hours degrees percent".Split(' '),
            StringComparer.OrdinalIgnoreCase);

    private readonly string[][] rows;
    private readonly int width;
    private readonly HashSet<string> hints;
    private readonly bool isCategories;
    private readonly ColumnProfile[] lower;

    // The columns in which a word cannot be data.
    private readonly int[] typed;

    /// <param name="preview">The first rows.</param>
    /// <param name="hints">Names that the header is likely to hold.</param>
    /// <param name="missing">The user's mark for a missing cell.</param>
    /// <param name="isCategories">Whether words may stand among numbers.</param>
    public HeaderFinder(IEnumerable<string[]> preview, IEnumerable<string> hints, MissingMark missing, bool isCategories = false)
    {
        rows = [.. preview.Where(row => row.Length > 0).Take(200)
            .Select((row, place) =>
                missing.IsNone || place == 0 ? row : Array.ConvertAll(row, cell => missing.Matches(cell) ? "NA" : cell))];
        width = DelimitedRows.CommonWidth([.. rows.Select(row => row.Length)]);

        // Some programs end every row of data with a separator, and not the header.
        if (rows.Any(row => row.Length == width - 1) && rows.All(row => row.Length != width || row[^1].Length == 0))
        {
            rows = Array.ConvertAll(rows, row => row.Length == width ? row[..^1] : row);
            width--;
        }

        this.hints = [.. hints.Where(name => !NumberText.IsNumber(name)).Select(TableReader.KeyOf)];
        this.isCategories = isCategories;
        string[][] later = [.. rows.Skip(Math.Min(rows.Length / 2, MostTitles)).Where(row => row.Length >= width).Take(60)];
        lower = [.. Enumerable.Range(0, width).Select(column => new ColumnProfile(later, column))];
        typed = [.. Enumerable.Range(0, width).Where(column => lower[column].Kind is ColumnKind.Numbers or ColumnKind.Dates)];
    }

    /// <param name="hasHeader">What the user says.</param>
    /// <param name="inDoubt">What to take where the rows do not decide, or null for what is commonest.</param>
    public TableLayout Find(bool? hasHeader, bool? inDoubt)
    {
        if (rows.Length == 0)
        {
            return new(0, null, 0, width);
        }

        int titles = Enumerable.Range(0, Math.Min(MostTitles, rows.Length - 1)).TakeWhile(IsTitle).Count();
        if (hasHeader != false && BestCandidate() is { } header)
        {
            return Around(header);
        }

        (bool guess, bool isSure) = typed.Length > 0 ? HasHeaderOfNumbers(rows[titles]) : HasHeaderOverWords(titles);
        isSure |= hasHeader is not null;
        return hasHeader ?? (isSure ? guess : inDoubt ?? guess)
            ? new(titles, NamesIn(titles), 0, Math.Max(width, rows[titles].Length)) { IsDoubtful = !isSure }
            : new(titles, null, 0, width) { IsDoubtful = !isSure && inDoubt is null };
    }

    private static int Filled(string[] row) => row.Count(cell => cell.Length > 0);

    private static bool IsUnit(string cell) => cell is ['(' or '[', .., ')' or ']'] || WrittenNumber.IsUnit(cell)
        || UnitWords.Contains(cell) || (cell.Length < 12 && cell.Contains('/'));

    private static bool IsComment(string[] row) => row[0].StartsWith('#') && !NumberText.IsMissing(row[0]);

    /// <summary>The row of words that names the most columns. Of equals the last is taken, as titles come first.</summary>
    private int? BestCandidate()
    {
        (int? Row, double Score) best = (null, 0);
        bool isPastData = false;
        for (int place = 0; place < Math.Min(rows.Length, MostTitles + 1); place++)
        {
            string[] row = Uncommented(rows[place]);
            int named = row.Select(TableReader.KeyOf).Distinct().Count(hints.Contains);
            bool hasWords = Words(row) > 0 && (best.Row is null || Values(row) == 0) && (place == 0 || !Recurs(place));
            bool isCandidate = named > 0
                ? !isPastData || (typed.Length > 0 && named == hints.Count && Values(row) == 0)
                : hasWords && !isPastData && NamesEnough(row) && !(best.Row is not null && IsLowerLevel(place));
            if (isCandidate && (row.Length >= width || HasRowNames(place)))
            {
                double score = (HintWorth * named) + WorthAsNames(place, isFirst: best.Row is null);
                best = best.Row is null || score > best.Score || (score == best.Score && !isCategories) ? (place, score) : best;
            }

            isPastData |= row.Length >= width && !IsComment(rows[place])
                && (typed.Length == 0 ? Filled(row) == width : Values(row) > 0 && !hasWords && !IsDetail(row));
        }

        // Rows that were taken for details are data, unless a header follows them that names every column.
        bool hasValuesAbove = rows.Take(best.Row ?? 0).Any(row => row.Length >= width && Values(row) > 0 && Words(row) == 0);
        return hasValuesAbove && best.Score < Math.Min(HintWorth, width - 1) ? null : best.Row;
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
        return worth - (isFirst ? 0 : row.Count(cell => IsUnit(cell) || cell.Split(' ').Any(word => NumberText.IsNumber(word))));
    }

    // Details of an export, such as "Rows,4,,", fill few of the cells.
    private bool IsDetail(string[] row) =>
        Filled(row) <= 2 && NumberText.IsText(row[0]) && (width > 2 || Words(row) > 0 || row[0].EndsWith(':'));

    private bool IsLowerLevel(int place) => Enumerable.Range(place, Math.Min(MostUnder, rows.Length - place)).Any(NamesIndex);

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

    // A row of dashes is missing numbers, unless it has left the names and dates empty too.
    private bool IsPartOfHeader(int place) => rows[place] is var row && Values(row) == 0 && !Recurs(place) && (isCategories
        ? AreUnits(row) && !row.All(cell => NumberText.IsMissing(cell))
        : Words(row) > 0 || (AreUnits(row) && Filled(row) < width && lower.Any(column => column.Kind != ColumnKind.Numbers)));

    private string[] NamesIn(int place) => HasRowNames(place) ? ["", .. rows[place]] : [.. Uncommented(rows[place])];

    // NumPy writes its header as a comment.
    private string[] Uncommented(string[] row) => row is ["#", .. var rest] && rest.Length == width ? rest
        : row[0].StartsWith("# ", StringComparison.Ordinal) && row.Length == width && width > 1 ? [row[0][2..], .. row[1..]]
        : row;

    /// <summary>R leaves out the name of the first column, which holds the names of the rows.</summary>
    private bool HasRowNames(int place) => rows[place].Length == width - 1 && !IsComment(rows[place])
        && rows.Skip(place + 1).All(row => row.Length == width) && lower[^1].Cells.Length > 0
        && lower[0].Distinct == lower[0].Cells.Length
        && (lower[0].Kind != ColumnKind.Numbers || lower[0].Cells.All(cell => cell.All(char.IsAsciiDigit)))
        && rows[place].All(NumberText.IsText) && (width > 2 || !rows[place][0].Contains(' '))
        && (place + 1 == rows.Length || Words(rows[place + 1]) == 0) && typed.Length > 0;

    /// <summary>pandas gives the name of the index a row of its own, under names of several levels.</summary>
    private bool NamesIndex(int place) => width > 1 && Filled(rows[place]) == 1 && NumberText.IsText(rows[place][0])
        && !DateText.IsDate(rows[place][0]) && place > 1 && Words(rows[place - 1]) > 0 && Words(rows[place - 2]) > 0;

    private bool NamesEnough(string[] row) =>
        2 * typed.Count(column => row.Length < width || row[column].Length > 0) >= typed.Length && (width <= 2 || Filled(row) > 1
            || typed.All(column => row.Length < width || row[column].Length > 0));

    // A title has words, and fewer cells than the table or only its first.
    private bool IsTitle(int place) =>
        rows[place] is var row && row.Any(NumberText.IsText) && Values(row.Length < width ? [] : row) == 0
        && (row.Length < width
            || (IsComment(row)
                && (row.Length != width || (row[0].Length > 1 && width > 1 && rows[place + 1].Any(NumberText.IsText))))
            || (width > 1 && Filled(row) == 1 && row[0].Length > 0 && Filled(rows[place + 1]) > 1 && !Recurs(place)
                && !DateText.IsDate(row[0])));

    /// <summary>The words that a row has where the table has numbers or dates.</summary>
    private int Words(string[] row)
    {
        int shift = row.Length == width - 1 ? 1 : 0;
        return typed.Count(column => row.ElementAtOrDefault(column - shift) is { } cell && NumberText.IsText(cell)
            && !(lower[column].Kind == ColumnKind.Dates && DateText.IsDate(cell)));
    }

    /// <summary>The numbers and dates that a row has where the table has them.</summary>
    private int Values(string[] row) => typed.Count(column => row.ElementAtOrDefault(column) is { } cell
        && (lower[column].Kind == ColumnKind.Dates ? DateText.IsDate(cell) : NumberText.IsNumber(cell)));

    /// <summary>Whether one of a row's words comes again further down its column, as a name would not.</summary>
    private bool Recurs(int place) => Enumerable.Range(0, Math.Min(width, rows[place].Length))
        .Any(column => lower[column].Kind is ColumnKind.Words or ColumnKind.Truths && RecursIn(place, column));

    private bool RecursIn(int place, int column) => rows[place][column] is { Length: > 0 } cell && rows.Skip(place + 1)
        .Any(row => row.ElementAtOrDefault(column) == cell
            && (!row.SequenceEqual(rows[place]) || !UsualNames.Contains(cell) && typed.Length == 0));

    /// <summary>Years and pandas' 0, 1, 2 are names that look like data.</summary>
    private (bool HasHeader, bool IsSure) HasHeaderOfNumbers(string[] row)
    {
        int[] numeric =
            [.. typed.Where(column => lower[column].Kind == ColumnKind.Numbers && row.ElementAtOrDefault(column)?.Length > 0)];
        double[] first = [.. numeric.Select(column => NumberText.TryParse(row[column], out double value) ? value : double.NaN)];
        if (rows.Length < 3 || first.Length == 0)
        {
            return (false, true);
        }

        (bool HasHeader, bool IsSure) asWhole = first.All(double.IsInteger) && !numeric.Any(column => row[column].Contains('.'))
            ? HasHeaderOfWholeNumbers(row, numeric, first)
            : (false, true);
        if (asWhole.HasHeader || !IsOrdered(first))
        {
            return asWhole;
        }

        // Wavelengths, doses and times name columns too. They are in order, and beside a name or far from the data.
        bool isFarOut = first.Length > 1 && numeric.Index().All(column => IsFarFrom(first[column.Index], lower[column.Item]));
        bool hasCorner = !numeric.Contains(0) && lower[0].Cells.Length > 0 && !Recurs(Array.IndexOf(rows, row));
        if (hasCorner && (isFarOut || IsOddCorner(row[0], first.Length)))
        {
            return (true, false);
        }

        return (false, asWhole.IsSure && !(isFarOut && first.Length > 2 && rows.Length > 10));
    }

    private static bool IsOrdered(double[] values) =>
        values.Zip(values.Skip(1)).All(pair => pair.First < pair.Second)
        || values.Zip(values.Skip(1)).All(pair => pair.First > pair.Second);

    private static bool IsFarFrom(double value, ColumnProfile column) => column.Values() is { Length: > 3 } values
        && Math.Abs(value - values.Average()) > 10 * (values.Max() - values.Min()) && values.Max() > values.Min();

    /// <summary>Whether the top left cell is unlike the index or the names under it.</summary>
    private bool IsOddCorner(string corner, int numbers)
    {
        string[] under = [.. rows.Skip(1).Select(row => row[0])];
        bool areNames = numbers > 1 && lower[0].Kind != ColumnKind.Numbers && under.Distinct().Count() == under.Length;
        if (corner.Length == 0)
        {
            return (areNames && !under.Contains("")) || (under is ["0", "1", ..] || (under is ["1", "2", ..] && numbers > 1));
        }

        bool areNumbered = under.All(name => name.Any(char.IsAsciiDigit)) && !corner.Any(char.IsAsciiDigit);
        return (areNames || lower[0].IsCounter) && (areNumbered || UsualNames.Contains(corner));
    }

    private (bool HasHeader, bool IsSure) HasHeaderOfWholeNumbers(string[] row, int[] numeric, double[] first)
    {
        double[] steps = [.. first.Zip(first.Skip(1), (value, next) => next - value)];
        bool counts = first[0] is 0 or 1 && steps.All(step => step == 1);
        if (counts && first[0] == 0 && row[0].Length == 0 && lower[0].Cells.Length > 0 && numeric.Length == width - 1)
        {
            return (true, true);
        }

        bool years = first.All(value => value is >= 1800 and <= 2200);
        bool isUnlike = numeric.All(column => lower[column].Values() is var values
            && (values.Count(double.IsInteger) < 0.5 * values.Length
                || (years && !values.Any(value => value is >= 1700 and <= 2300))));
        if (!isUnlike || !IsOrdered(first) || !(counts || years || first.Length > 3))
        {
            return (false, !(counts && first.Length > 3));
        }

        // Beside "country", or over many columns, they can hardly be anything else.
        bool hasCorner = row.Any(NumberText.IsText) || (row[0].Length == 0 && lower[0].Cells.Length > 0);
        bool hasName = hasCorner && first.Length > 1 && !Recurs(Array.IndexOf(rows, row));
        return (hasName || (counts && first.Length > 3), false);
    }

    private (bool HasHeader, bool IsSure) HasHeaderOverWords(int place)
    {
        string[] row = rows[place];
        int[] columns = [.. Enumerable.Range(0, Math.Min(width, row.Length))];
        int recurring = columns.Count(column => RecursIn(place, column));
        bool isProse = columns.Any(column => lower[column].IsProse && ColumnProfile.WordsIn(row[column]) > 2.5)
            && !columns.Any(column => !lower[column].IsProse && ColumnProfile.WordsIn(row[column]) > 2.5);

        // "pos" is a usual name, and a usual label too.
        bool IsLabel(int column) => 10 * rows.Skip(place + 1).Count(other =>
            other.ElementAtOrDefault(column) == row[column] && !other.SequenceEqual(row)) >= rows.Length;
        int usual = row.Count(UsualNames.Contains);
        bool hasUsualNames = 2 * usual >= Math.Max(1, Filled(row)) && (width > 1 || !RecursIn(place, 0));
        if (hasUsualNames && (usual == Filled(row) || !(isProse || columns.Any(IsLabel))))
        {
            return (true, true);
        }

        bool isData = isProse || !row.Any(NumberText.IsText) || (recurring > 0 && (3 * recurring >= columns.Length));

        // Among categories that keep coming back, a row that never does is a header.
        return (!isData, isData ? recurring > 0 || isProse
            : rows.Length > 20 && lower.Any(column => 5 * column.Distinct < column.Cells.Length));
    }
}
