namespace Marginalia.Data;

/// <summary>Where a table's data starts, and what its columns are called. Rows are counted without the blank ones.</summary>
/// <param name="Titles">The rows above the header, or above the data if there is no header.</param>
/// <param name="Header">The names, or null.</param>
/// <param name="Under">The rows between the header and the data, such as units.</param>
/// <param name="Width">The cells of a row.</param>
internal sealed record TableLayout(int Titles, string[]? Header, int Under, int Width)
{
    /// <summary>Whether nothing but habit says that the first row is a header, or that it is none.</summary>
    public bool IsDoubtful { get; init; }

    /// <summary>Whether the header is one cell short, so that the first column is taken for the names of the rows.</summary>
    public bool HasRowNames { get; init; }

    /// <summary>The rows before the first of data.</summary>
    public int FirstRow => Titles + (Header is null ? 0 : 1) + Under;
}
