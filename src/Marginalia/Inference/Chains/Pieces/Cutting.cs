using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>Which of some sequences a pass takes whole, and where it cuts the others. It depends on the problem alone.</summary>
internal sealed class Cutting
{
    private const int ShortestInRows = 256;
    private const int ShortestInLanes = 64;
    private const int LongestPiece = 1024;

    // The pieces that fill the widest lanes.
    private const int Lanes = 16;

    private readonly int[] offsets;
    private readonly int[] items;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cutting(Chain chain, Observations data, int[] items)
    {
        (Chain, offsets, this.items) = (chain, data.Offsets, items);
        int length = !chain.HasLanes
            ? Math.Clamp((1 << 17) / chain.Width, ShortestInRows, LongestPiece)
            : LengthInLanes(chain, data.StepsIn(items));
        int longestWhole = (chain.HasLanes ? 2 : 4) * length;
        (int[] whole, int uncut) = (new int[items.Length], 0);
        List<Stretch> stretches = [];
        for (int place = 0; place < items.Length; place++)
        {
            (int first, long gaps) = (offsets[items[place]], data.Length(items[place]) - 1);
            if (gaps < longestWhole)
            {
                whole[uncut++] = place;
                continue;
            }

            for (int cut = 0, count = Workers.Pieces((int)gaps, length); cut < count; cut++)
            {
                (int from, int to) = ((int)(gaps * cut / count), (int)(gaps * (cut + 1) / count));
                stretches.Add(new(first + from, first + to, place, Opens: cut == 0, Closes: cut == count - 1));
            }
        }

        (Whole, Stretches) = (uncut == whole.Length ? whole : whole[..uncut], [.. stretches]);
    }

    public Chain Chain { get; }

    /// <summary>The places among the items of the sequences that are not cut.</summary>
    public int[] Whole { get; }

    /// <summary>The parts of the others, in order.</summary>
    public Stretch[] Stretches { get; }

    /// <summary>Some pieces' numbers, from the longest down, and each one's length by its number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (int[] Order, int[] Lengths) LongestFirst(int count, Func<int, Piece> pieceOf)
    {
        (int[] order, int[] lengths) = (new int[count], new int[count]);
        (int longest, bool isSorted) = (0, true);
        for (int number = 0; number < count; number++)
        {
            (order[number], lengths[number]) = (number, pieceOf(number).Length);
            longest = Math.Max(longest, lengths[number]);
            isSorted &= number == 0 || lengths[number] <= lengths[number - 1];
        }

        if (isSorted)
        {
            return (order, lengths);
        }

        // No piece is long, so they are sorted by counting.
        int[] places = new int[longest + 2];
        foreach (int length in lengths)
        {
            places[longest - length + 1]++;
        }

        for (int rank = 1; rank < places.Length; rank++)
        {
            places[rank] += places[rank - 1];
        }

        for (int number = 0; number < count; number++)
        {
            order[places[longest - lengths[number]]++] = number;
        }

        return (order, lengths);
    }

    /// <summary>The steps of its sequence that lie before a stretch, or for a direction of -1 after it.</summary>
    public int StepsBefore(Stretch stretch, int direction) => direction > 0
        ? stretch.First - offsets[items[stretch.Place]]
        : offsets[items[stretch.Place] + 1] - 1 - stretch.Last;

    /// <summary>The whole sequence at a place among the items.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Piece PieceOf(int place) =>
        new(offsets[items[place]], offsets[items[place] + 1] - offsets[items[place]], Chain.LogStart, Chain.LogFinal);

    private static int LengthInLanes(Chain chain, int steps)
    {
        // Lanes want to be full, and in an even number of batches if there are several.
        int batches = steps <= Lanes * LongestPiece ? 1 : 2 * Workers.Pieces(steps, 2 * Lanes * LongestPiece);
        int filling = Workers.Pieces(steps, batches * Lanes);

        // Each cut saves steps of the recursion, which cost the same with empty lanes, and adds the densities of its windows.
        double recursion = 40 + (chain.States * (8.0 + chain.States));
        double balanced = Math.Sqrt(steps / recursion * Sweep.UsualWindow * chain.Densities.StepCost);
        return (int)Math.Clamp(Math.Max(filling, balanced), ShortestInLanes, LongestPiece);
    }

    /// <summary>A part of a long sequence, which shares a step with each neighbour.</summary>
    /// <param name="First">Its first step in the data.</param>
    /// <param name="Last">Its last.</param>
    /// <param name="Place">The sequence's place among the items.</param>
    /// <param name="Opens">Whether it is the sequence's first part.</param>
    /// <param name="Closes">Whether it is the last.</param>
    internal readonly record struct Stretch(int First, int Last, int Place, bool Opens, bool Closes)
    {
        public int Length => Last - First + 1;
    }
}
