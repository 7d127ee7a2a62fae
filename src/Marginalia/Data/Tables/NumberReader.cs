using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>
/// Reads a table's cells as numbers. 1,234 and 1.234 each mean two things, so a file keeps to one decimal mark, which its
/// first rows settle; and a column keeps to one unit.
/// </summary>
internal sealed class NumberReader
{
    private const char Unsettled = '\0';
    private const string Remedy = "Give --decimal point or --decimal comma; the other mark then stands for thousands.";

    private readonly TableReader rows;
    private readonly ReadOptions options;
    private readonly ReadLog log;
    private readonly MissingMark missing;
    private readonly NumberHabits habits;
    private readonly Dictionary<int, int> places;
    private char mark;

    // A workbook's or Parquet file's own numbers have a point, whatever its cells of text have.
    private char plainMark;
    private string? witness;
    private bool mayGroup;

    public NumberReader(TableReader rows, int[] observed, ReadOptions options, NumberHabits habits, ReadLog log)
    {
        (this.rows, this.options, this.habits, this.log) = (rows, options, habits, log);
        missing = new(options.Missing);
        places = observed.Index().ToDictionary(column => column.Item, column => column.Index);
        mayGroup = options.DecimalMark is not null;
        Settle(options.DecimalMark ?? Unsettled, null);

        // The observed columns speak first, as one that is left out may hold codes such as 1,2.
        IEnumerable<int> others = Enumerable.Range(0, rows.Names.Length).Except(observed);
        foreach (int column in observed.Concat(others).TakeWhile(_ => mark == Unsettled || (mark == ',' && !mayGroup)))
        {
            Array.ForEach(rows.Profile(column) is { Kind: ColumnKind.Numbers } profile ? profile.Cells : [], Consider);
        }
    }

    private bool IsText => rows.Source.Separator is not null;

    /// <summary>A cell of the current row, or NaN if it is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Read(int column)
    {
        ReadOnlySpan<char> cell = rows[column];
        return !NumberText.TryParsePlain(cell, plainMark, out double value) ? ReadCarefully(column, cell)
            : missing.Matches(value) ? double.NaN
            : value;
    }

    private void Settle(char settled, string? cell)
    {
        (mark, witness) = (settled, cell);
        plainMark = IsText ? settled : '.';
        char? separator = rows.Source.Separator;
        bool isPlainPoint = settled == '.' && separator != ';' && cell?.Contains(',') == false;
        if (settled != Unsettled && !isPlainPoint && habits.Mark is null)
        {
            (habits.Mark, habits.Separator) = (settled, separator);
        }

        if (cell is not null && (settled == ',' || cell.Contains(',')))
        {
            log.Guess("decimal mark", settled == ',' ? "comma" : "point", "--decimal");
        }
    }

    /// <summary>Takes the mark from a cell that can be read in only one way.</summary>
    private void Consider(string cell)
    {
        bool isTelling = cell.AsSpan().ContainsAny('.', ',') && (mark != '.') && !missing.Matches(cell)
            && (IsText || !NumberText.TryParsePlain(cell, '.', out _));
        if (isTelling && WrittenNumber.Of(cell) is { } number)
        {
            (double? byPoint, double? byComma) = (number.Under('.'), number.Under(','));
            mayGroup |= number.ProvesGrouping;
            if (mark == Unsettled && byPoint is null != byComma is null)
            {
                Settle(byPoint is null ? ',' : '.', cell);
                RequireEarlierMark(cell);
            }
        }
    }

    /// <summary>A later file may show that the guess about an earlier one was wrong.</summary>
    private void RequireEarlierMark(string cell)
    {
        if (habits.DoubtfulCell is { } doubtful && habits.Mark != mark && habits.Separator == rows.Source.Separator)
        {
            string problem = $"'{cell}' has the decimal mark '{mark}', and in an earlier file '{doubtful}' had the other.";
            throw new InputException($"{problem} {Remedy}", rows.Source.Name);
        }
    }

    private double ReadCarefully(int column, ReadOnlySpan<char> cell)
    {
        if (NumberText.IsMissing(cell) || missing.Matches(cell))
        {
            if (NumberText.IsSpreadsheetError(cell) && !missing.Matches(cell) && !log.HasWarned("formula"))
            {
                log.Warn($"{Place(column, cell)} is a spreadsheet's error. It and any others are read as missing.", "formula");
            }

            return double.NaN;
        }

        if (NumberText.AsTruth(cell) is { } truth)
        {
            return truth ? 1 : 0;
        }

        if (WrittenNumber.Of(cell) is not { } number || (number.Under('.') ?? number.Under(',')) is not { } anyway)
        {
            throw rows.Error($"{Quoted(column, cell)} is not a number. Write it like 1234.5, mark it with --missing, "
                + "or leave the column out with --ignore-columns.");
        }

        double value = number.Digits.AsSpan().ContainsAny('.', ',') ? UnderMark(column, cell.ToString(), number) : anyway;
        if (number.Digits.AsSpan().ContainsAny(' ', '\'') && !log.HasWarned("groups"))
        {
            log.Warn(Invariant($"{Place(column, cell)} is read as one number, {value}, and so are others like it."), "groups");
        }

        CheckUnit(column, cell, number, value);
        return missing.Matches(value) ? double.NaN : value;
    }

