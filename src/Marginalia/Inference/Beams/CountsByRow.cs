using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Beams;

/// <summary>The cells of some <see cref="PathCounts"/>, sorted by row. Reusable.</summary>
internal sealed class CountsByRow(int rows)
{
    private int[] firsts = [];
    private int[] cells = [];

    public ReadOnlySpan<int> this[int row] => cells.AsSpan(firsts[row]..firsts[row + 1]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(IReadOnlyList<PathCounts> lists)
    {
        // A counting sort. Each row's place runs one ahead, so that it ends as the next row's first.
        Span<int> places = Buffers.Reserve(ref firsts, rows + 2);
        places.Clear();
        foreach (PathCounts list in lists)
        {
            foreach ((int row, _) in list.Entries)
            {
                places[row + 2]++;
            }
        }

        for (int row = 2; row < places.Length; row++)
        {
            places[row] += places[row - 1];
        }

        Span<int> sorted = Buffers.Reserve(ref cells, places[^1]);
        foreach (PathCounts list in lists)
        {
            foreach ((int row, int cell) in list.Entries)
            {
                sorted[places[row + 1]++] = cell;
            }
        }
    }

    /// <summary>Lists each row and column once, with the sum of its counts, or more often if that is too large for one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteSums(int columns, PathCounts result)
    {
        int[] sums = new int[columns];
        result.Clear();
        for (int row = 0; row < rows; row++)
        {
            foreach (int cell in this[row])
            {
                sums[cell >> PathCounts.CountBits] += cell & PathCounts.MostCount;
            }

            foreach (int cell in this[row])
            {
                for (ref int sum = ref sums[cell >> PathCounts.CountBits]; sum > 0; sum -= Math.Min(sum, PathCounts.MostCount))
                {
                    result.Add(row, cell >> PathCounts.CountBits, Math.Min(sum, PathCounts.MostCount));
                }
            }
        }
    }
}
