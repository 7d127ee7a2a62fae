using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>Reads a table row by row from under its header, and finds its columns by name.</summary>
internal sealed class TableReader
{
    public const int MaxColumns = RowSource.MaxColumns;
    private const int Ambiguous = -1;

    private readonly ReadLog log;
    private readonly MissingMark missing;
    private readonly string[] writtenHeader = [];
    private readonly ColumnProfile?[] profiles;
    private readonly List<(TableCells Cells, int Blanks, bool HasSeparators)> ahead = [];
    private readonly Dictionary<string, int>?[] indexes = new Dictionary<string, int>?[4];
    private TableCells cells = new();
    private TableCells previous = new();

    /// <param name="source">The rows.</param>
    /// <param name="layout">Where the data starts.</param>
    /// <param name="missing">The user's mark for a missing cell.</param>
    /// <param name="log">Takes what is passed over.</param>
    public TableReader(RowSource source, TableLayout layout, MissingMark missing, ReadLog log)
    {
        (Source, this.missing, this.log) = (source, missing, log);
        HasHeader = layout.Header is not null;
        Names = layout.Width > MaxColumns ? throw source.TooWide()
            : layout.Header is { } header ? Array.ConvertAll(header, name => Vocabulary.Compose(name.Trim()))
            : [.. Enumerable.Range(1, layout.Width).Select(column => Invariant($"{column}"))];
        profiles = new ColumnProfile?[Names.Length];
        int passed = source.Names is null ? layout.FirstRow : 0;
        int seen = 0;
        Preview = [.. source.Preview.SkipWhile(row => row.Length == 0 || seen++ < passed)];
        for (int row = 0; row < passed && TryReadFilled(cells, out _, out _); row++)
        {
            if (HasHeader && row == layout.Titles)
            {
                writtenHeader = cells.ToArray();
            }
            else if (row < layout.Titles)
            {
                log.Drop("above the table");
            }
            else
            {
                log.Drop("under the header");
                log.Warn(Invariant($"Line {Line} ({ReadLog.List(cells.ToArray(), 4)}) is taken for units or further names, ")
                    + "and left out. If it is data, correct its numbers.", "under the header");
            }
        }
    }

    public RowSource Source { get; }

    /// <summary>The header's names, or without one the numbers from 1.</summary>
    public string[] Names { get; }

    public bool HasHeader { get; }

    /// <summary>The first rows of data, with no cells for a blank one.</summary>
    public string[][] Preview { get; }

    public TableCells Cells => cells;

    /// <summary>The row above the current one, apart from blank ones.</summary>
    public TableCells Previous => previous;

    /// <summary>The line on which the current row starts.</summary>
    public int Line => cells.Line;

    /// <summary>The last line that has been looked at.</summary>
    public int LastLine { get; private set; }

    /// <summary>The blank rows just above the current one.</summary>
    public int Blanks { get; private set; }

    /// <summary>Whether those blank rows all have their separators, as a row of missing cells is written.</summary>
    public bool BlanksHaveSeparators { get; private set; }

    /// <summary>The blank rows below the last one, once the end has been met.</summary>
    public (int Count, bool HaveSeparators) TrailingBlanks { get; private set; }

    public ReadOnlySpan<char> this[int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => cells[column];
    }

    /// <summary>A name without its case, spaces and punctuation, so that Bill Length is bill_length.</summary>
    public static string KeyOf(string name) =>
        string.Concat(Vocabulary.Compose(name).Where(char.IsLetterOrDigit)).ToUpperInvariant() is { Length: > 0 } key
            ? key
            : name;

    public ColumnProfile Profile(int column) =>
        profiles[column] ??= new(Preview, column, missing.IsNone ? null : cell => missing.Matches(cell));

    /// <summary>A column by its name, however that is spelled, or by its number from 1. Null if there is none.</summary>
    public int? Find(string name)
    {
        string wanted = Vocabulary.Compose(name.Trim());
        bool isNumber = int.TryParse(wanted, out int number);
        for (int looseness = 0; looseness < (isNumber ? 1 : indexes.Length); looseness++)
        {
            if (!IndexOf(looseness).TryGetValue(Spell(wanted, looseness), out int column))
            {
                continue;
            }

            if (column == Ambiguous && looseness == 0)
            {
                throw new InputException($"Two columns are named '{name}'. Rename one, or choose by number.", Source.Name);
            }

            // A unit that only one of the two names gives is no difference, but two different units are.
            if (column == Ambiguous
                || (looseness == 3 && WithoutUnit(wanted) != wanted && WithoutUnit(Names[column]) != Names[column]))
            {
                return null;
            }

            if (looseness > 1)
            {
                log.Warn($"The column '{ReadLog.Shorten(Names[column])}' is taken for '{ReadLog.Shorten(name)}'. "
                    + "If it is another, give --columns.");
            }

            return column;
        }

        return isNumber && number >= 1 && number <= Names.Length ? number - 1 : null;
    }

