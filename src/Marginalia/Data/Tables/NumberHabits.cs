namespace Marginalia.Data;

/// <summary>How the numbers of some data have been written so far, in all its files.</summary>
/// <param name="columns">The number of observed columns.</param>
internal sealed class NumberHabits(int columns)
{
    /// <summary>The decimal mark, where it is not the point that would be taken anyway.</summary>
    public char? Mark { get; set; }

    /// <summary>The separator of the table that had the mark.</summary>
    public char? Separator { get; set; }

    /// <summary>A cell that could be read in two ways, if the mark rests on nothing else.</summary>
    public string? DoubtfulCell { get; set; }

    /// <summary>For each observed column the unit in its cells, or nothing.</summary>
    public string[] Units { get; } = [.. Enumerable.Repeat("", columns)];

    public RememberedReading AddTo(RememberedReading reading) => reading with
    {
        DecimalMark = Mark ?? reading.DecimalMark,
        DecimalBeside = Mark is null ? reading.DecimalBeside : Separator,
        Units = Array.Exists(Units, unit => unit.Length > 0) ? [.. Units] : reading.Units,
    };
}
