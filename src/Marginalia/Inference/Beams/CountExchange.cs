namespace Marginalia.Inference.Beams;

/// <summary>Gives every process the sparse counts of all. Each sums its own first, so that less is sent.</summary>
internal sealed class CountExchange(Processes processes)
{
    private readonly PathCounts summed = new();
    private readonly PathCounts all = new();
    private (int Rows, CountsByRow Counts)? sorted;

    /// <summary>The result lasts until the next call.</summary>
    public IReadOnlyList<PathCounts> Gather(IReadOnlyList<PathCounts> own, int rows, int columns)
    {
        if (processes.IsAlone)
        {
            return own;
        }

        CountsByRow byRow = sorted?.Rows == rows ? sorted.Value.Counts : new(rows);
        sorted = (rows, byRow);
        byRow.Load(own);
        byRow.WriteSums(columns, summed);

        // The one operation is a sum, so each process fills its own stretch of a list of zeros.
        int[] sizes = new int[processes.Count];
        sizes[processes.Rank] = summed.Count;
        processes.Sum<int>(sizes);
        Span<(int Row, int Cell)> entries = all.Zeros(sizes.Sum());
        summed.Entries.CopyTo(entries[sizes[..processes.Rank].Sum()..]);
        processes.Merge(entries);
        return [all];
    }
}
