using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;
using static Marginalia.Inference.Beams.BlockTable;

namespace Marginalia.Inference.Beams;

/// <summary>The shares of a step's weight below which a block, and then a state, survives only by chance.</summary>
internal readonly record struct BeamShares(float Block, float State);

/// <summary>
/// Forward filtering and backward sampling over the few states that matter at each step; a workspace for one thread.
/// A step first weighs whole blocks of states, by the product of their transition and emission sums, and then works out
/// the states of the blocks that survive. Whatever has a share p below the threshold survives with chance p / threshold
/// and is divided by that chance, so that every forward weight is unbiased (Fu, Cunningham and Lapata 2022).
/// </summary>
/// <param name="moves">(states + 1) × states, with the start in the last row.</param>
/// <param name="words">symbols × states: p(symbol | state).</param>
internal sealed unsafe partial class BeamChain(BlockTable moves, BlockTable words)
{
    private const int UniformCount = 1 << 13;
    private static readonly float[] Uniforms = DrawUniforms();

    private readonly Arena<float> memory = new();
    private Matrix<float> scratch;
    private int[] blocks = [];

    // The survivors of every step, end to end, after the start.
    private int[] firsts = [];
    private int[] states = new int[256];
    private float[] weights = new float[256];
    private RowLines[] rowLines = new RowLines[256];

