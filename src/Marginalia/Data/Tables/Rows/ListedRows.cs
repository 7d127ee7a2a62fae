namespace Marginalia.Data;

/// <summary>Rows that some other reader has already cut into cells.</summary>
internal sealed class ListedRows : RowSource
{
    private const int CellsInPreview = 200_000;
    private const int FewestInPreview = 8;

    private readonly IEnumerator<(int Line, string[] Cells)> rows;
    private readonly Queue<(int Line, string[] Cells)> previewed = [];

    /// <param name="name">What messages call the file.</param>
    /// <param name="rows">Each row with its number. Empty cells at its end may be left off.</param>
    /// <param name="mostPreviewed">How many rows can be had without waiting.</param>
    public ListedRows(string name, IEnumerable<(int Line, string[] Cells)> rows, int mostPreviewed = RowsInPreview)
        : base(name)
    {
        this.rows = rows.GetEnumerator();
        long cells = 0;
        while (previewed.Count < mostPreviewed && (cells < CellsInPreview || previewed.Count < FewestInPreview)
            && this.rows.MoveNext())
        {
            previewed.Enqueue(this.rows.Current);
            cells += this.rows.Current.Cells.Length;
        }

        int width = previewed.Select(row => row.Cells.Length).DefaultIfEmpty().Max();
        Preview = [.. previewed.Select(row => row.Cells.All(string.IsNullOrWhiteSpace)
            ? []
            : row.Cells.Select(cell => cell.Trim()).Concat(Enumerable.Repeat("", width - row.Cells.Length)).ToArray())];
    }

    /// <summary>A list as one cell. Among single words, a name such as "New York" stays one token, with an underscore.</summary>
    public static string Join(IReadOnlyList<string> entries)
    {
        const int MostWordsInToken = 5;
        static int Words(string entry) => 1 + entry.AsSpan().Trim().Count(' ');
        bool areTokens = entries.Any(entry => Words(entry) == 1) && entries.All(entry => Words(entry) <= MostWordsInToken);
        return string.Join(' ', areTokens ? entries.Select(entry => entry.Trim().Replace(' ', '_')) : entries).Trim();
    }

    public override bool TryRead(TableCells cells)
    {
        if (!previewed.TryDequeue(out (int Line, string[] Cells) row))
        {
            if (!rows.MoveNext())
            {
                return false;
            }

            row = rows.Current;
        }

        cells.Clear();
        cells.Line = row.Line;
        foreach (string cell in row.Cells)
        {
            cells.Add(cells.Length + (long)cell.Length <= MaxRowLength ? cell : throw TooLong(row.Line));
        }

        return true;
    }

    public override void Dispose()
    {
        rows.Dispose();
        base.Dispose();
    }
}
