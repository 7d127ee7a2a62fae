using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Reads a CSV or TSV file row by row, as people and spreadsheets save it.</summary>
internal sealed partial class TableReader
{
    public const int MaxColumns = 100_000;
    private const int MaxRowLength = 1 << 24;

    private readonly LineReader lines;
    private readonly TableLayout layout;
    private readonly TableCells cells;
    private readonly string? missing;
    private (char Mark, int Line)? decimalMark;

    /// <param name="lines">The file.</param>
    /// <param name="separator">The separator, if it is known.</param>
    /// <param name="names">Names that the header is likely to hold.</param>
    /// <param name="missing">A mark for a missing value, besides the usual ones.</param>
    public TableReader(LineReader lines, char? separator, IReadOnlyCollection<string> names, string? missing)
    {
        this.lines = lines;
        this.missing = missing;
        if (lines.Preview().IsEmpty)
        {
            throw new InputException("The file is empty. Put one step on each row.", lines.Name);
        }

        layout = TableLayout.Of(lines, separator, names);
        cells = new TableCells(layout.Separator);
        for (int row = 0; row < layout.Titles + (HasHeader ? 1 : 0); row++)
        {
            TryReadRow();
        }

        Names = HasHeader
            ? [.. cells.ToArray().Select(Vocabulary.Compose)]
            : [.. Enumerable.Range(1, layout.Width).Select(column => Invariant($"{column}"))];
        if (Names.Length > MaxColumns)
        {
            throw lines.Error(Invariant($"The table has over {MaxColumns:N0} columns. Put one step on each row."));
        }
    }

    /// <summary>The header's names, or without one the numbers from 1.</summary>
    public string[] Names { get; }

    public bool HasHeader => layout.HasHeader;

    /// <summary>The line on which the current row starts.</summary>
    public int Line { get; private set; }

    public ReadOnlySpan<char> this[int column] => cells[column];

    public bool IsNumeric(int column) => layout.IsNumeric(column);

    /// <summary>A column by its name in any letter case, or by its number from 1. Null if there is none.</summary>
    public int? Find(string name)
    {
        string wanted = Vocabulary.Compose(name.Trim());
        int[] exact = [.. Enumerable.Range(0, Names.Length).Where(column => Names[column] == wanted)];
        if (exact.Length > 1)
        {
            throw new InputException($"Two columns are named '{name}'. Rename one, or choose by number.", lines.Name);
        }

        int found = exact.Length == 1
            ? exact[0]
            : Array.FindIndex(Names, other => other.Equals(wanted, StringComparison.OrdinalIgnoreCase));
        return found >= 0 ? found : int.TryParse(wanted, out int number) && number >= 1 && number <= Names.Length
            ? number - 1
            : null;
    }

    public int Require(string name) => Find(name) ?? throw new InputException(
        $"There is no column '{name}'. Choose among {string.Join(", ", Names.Take(50))}.", lines.Name);

    /// <summary>Moves to the next row that is not blank. False at the end.</summary>
    public bool TryRead()
    {
        if (!TryReadRow())
        {
            return false;
        }

        int filled = cells.Count;
        while (filled > Names.Length && cells[filled - 1].IsEmpty)
        {
            filled--;
        }

        return filled == Names.Length || (filled < Names.Length && Names.Skip(filled).All(name => name.Length == 0))
            ? true
            : throw Error(Invariant($"The row has {filled} cells, and the table has {Names.Length} columns. ")
                + "Give every row all its cells, and put quotes around a cell that holds the separator.");
    }

    /// <summary>A cell of the current row as a number, or NaN if it is missing.</summary>
    public double Number(int column)
    {
        ReadOnlySpan<char> cell = cells[column];
        if (missing is not null && cell.SequenceEqual(missing))
        {
            return double.NaN;
        }

        if (!TableCells.TryParse(cell, out double value))
        {
            return TableCells.IsMissingNumber(cell) ? double.NaN : throw Error(
                $"'{cell}' in column '{Names[column]}' is not a number. Write it like 1234.5, mark it with --missing, "
                + "or leave the column out with --ignore-columns.");
        }

        if (cell.IndexOfAny('.', ',') is >= 0 and int place)
        {
            CheckDecimalMark(cell, cell[place]);
        }

        return value;
    }

    public InputException Error(string problem) => new(problem, lines.Name, Line);

    // 1,234 and 1.234 each mean two things, so a file must keep to one mark.
    private void CheckDecimalMark(ReadOnlySpan<char> cell, char mark)
    {
        if (decimalMark is null && mark == ',' && layout.Separator == ',' && Thousands().IsMatch(cell))
        {
            throw Error($"'{cell}' may have a thousands separator or a decimal comma. Save numbers like 1234.5.");
        }

        decimalMark ??= (mark, Line);
        if (mark != decimalMark.Value.Mark)
        {
            throw Error($"'{cell}' has '{mark}', and line {decimalMark.Value.Line} has '{decimalMark.Value.Mark}' in a "
                + "number. Use one decimal mark, and no thousands separator.");
        }
    }

    private bool TryReadRow()
    {
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            Line = cells.IsOpen ? Line : lines.Line;
            if (cells.Read(line).Length > MaxRowLength)
            {
                throw Error(Invariant($"The row has over {MaxRowLength:N0} characters. Close its quotes, or split it."));
            }

            if (!cells.IsOpen && !cells.IsBlank)
            {
                return true;
            }
        }

        return cells.IsOpen ? throw Error("A quote that opens here is never closed. Add the closing quote.") : false;
    }

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2},\d{3}$")]
    private static partial Regex Thousands();
}
