using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Beams;

/// <summary>
/// A list of whole counts, each for a row and a column. Whole numbers add up to the same in any order, so threads
/// and processes may share out the work as they like.
/// </summary>
internal sealed class PathCounts
{
    /// <summary>The bits of a count. The column stands above them in the same number.</summary>
    public const int CountBits = 14;

    public const int MostCount = (1 << CountBits) - 1;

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

    /// <summary>Replaces the entries with so many zeros, for the caller to fill.</summary>
    public Span<(int Row, int Cell)> Zeros(int count)
    {
        Count = count;
        Buffers.Reserve(ref entries, count).Clear();
        return Entries;
    }

    public void Clear() => Count = 0;
}