    /// <summary>Filters a sequence, and returns an estimate of its log-likelihood: minus infinity if no state survived.</summary>
    public double Forward(ReadOnlySpan<int> symbols, BeamShares shares, ref RandomStream random)
    {
        Begin(symbols.Length);
        double logLikelihood = 0;
        for (int step = 0; step < symbols.Length && double.IsFinite(logLikelihood); step++)
        {
            ulong bits = random.NextBits();
            int chosen = ChooseBlocks(step, symbols[step], shares.Block, (int)(bits >> 40));
            logLikelihood += MathF.Log(ChooseStates(step, symbols[step], chosen, shares.State, (int)(bits & 0xFFFFFF)));
        }

        return logLikelihood;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float* Address(in Matrix<float> pinned, int row) =>
        (float*)Unsafe.AsPointer(ref pinned.Origin) + ((nint)row * pinned.Stride);

    private static float[] DrawUniforms()
    {
        // Evenly spaced values in a random order, and never zero, so that a weight of zero cannot survive.
        float[] values = [.. Enumerable.Range(0, UniformCount).Select(place => (place + 0.5f) / UniformCount)];
        new RandomStream(0).Shuffle<float>(values);
        return [.. values, .. values[..BlockSize]];
    }

    /// <summary>A bit for each lane whose weight passes the threshold times a uniform number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Survivors(Vector512<float> line, float threshold, int draw)
    {
        var uniform = Vector512.LoadUnsafe(ref MemoryMarshal.GetArrayDataReference(Uniforms), (nuint)(draw & (UniformCount - 1)));
        return (uint)Vector512.GreaterThan(line, uniform * threshold).ExtractMostSignificantBits();
    }

    // The heaviest always survives, so the threshold is never above it.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Threshold(float share, float total, Vector512<float> peaks)
    {
        Vector256<float> half = Vector256.MaxNative(peaks.GetLower(), peaks.GetUpper());
        Vector128<float> quarter = Vector128.MaxNative(half.GetLower(), half.GetUpper());
        float peak = float.MaxNative(float.MaxNative(quarter[0], quarter[1]), float.MaxNative(quarter[2], quarter[3]));
        return float.MinNative(share * total, peak);
    }

    private void Begin(int length)
    {
        int width = Math.Max(moves.Blocks * BlockSize, Math.Max(moves.Rank, words.Rank) + BlockSize);
        if (scratch.Columns < width)
        {
            memory.Reset();
            scratch = memory.Take(4, width);
            blocks = new int[width];
        }

        Buffers.Reserve(ref firsts, length + 2);
        (firsts[0], firsts[1]) = (0, 1);
        (states[0], weights[0], rowLines[0]) = (moves.Left.Rows - 1, 1, moves.LinesOf(moves.Left.Rows - 1));
    }

    /// <summary>The beam's weights times its rows of a matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Mix(int step, in Matrix<float> matrix, float* result)
    {
        ReadOnlySpan<int> rows = states.AsSpan(firsts[step]..firsts[step + 1]);
        ReadOnlySpan<float> beam = weights.AsSpan(firsts[step], rows.Length);
        nint stride = matrix.Stride;
        float* origin = Address(matrix, 0);
        float* end = origin + matrix.Columns;
        for (; origin + (4 * BlockSize) <= end; origin += 4 * BlockSize, result += 4 * BlockSize)
        {
            Vector512<float> a = default, b = default, c = default, d = default;
            for (int place = 0; place < rows.Length; place++)
            {
                float* row = origin + (rows[place] * stride);
                a = MultiplyAdd(beam[place], row, a);
                b = MultiplyAdd(beam[place], row + BlockSize, b);
                c = MultiplyAdd(beam[place], row + (2 * BlockSize), c);
                d = MultiplyAdd(beam[place], row + (3 * BlockSize), d);
            }

            a.Store(result);
            b.Store(result + BlockSize);
            c.Store(result + (2 * BlockSize));
            d.Store(result + (3 * BlockSize));
        }

        for (; origin < end; origin += BlockSize, result += BlockSize)
        {
            Vector512<float> sum = default;
            for (int place = 0; place < rows.Length; place++)
            {
                sum = MultiplyAdd(beam[place], origin + (rows[place] * stride), sum);
            }

            sum.Store(result);
        }
    }

    /// <summary>Copies a weight for each rank, and adds the one for the rest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddRest(float* ranks, ReadOnlySpan<float> shares, float* result)
    {
        Vector512<float> sum = default;
        for (int first = 0; first < shares.Length; first += BlockSize)
        {
            var line = Vector512.Load(ranks + first);
            line.Store(result + first);
            sum += line * Vector512.LoadUnsafe(in shares[first]);
        }

        result[shares.Length] = Vector512.Sum(sum);
    }

    /// <summary>Lists the blocks that survive, and leaves one over the chance of each in the first row of scratch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ChooseBlocks(int step, int symbol, float share, int draw)
    {
        Span<float> guesses = scratch[0];
        ref float guess = ref guesses[0];
        ref float emitted = ref words.BlockSums[symbol, 0];
        Mix(step, moves.BlockSums, Address(scratch, 0));
        int width = moves.BlockSums.Columns;
        Vector512<float> sums = default, peaks = default;
        for (nuint first = 0; first < (nuint)width; first += BlockSize)
        {
            Vector512<float> line = Vector512.LoadUnsafe(ref guess, first) * Vector512.LoadUnsafe(ref emitted, first);
            line.StoreUnsafe(ref guess, first);
            sums += line;
            peaks = Vector512.MaxNative(peaks, line);
        }

        float threshold = Threshold(share, Vector512.Sum(sums), peaks);
        int count = 0;
        for (int first = 0; first < width; first += BlockSize)
        {
            uint survivors = Survivors(Vector512.LoadUnsafe(ref guess, (nuint)first), threshold, draw + first);
            for (; survivors != 0; survivors &= survivors - 1)
            {
                int block = first + BitOperations.TrailingZeroCount(survivors);
                guesses[count] = float.MaxNative(1, threshold / guesses[block]);
                blocks[count++] = block;
            }
        }

        return count;
    }

    /// <summary>Adds the step's survivors to the beam, and returns their weight before it is normalised.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float ChooseStates(int step, int symbol, int chosen, float share, int draw)
    {
        ReadOnlySpan<RowLines> origins = rowLines.AsSpan(firsts[step]..firsts[step + 1]);
        ReadOnlySpan<float> beam = weights.AsSpan(firsts[step], origins.Length);
        float* boosts = Address(scratch, 0);
        float* joint = Address(scratch, 1);
        float* ranks = Address(scratch, 2);
        float* wordRanks = Address(scratch, 3);
        RowLines word = words.LinesOf(symbol);
        Prefetch(origins, chosen);
        Prefetch([word], chosen);
        Mix(step, moves.Left, ranks);
        AddRest(ranks, moves.RankShares, ranks);
        AddRest(Address(words.Left, symbol), words.RankShares, wordRanks);
        Vector512<float> sums = default, peaks = default;
        for (int place = 0; place < chosen; place++)
        {
            int block = blocks[place];
            Vector512<float> predicted = moves.LowRankLine(ranks, block);
            for (int origin = 0; origin < origins.Length; origin++)
            {
                predicted += beam[origin] * Lanes.Widen(origins[origin][block]);
            }

            Vector512<float> line = predicted * (Lanes.Widen(word[block]) + words.LowRankLine(wordRanks, block)) * boosts[place];
            line.Store(joint + (place * BlockSize));
            sums += line;
            peaks = Vector512.MaxNative(peaks, line);
        }

        float total = Vector512.Sum(sums);
        Keep(step, chosen, Threshold(share, total, peaks), draw);
        return total;
    }

    // The lines are scattered over many megabytes, and waiting for each in turn would be most of a step's time.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Prefetch(ReadOnlySpan<RowLines> rows, int chosen)
    {
        ReadOnlySpan<int> wanted = blocks.AsSpan(0, chosen);
        foreach (RowLines row in rows)
        {
            foreach (int block in wanted)
            {
                Lanes.Prefetch(row[block]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Keep(int step, int chosen, float threshold, int draw)
    {
        int next = firsts[step + 1];
        if (next + (chosen * BlockSize) > states.Length)
        {
            Array.Resize(ref states, checked(2 * (next + (chosen * BlockSize))));
            Array.Resize(ref weights, states.Length);
            Array.Resize(ref rowLines, states.Length);
        }

        Span<float> joint = scratch[1];
        float total = 0;
        for (int place = 0; place < chosen; place++)
        {
            int first = place * BlockSize;
            uint survivors = Survivors(Vector512.LoadUnsafe(ref joint[first]), threshold, draw + first);
            for (; survivors != 0; survivors &= survivors - 1)
            {
                int lane = BitOperations.TrailingZeroCount(survivors);
                states[next] = (blocks[place] * BlockSize) + lane;
                rowLines[next] = moves.LinesOf(states[next]);
                weights[next] = float.MaxNative(threshold, joint[first + lane]);
                total += weights[next++];
            }
        }

        firsts[step + 2] = next;
        foreach (ref float weight in weights.AsSpan(firsts[step + 1]..next))
        {
            weight /= total;
        }
    }
}
