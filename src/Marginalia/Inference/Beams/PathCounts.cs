using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Beams;

/// <summary>
/// A list of small whole counts, each for a row and a column. Whole numbers add up to the same in any order, so threads
/// and processes may share out the work as they like.
/// </summary>
internal sealed class PathCounts
{
    /// <summary>The bits of a count. The column stands above them in the same number.</summary>
    public const int CountBits = 8;

    private (int Row, int Cell)[] entries = new (int, int)[256];

    public int Count { get; private set; }

    public Span<(int Row, int Cell)> Entries => entries.AsSpan(0, Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int row, int column, int count)
    {
        if (Count == entries.Length)
        {
            Array.Resize(ref entries, checked(2 * Count));
        }

        entries[Count++] = (row, (column << CountBits) | count);
    }

    /// <summary>The entries of all processes' lists. Unless a process is alone, they are put in this one.</summary>
    public IReadOnlyList<PathCounts> Gather(IReadOnlyList<PathCounts> own, Processes processes)
    {
        if (processes.IsAlone)
        {
            return own;
        }

        int[] sizes = new int[processes.Count];
        sizes[processes.Rank] = own.Sum(list => list.Count);
        processes.Sum<int>(sizes);
        Count = sizes.Sum();
        Span<(int Row, int Cell)> all = Buffers.Reserve(ref entries, Count);
        all.Clear();
        int next = sizes[..processes.Rank].Sum();
        foreach (PathCounts list in own)
        {
            list.Entries.CopyTo(all[next..]);
            next += list.Count;
        }

        processes.Merge(all);
        return [this];
    }

    public void Clear() => Count = 0;
}
