namespace Marginalia.Data;

/// <summary>A table's first rows that are not blank, and how each compares with the data further down.</summary>
internal sealed class TopRows
{
    public const int MostTitles = 30;
    private const int MostRows = 200;
    private const int RowsToProfile = 60;

    private static readonly HashSet<string> UsualNames = new(
        "word words token tokens form tag tags pos upos xpos label labels ner text sentence symbol state class id name".Split(),
        StringComparer.OrdinalIgnoreCase);

    /// <param name="preview">The first rows.</param>
    /// <param name="missing">The user's mark for a missing cell.</param>
    public TopRows(IEnumerable<string[]> preview, MissingMark missing)
    {
        string[] Unmarked(string[] row, int place) =>
            missing.IsNone || place == 0 ? row : Array.ConvertAll(row, cell => missing.Matches(cell) ? "NA" : cell);
        Rows = [.. preview.Where(row => row.Length > 0).Take(MostRows).Select(Unmarked)];
        Width = DelimitedRows.CommonWidth([.. Rows.Select(row => row.Length)]);

        // Some programs end every row of data with a separator, and not the header.
        if (Rows.Any(row => row.Length == Width - 1) && Rows.All(row => row.Length != Width || row[^1].Length == 0))
        {
            Rows = Array.ConvertAll(Rows, row => row.Length == Width ? row[..^1] : row);
            Width--;
        }

        int top = Math.Min(Rows.Length / 2, MostTitles);
        string[][] later = [.. Rows.Skip(top).Where(row => row.Length >= Width).Take(RowsToProfile)];
        Lower = [.. Enumerable.Range(0, Width).Select(column => new ColumnProfile(later, column))];
        Typed = [.. Enumerable.Range(0, Width).Where(column => Lower[column].Kind is ColumnKind.Numbers or ColumnKind.Dates)];
    }

    public string[][] Rows { get; }

    /// <summary>The cells of a row of data.</summary>
    public int Width { get; }

    /// <summary>Each column, as the later rows show it.</summary>
    public ColumnProfile[] Lower { get; }

    /// <summary>The columns of numbers and dates, in which a word cannot be data.</summary>
    public int[] Typed { get; }

    public static int Filled(string[] row) => row.Count(cell => cell.Length > 0);

    public static bool IsUsualName(string cell) => UsualNames.Contains(cell);

    /// <summary>The words that a row has where the table has numbers or dates.</summary>
    public int Words(string[] row)
    {
        int shift = row.Length == Width - 1 ? 1 : 0;
        bool IsWord(int column, string cell) =>
            NumberText.IsText(cell) && !(Lower[column].Kind == ColumnKind.Dates && DateText.IsDate(cell));
        return Typed.Count(column => row.ElementAtOrDefault(column - shift) is { } cell && IsWord(column, cell));
    }

    /// <summary>The numbers and dates that a row has where the table has them.</summary>
    public int Values(string[] row)
    {
        bool IsValue(int column, string cell) =>
            Lower[column].Kind == ColumnKind.Dates ? DateText.IsDate(cell) : NumberText.IsNumber(cell);
        return Typed.Count(column => column < row.Length && IsValue(column, row[column]));
    }

    /// <summary>Whether one of a row's words comes again further down its column, as a name would not.</summary>
    public bool Recurs(int place) => Enumerable.Range(0, Math.Min(Width, Rows[place].Length))
        .Any(column => Lower[column].Kind is ColumnKind.Words or ColumnKind.Truths && RecursIn(place, column));

    public bool RecursIn(int place, int column)
    {
        string cell = Rows[place][column];

        // A whole row that comes again is likelier a repeated header, unless nothing else speaks for one.
        bool countsCopies = Typed.Length == 0 && !IsUsualName(cell);
        bool Repeats(string[] row) => row.ElementAtOrDefault(column) == cell && (countsCopies || !row.SequenceEqual(Rows[place]));
        return cell.Length > 0 && Rows.Skip(place + 1).Any(Repeats);
    }
}