    public int Require(string name) => Find(name) ?? throw new InputException(
        $"There is no column '{name}'. Choose among {ReadLog.List(Names, 50)}"
        + (HasHeader ? "." : ", or give --header if the first row holds the names."),
        Source.Name);

    /// <summary>Moves to the next row that is neither blank nor the header again. False at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead()
    {
        int blanks;
        bool hasSeparators;
        TableCells next = previous;
        if (ahead.Count > 0)
        {
            (next, blanks, hasSeparators) = ahead[0];
            ahead.RemoveAt(0);
        }
        else if (!TryReadData(next, out blanks, out hasSeparators))
        {
            return false;
        }

        (previous, cells) = (cells, next);
        (Blanks, BlanksHaveSeparators) = (blanks, hasSeparators);
        return true;
    }

    /// <summary>A later row, which stays unread, counting from 0 for the next. Null past the end.</summary>
    public TableCells? Peek(int distance)
    {
        while (ahead.Count <= distance)
        {
            var next = new TableCells();
            if (!TryReadData(next, out int blanks, out bool hasSeparators))
            {
                return null;
            }

            ahead.Add((next, blanks, hasSeparators));
        }

        return ahead[distance].Cells;
    }

    /// <summary>Whether a row has a cell for every named column, and nothing beyond.</summary>
    public bool Fits(TableCells row)
    {
        int filled = row.Count;
        while (filled > Names.Length && row[filled - 1].IsEmpty)
        {
            filled--;
        }

        // A sheet does not store the empty cells at the end of a row.
        return filled == Names.Length
            || (filled < Names.Length && (Source.Separator is null || Names.Skip(filled).All(name => name.Length == 0)));
    }

    public InputException Misfit() =>
        Error(Invariant($"The row has {cells.Count} cells, and the table has {Names.Length} columns. ")
            + "Give every row all its cells, and put quotes around a cell that holds the separator. "
            + "If the table was misjudged, give --separator, --quote or --skip-lines.");

    public InputException Error(string problem) => new(problem, Source.Name, Line);

    private static string WithoutUnit(string name) =>
        name is [.., ')' or ']'] && name.AsSpan().LastIndexOfAny('(', '[') is > 0 and int start ? name[..start] : name;

    private static string Spell(string name, int looseness) => looseness switch
    {
        0 => name,
        1 => name.ToUpperInvariant(),
        2 => KeyOf(name),
        _ => KeyOf(WithoutUnit(name)),
    };

    private Dictionary<string, int> IndexOf(int looseness)
    {
        if (indexes[looseness] is not { } index)
        {
            indexes[looseness] = index = [];
            for (int column = 0; column < Names.Length; column++)
            {
                string key = Spell(Names[column], looseness);
                if (!index.TryAdd(key, column) && looseness != 1)
                {
                    index[key] = Ambiguous;
                }
            }
        }

        return index;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReadData(TableCells row, out int blanks, out bool hasSeparators)
    {
        while (TryReadFilled(row, out blanks, out hasSeparators))
        {
            bool startsAlike = row.Count == writtenHeader.Length && row[0].SequenceEqual(writtenHeader[0]);
            if (!startsAlike || !RepeatsHeader(row))
            {
                return true;
            }

            DropHeader(row.Line, blanks);
        }

        return false;
    }

    private void DropHeader(int line, int blanks)
    {
        const string Remedy = "It is left out, and the rows run on. To keep them apart, give the files themselves.";
        log.Drop("repeating the header");
        log.Drop("blank", blanks);
        log.Warn(Invariant($"Line {line} repeats the header, as when files are joined. {Remedy}"), "repeated header");
    }

    // In one column of words, the name may well be a word too.
    private bool RepeatsHeader(TableCells row) => row.ToArray().SequenceEqual(writtenHeader)
        && Array.Exists(writtenHeader, NumberText.IsText) && (row.Count > 1 || Profile(0).Kind == ColumnKind.Numbers);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReadFilled(TableCells row, out int blanks, out bool hasSeparators)
    {
        (blanks, hasSeparators) = (0, true);
        while (Source.TryRead(row))
        {
            LastLine = row.Line;
            if (Source.Names is not null || !row.IsBlank)
            {
                return true;
            }

            blanks++;
            hasSeparators &= row.Count > 1;
        }

        TrailingBlanks = blanks > 0 ? (blanks, hasSeparators) : TrailingBlanks;
        return false;
    }
}
