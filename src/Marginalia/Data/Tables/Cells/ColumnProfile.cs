namespace Marginalia.Data;

internal enum ColumnKind
{
    /// <summary>Nothing but missing marks.</summary>
    Empty,
    Numbers,

    /// <summary>True and false.</summary>
    Truths,
    Dates,
    Words,
}

/// <summary>What a column's first cells say about it.</summary>
internal sealed class ColumnProfile
{
    private const int CellsForKind = 200;
    private const int FewestToCount = 5;

    public ColumnProfile(IEnumerable<string[]> rows, int column, Func<string, bool>? isMark = null)
    {
        Cells = [.. rows.Select(row => column < row.Length ? row[column] : "")
            .Where(cell => !NumberText.IsMissing(cell) && isMark?.Invoke(cell) != true)];
        string[] first = Cells[..Math.Min(Cells.Length, CellsForKind)];
        NumberShare = first.Count(cell => NumberText.IsNumber(cell)) / Math.Max(1.0, first.Length);
        Kind = first.Length == 0 ? ColumnKind.Empty
            : NumberShare > 0.5 ? ColumnKind.Numbers
            : Array.TrueForAll(first, cell => NumberText.AsTruth(cell) is not null) ? ColumnKind.Truths
            : 2 * first.Count(DateText.IsDate) > first.Length ? ColumnKind.Dates
            : ColumnKind.Words;
    }

    /// <summary>The cells that are not missing.</summary>
    public string[] Cells { get; }

    public ColumnKind Kind { get; }

    public double NumberShare { get; }

    public int Distinct => field > 0 ? field : field = Cells.Distinct().Count();

    /// <summary>Whether no cell repeats, as with names.</summary>
    public bool IsAllDistinct => Cells.Length > 2 && Distinct == Cells.Length;

    /// <summary>Whether a few values each fill one run of rows, as the names of sequences do.</summary>
    public bool HasRuns => Distinct > 1 && 3 * Distinct <= Cells.Length
        && Cells.Zip(Cells.Skip(1)).Count(pair => pair.First != pair.Second) == Distinct - 1;

    /// <summary>The words of an average cell. Scripts that use no spaces count two characters as one.</summary>
    public double MeanWords => Cells.Length == 0 ? 0 : Cells.Average(WordsIn);

    /// <summary>Whether the cells are sentences or documents, and not categories or names.</summary>
    public bool IsProse => Kind == ColumnKind.Words && (MeanWords >= 6 || (MeanWords > 2.5 && 2 * Distinct > Cells.Length));

    /// <summary>Whether the numbers nearly always move by one round step, as row numbers, years and clocks do.</summary>
    public bool IsCounter
    {
        get
        {
            double[] values = Values();
            double[] steps = [.. values.Zip(values.Skip(1), (value, next) => next - value)];
            double usual = steps.Order().ElementAtOrDefault(steps.Length / 2);
            static bool IsWhole(double value) => Math.Abs(value - Math.Round(value)) < 1e-3 * Math.Min(Math.Abs(value), 10);
            return values.Length >= FewestToCount && usual != 0 && (IsWhole(usual) || IsWhole(1 / usual))
                && steps.Count(step => Math.Abs(step - usual) <= 1e-4 * Math.Abs(usual)) >= 0.85 * steps.Length;
        }
    }

    public static double WordsIn(string cell) =>
        1 + cell.AsSpan().Count(' ') + (cell.Count(letter => letter is >= '\u2e80' and <= '\u9fff') / 2);

    public double[] Values() => Kind != ColumnKind.Numbers ? []
        : [.. Cells.Select(cell => NumberText.TryParse(cell, out double value) ? value : double.NaN).Where(double.IsFinite)];
}
