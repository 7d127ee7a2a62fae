using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;
using static Marginalia.Inference.Beams.BlockTable;

namespace Marginalia.Inference.Beams;

// The way back through the survivors.
internal sealed unsafe partial class BeamChain
{
    private Matrix<float> turnedOrigins;
    private int[] paths = [];
    private float[] choices = [];

    /// <summary>
    /// After <see cref="Forward"/>, draws paths through the survivors and tallies their moves and emissions. The paths
    /// that share a state share one draw, spread evenly over its origins, which leaves far less noise than separate draws.
    /// </summary>
    /// <param name="names">What to call each step's symbol in the tally.</param>
    /// <param name="count">The number of paths.</param>
    /// <param name="random">The draws.</param>
    /// <param name="moved">Gets (state left, state entered, paths).</param>
    /// <param name="emitted">Gets (name, state, paths).</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SampleBackward(ReadOnlySpan<int> names, int count, ref RandomStream random, PathCounts moved, PathCounts emitted)
    {
        int length = names.Length;
        Span<int> through = Buffers.Reserve(ref paths, firsts[length + 1]);
        through.Clear();
        Span<float> last = Buffers.Reserve(ref choices, firsts[length + 1] - firsts[length] + BlockSize)[..^BlockSize];
        for (int place = 0; place < last.Length; place++)
        {
            last[place] = weights[firsts[length] + place] + (place > 0 ? last[place - 1] : 0);
        }

        Spread(last, last[^1], count, ref random, through[firsts[length]..]);
        for (int step = length; step > 0; step--)
        {
            int first = firsts[step - 1];
            int origins = firsts[step] - first;
            float* turned = TurnOrigins(first, origins);
            Span<float> shares = Buffers.Reserve(ref choices, origins + BlockSize);
            for (int survivor = firsts[step]; survivor < firsts[step + 1]; survivor++)
            {
                if (through[survivor] > 0)
                {
                    int state = states[survivor];
                    emitted.Add(names[step - 1], state, through[survivor]);
                    float total = WeighOrigins(first, origins, turned, state, shares);
                    Spread(shares[..origins], total, through[survivor], ref random, through[first..], (moved, first, state));
                }
            }
        }
    }

    /// <summary>Lays the origins' rows of the left factor across the lanes, 16 at a time, and adds a line for the rest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float* TurnOrigins(int first, int origins)
    {
        int rank = moves.Rank;
        int groups = Workers.Pieces(origins, BlockSize);
        if (turnedOrigins.Rows < groups * (rank + 1))
        {
            turnedOrigins = Matrix.Zeros<float>(2 * groups * (rank + 1), BlockSize);
        }

        float* turned = Address(turnedOrigins, 0);
        float** rows = stackalloc float*[BlockSize];
        for (int group = 0; group < groups; group++)
        {
            float* lines = turned + (group * (rank + 1) * BlockSize);
            int count = Math.Min(BlockSize, origins - (group * BlockSize));
            for (int lane = 0; lane < BlockSize; lane++)
            {
                rows[lane] = Address(moves.Left, states[first + (group * BlockSize) + Math.Min(lane, count - 1)]);
            }

            for (int lane = 0; lane < count; lane += 4)
            {
                Lanes.TurnFourRows(rows + lane, rank, lines + lane);
            }

            Vector512<float> even = default, odd = default;
            ReadOnlySpan<float> shares = moves.RankShares;
            for (int place = 0; place < rank; place += 2)
            {
                even = MultiplyAdd(shares[place], lines + (place * BlockSize), even);
                odd = MultiplyAdd(shares[place + 1], lines + ((place + 1) * BlockSize), odd);
            }

            (even + odd).Store(lines + (rank * BlockSize));
        }

        return turned;
    }

    /// <summary>Writes each origin's weight times its move into a state, and returns their sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float WeighOrigins(int first, int origins, float* turned, int state, Span<float> shares)
    {
        for (int origin = 0; origin < origins; origin += BlockSize, turned += (moves.Rank + 1) * BlockSize)
        {
            moves.LowRankColumn(turned, state).StoreUnsafe(ref shares[origin]);
        }

        ReadOnlySpan<RowLines> rows = rowLines.AsSpan(first, origins);
        ReadOnlySpan<float> beam = weights.AsSpan(first, origins);
        float total = 0;
        for (int origin = 0; origin < rows.Length; origin++)
        {
            total += beam[origin] * (shares[origin] + Lanes.Widen(rows[origin][state >> 4][state & (BlockSize - 1)]));
            shares[origin] = total;
        }

        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Above(Vector512<int> counts, int bar) =>
        Vector512.GreaterThan(counts, Vector512.Create(bar)).ExtractMostSignificantBits();

    // Systematic sampling: the paths stand at equal distances along a running sum of weights.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Spread(
        ReadOnlySpan<float> sums,
        float total,
        int count,
        ref RandomStream random,
        Span<int> through,
        (PathCounts? Counts, int First, int Entered) move = default)
    {
        var offset = Vector512.Create((random.NextBits() >> 40) * (1f / (1 << 24)));
        int* reached = (int*)Address(scratch, 0);
        int given = 0;
        for (int first = 0; given < count; first += BlockSize)
        {
            // The last weight takes whatever rounding has left over.
            Vector512<float> position = (Vector512.LoadUnsafe(in sums[first]) * (count / total)) + offset;
            Vector512<int> upTo = Vector512.ConditionalSelect(
                Vector512.LessThan(Vector512<int>.Indices, Vector512.Create(sums.Length - 1 - first)),
                Vector512.Min(Vector512.ConvertToInt32Native(position), Vector512.Create(count)),
                Vector512.Create(count));
            upTo.Store(reached);
            for (ulong more = Above(upTo, given); more != 0; more = Above(upTo, given))
            {
                int lane = BitOperations.TrailingZeroCount(more);
                through[first + lane] += reached[lane] - given;
                move.Counts?.Add(states[move.First + first + lane], move.Entered, reached[lane] - given);
                given = reached[lane];
            }
        }
    }
}
