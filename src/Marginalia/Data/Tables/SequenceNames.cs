namespace Marginalia.Data;

/// <summary>The name of the sequence that a table's current row belongs to.</summary>
internal sealed class SequenceNames
{
    private readonly TableReader rows;
    private readonly int[] columns;

    // For each column that has a name only on the first row of its sequence, the last such name.
    private readonly string?[] carried;

    public SequenceNames(TableReader rows, int[] columns, ReadLog log)
    {
        (this.rows, this.columns) = (rows, columns);
        carried = Array.ConvertAll(columns, column => IsOnFirstRows(rows, column) ? "" : null);
        if (carried.Contains(""))
        {
            log.Warn("Only the first row of each sequence names it. A row without a name belongs to the sequence above it.");
        }
    }

    /// <summary>It is empty if no column gives it. It must be asked for on every row.</summary>
    public ReadOnlySpan<char> Current => columns.Length switch
    {
        0 => [],
        1 => Part(0),
        _ => string.Join(StepTable.Joint, Enumerable.Range(0, columns.Length).Select(Escaped)),
    };

    /// <summary>Whether many of a column's cells are empty, but not the first, and no name follows itself.</summary>
    public static bool IsOnFirstRows(TableReader rows, int column)
    {
        string[] cells = [.. rows.Preview.Where(row => row.Length > 0).Select(row => row.ElementAtOrDefault(column) ?? "")];
        string[] names = Array.FindAll(cells, cell => cell.Length > 0);
        return cells is [not "", _, _, ..] && 3 * names.Length <= 2 * cells.Length && cells.Length - names.Length > 1
            && names.Zip(names.Skip(1)).All(pair => pair.First != pair.Second);
    }

    private string Escaped(int place) => Part(place).ToString().Replace("/", "//", StringComparison.Ordinal);

    private ReadOnlySpan<char> Part(int place)
    {
        ReadOnlySpan<char> name = rows[columns[place]];
        if (carried[place] is not null)
        {
            name = carried[place] = name.IsEmpty ? carried[place] : name.ToString();
        }

        return name.IsEmpty
            ? throw rows.Error("The row does not say which sequence it belongs to. Fill in its sequence column.")
            : name;
    }
}