    private double UnderMark(int column, string cell, WrittenNumber number)
    {
        if (!IsText && NumberText.TryParsePlain(cell, '.', out double own))
        {
            return own;
        }

        if (mark == Unsettled)
        {
            Consider(cell);
        }

        if (mark == Unsettled)
        {
            Settle(Choose(column, cell, number), cell);
        }

        // Beside 1,5 in one column, 1.234 is as likely a slip as a thousand.
        bool isSlip = mark == ',' && !mayGroup && !number.ProvesGrouping && number.Digits.Contains('.')
            && Array.Exists(rows.Profile(column).Cells, other => other.Contains(','));
        return (isSlip ? null : number.Under(mark)) ?? throw rows.Error(witness is null
            ? $"{Quoted(column, cell)} is no number if the decimal mark is '{mark}'. Correct it, or --decimal."
            : $"{Quoted(column, cell)} does not fit the decimal mark '{mark}', which was taken from '{witness}'. "
                + $"Use one decimal mark. {Remedy}");
    }

    /// <summary>The decimal mark, where the only sign of it is a cell such as 1,050.</summary>
    private char Choose(int column, string cell, WrittenNumber number)
    {
        char? separator = rows.Source.Separator;
        string doubt = Invariant($"{Quoted(column, cell)} may be {number.Under(',')} or {number.Under('.')}, ")
            + "as its mark may stand for decimals or thousands";
        string Reading(char taken) => Invariant($"{doubt}. It is read as {number.Under(taken)}. {Remedy}");

        // An earlier table's mark holds for a table like it. Otherwise, commas between cells imply points, and semicolons commas.
        char? earlier = options.Remembered?.DecimalMark;
        bool isAlike = separator == (options.Remembered?.DecimalBeside ?? options.Remembered?.Separator);
        if (earlier is { } remembered && (isAlike || (remembered, separator) is not ((',', ',') or ('.', ';'))))
        {
            if (!isAlike && !number.Digits.Contains(remembered))
            {
                log.Warn(Reading(remembered));
            }

            mayGroup = true;
            return remembered;
        }

        // Decimals are written to one length, so whole numbers beside them point to thousands.
        char written = number.Digits.Contains(',') ? ',' : '.';
        bool hasWhole = Array.Exists(rows.Profile(column).Cells, other => !other.Contains(written) && other != "0");
        bool isQuotedThousand = written == ',' && (separator == ',' || number.Unit is "$" or "£");
        if (written == ',' && hasWhole && separator != ';' && !isQuotedThousand)
        {
            throw rows.Error($"{doubt}. {Remedy}");
        }

        char chosen = isQuotedThousand ? '.' : written;
        bool hasHundreds = Array.Exists(rows.Profile(column).Cells, other => other.Length == 3 && other.All(char.IsAsciiDigit));
        bool isDoubtful = written == ','
            ? number.Unit is not ("$" or "£") && (separator != ';' || hasWhole)
            : hasHundreds || separator == ';' || number.Unit == "€";
        if (isDoubtful || (earlier is not null && earlier != chosen))
        {
            log.Warn(Reading(chosen));
        }

        if (habits.Mark is null && (chosen == ',' || written == ',' || separator == ';'))
        {
            habits.DoubtfulCell = cell;
        }

        return chosen;
    }

    private void CheckUnit(int column, ReadOnlySpan<char> cell, WrittenNumber number, double value)
    {
        if (number.Unit.Length == 0)
        {
            return;
        }

        ref string unit = ref habits.Units[places[column]];
        if (unit.Length == 0)
        {
            unit = number.Unit;
            string example = Invariant($"'{cell.ToString()}' is {value}");
            log.Warn($"The numbers in '{NameOf(column)}' are read without their '{unit}': {example}.");
            if (options.Remembered?.Units?.ElementAtOrDefault(places[column]) is { Length: > 0 } own && own != unit)
            {
                log.Warn($"The model knows '{NameOf(column)}' in '{own}', and here it is in '{unit}'. Convert the numbers.");
            }
        }

        if (number.Unit != unit)
        {
            throw rows.Error($"{Quoted(column, cell)} has the unit '{number.Unit}', and an earlier cell has '{unit}'. "
                + "Write the whole column in one unit, in every file.");
        }
    }

    private string NameOf(int column) => ReadLog.Shorten(rows.Names[column]);

    private string Quoted(int column, ReadOnlySpan<char> cell) =>
        $"'{ReadLog.Shorten(cell.ToString())}' in column '{NameOf(column)}'";

    private string Place(int column, ReadOnlySpan<char> cell) => Invariant($"{Quoted(column, cell)}, on line {rows.Line},");
}
