using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>Knows the rows that people put under a table: totals, averages and notes.</summary>
internal sealed class TableEnd(TableReader rows, ColumnChoice choice, ReadLog log)
{
    private const int MostRows = 20;
    private const int LongestLabel = 24;

    private static readonly HashSet<string> Totals = new(StringComparer.OrdinalIgnoreCase)
    {
        "total", "totals", "grand total", "subtotal", "sum", "mean", "average", "gesamt", "summe", "insgesamt", "mittelwert",
        "totale", "totaal", "totalt", "moyenne", "итого", "всего", "合计", "总计", "合計", "합계",
    };

    // Max and SD may as well be a person and a state, so these count only under a total or in place of a number or date.
    private static readonly HashSet<string> Labels = new(
        [.. Totals, "all", "overall", "avg", "median", "std", "sd", "min", "max", "count", "somme", "suma", "soma"],
        StringComparer.OrdinalIgnoreCase);

    private readonly double[] sums = new double[choice.Observed.Length];
    private readonly HashSet<string> labelsInData = new(StringComparer.OrdinalIgnoreCase);

    // The column besides the first in which a label may stand.
    private readonly int namer = (choice.Sequence is [int sequence, ..] ? sequence : choice.Name ?? choice.Date) ?? 0;
    private long count;

    /// <summary>Whether the current row and all below it are totals or notes. If so, they are counted and passed over.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TakesRest() => (MayStartRest(rows[0]) || (namer > 0 && MayStartRest(rows[namer]))) && TakesRestCarefully();

    /// <summary>A quick look at a cell, which spares nearly every row of data the slow one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool MayStartRest(ReadOnlySpan<char> cell) =>
        cell.IsEmpty || (cell[0] is not ('-' or (>= '0' and <= '9'))
            && (rows.Cells.Count < 2 || rows[1].IsEmpty || cell[0] == '#' || IsLabel(cell)));

    private bool TakesRestCarefully()
    {
        // Among words, "total" is one more.
        bool mayBeTotal = choice.Content == CellContent.Numbers || choice.Observed.Length > 1;
        if (count == 0 || !((mayBeTotal && IsLabelled(rows.Cells) && IsSure(rows.Cells)) || IsNote(rows.Cells)))
        {
            NoteLabel();
            return false;
        }

        for (int distance = 0; rows.Peek(distance) is { } later; distance++)
        {
            if (distance == MostRows
                || !((IsLabelled(later) && !LabelOf(later).SequenceEqual(LabelOf(rows.Cells))) || IsNote(later)))
            {
                NoteLabel();
                return false;
            }
        }

        do
        {
            Drop(IsNote(rows.Cells) ? "of notes" : "of totals");
        }
        while (rows.TryRead());
        return true;
    }

    /// <summary>
    /// Adds a row of data to the sums. True if it is the last, and is itself those sums: it is then passed over.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TakesAsSums(ReadOnlySpan<double> values)
    {
        bool isSum = count >= 3 && IsSum(values) && rows.Peek(0) is null;
        for (int column = 0; column < values.Length; column++)
        {
            sums[column] += double.IsNaN(values[column]) ? 0 : values[column];
        }

        count++;
        return isSum && IsTotal(values.ToArray());
    }

    private bool IsTotal(double[] last)
    {
        // In a short column of small counts, the last is often the sum of the others by chance.
        int telling = choice.Observed.Where((column, place) => last[place] != 0 && rows.Profile(column).Values() is var above
            && above.Count(value => value != 0) > (last.Length > 1 ? 3 : 8)).Count();
        if (telling < Math.Min(2, last.Length))
        {
            log.Warn(Invariant($"Line {rows.Line}, the last, is the sum of those above it. If it is a total, delete it."));
            return false;
        }

        Drop("of totals");
        return true;
    }

    private static ReadOnlySpan<char> FirstFilled(TableCells row)
    {
        int cell = 0;
        while (cell < row.Count - 1 && row[cell].IsEmpty)
        {
            cell++;
        }

        return row[cell];
    }

    private static bool IsLabel(ReadOnlySpan<char> cell) => cell.Length is > 1 and <= LongestLabel && cell[0] >= 'A'
        && Labels.GetAlternateLookup<ReadOnlySpan<char>>().Contains(Bare(cell));

    // "Total (n = 344):" is "Total".
    private static ReadOnlySpan<char> Bare(ReadOnlySpan<char> cell) =>
        (cell.IndexOfAny('(', ':') is > 0 and int end ? cell[..end] : cell).TrimEnd();

    private bool IsSure(TableCells row) => Totals.GetAlternateLookup<ReadOnlySpan<char>>().Contains(Bare(LabelOf(row)))
        || (IsLabel(row[0]) && rows.Profile(0).Kind is ColumnKind.Numbers or ColumnKind.Dates);

    private bool IsSum(ReadOnlySpan<double> values)
    {
        bool any = false;
        for (int column = 0; column < values.Length; column++)
        {
            if (Math.Abs(values[column] - sums[column]) > 1e-9 * Math.Abs(sums[column]))
            {
                return false;
            }

            any |= Math.Abs(values[column]) > 0;
        }

        return any;
    }

    // A label that rows of data have had, as "Total" beside "Men" and "Women", is no sign of the end.
    private bool IsLabelled(TableCells row) => LabelOf(row) is { IsEmpty: false } label
        && !labelsInData.GetAlternateLookup<ReadOnlySpan<char>>().Contains(label);

    private ReadOnlySpan<char> LabelOf(TableCells row) =>
        IsLabel(FirstFilled(row)) ? FirstFilled(row) : IsLabel(row[namer]) ? row[namer] : [];

    private void NoteLabel()
    {
        if (LabelOf(rows.Cells) is { IsEmpty: false } label && labelsInData.Add(label.ToString())
            && choice.Content == CellContent.Numbers && label.Contains("total", StringComparison.OrdinalIgnoreCase))
        {
            string called = Invariant($"Line {rows.Line} is called '{label.ToString()}'");
            log.Warn($"{called}, and is read as data. If it sums other rows, delete it.", "subtotal");
        }
    }

    /// <summary>A note is a comment, or a few words alone in a row where data could not be.</summary>
    private bool IsNote(TableCells row)
    {
        ReadOnlySpan<char> first = row[0];
        if (first.IsEmpty || first[0] is '-' or (>= '0' and <= '9') || rows.Source.Names is not null)
        {
            return false;
        }

        bool isOutOfPlace = !rows.Fits(row) || rows.Profile(0).Kind is ColumnKind.Numbers or ColumnKind.Dates;
        if (first.StartsWith("```") || !isOutOfPlace || NumberText.IsMissing(first))
        {
            return first.StartsWith("```");
        }

        bool isAlone = Enumerable.Range(1, Math.Min(row.Count - 1, MostRows)).All(cell => row[cell].IsEmpty);
        return (first[0] == '#' || (isAlone && first.Contains(' '))) && !NumberText.IsNumber(first)
            && !DateText.IsDate(first.ToString());
    }

    private void Drop(string sort)
    {
        log.Drop(sort);
        log.Warn(
            Invariant($"Line {rows.Line} ({ReadLog.List(rows.Cells.ToArray(), 4)}) looks like a row {sort} under the table, ")
            + "and is left out. If it is data, move it up.", sort);
    }
}
