using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Lays some pieces side by side, one in each lane, and cuts their steps into blocks that fit the cache. A lane that has
/// ended, or has no piece, repeats a step that counts for nothing. A workspace for one thread.
/// </summary>
internal sealed class LaneSteps
{
    // Densities that take so many nanoseconds a step are not found for empty lanes.
    private const double LeastCostToGather = 10;

    private readonly Arena<double> scratch = new();
    private readonly Arena<double> gathered = new();
    private readonly int[] firsts = new int[Width];
    private readonly int[] lasts = new int[Width];
    private int[] indices = [];
    private int direction;
    private int lanes;
    private Densities? densities;

    // If only the latest block's steps in use were taken: how many they are, and their columns. Otherwise zero.
    private int used;
    private int[] usedColumns = [];
    private Observations? data;

    public static int Width { get; } = LaneKernels.Best.Width;

    /// <summary>The steps of the longest piece.</summary>
    public int Longest { get; private set; }

    /// <summary>The steps of a whole block, which are a power of two.</summary>
    public int BlockSteps { get; private set; }

    public int Blocks => Workers.Pieces(Longest, BlockSteps);

    /// <param name="observations">The data.</param>
    /// <param name="pieces">At most one for each lane, longest first.</param>
    /// <param name="way">1 to run forward in time, or -1 to run backward from each piece's first step.</param>
    /// <param name="emissions">The densities of the chain.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(Observations observations, ReadOnlySpan<Piece> pieces, int way, Densities emissions)
    {
        (data, densities, direction) = (observations, emissions, way);
        (lanes, Longest) = (pieces.Length, pieces[0].Length);
        BlockSteps = (emissions.States <= 32 ? 512 : 256) / Width;
        Buffers.Reserve(ref indices, BlockSteps * Width);
        Buffers.Reserve(ref usedColumns, BlockSteps * Width);
        for (int lane = 0; lane < Width; lane++)
        {
            (firsts[lane], lasts[lane]) =
                lane < pieces.Length ? (pieces[lane].First, pieces[lane].Length - 1) : (pieces[0].First, 0);
        }
    }

    /// <summary>Room for a block and one step more. That also keeps the rows from sharing a few cache sets.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix<double> Table(Arena<double> memory, int rows) => memory.Take(rows, (BlockSteps + 1) * Width);

    public int Columns(int block) => Math.Min(BlockSteps, Longest - (block * BlockSteps)) * Width;

    /// <summary>Writes a block's log densities, or with shifts its scaled ones. Labels rule out the other states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Weigh(int block, Matrix<double> table, Span<double> shifts = default)
    {
        Steps steps = Of(block);
        Matrix<double> found = used > 0 ? Gathered(steps.Count) : table;
        if (shifts.IsEmpty)
        {
            densities!.LogsByState(steps, found);
        }
        else
        {
            densities!.ScaledByState(steps, found, shifts[..steps.Count]);
        }

        RuleOut(steps, found, shifts.IsEmpty ? double.NegativeInfinity : 0);
        for (int state = 0; used > 0 && state < table.Rows; state++)
        {
            Span<double> row = table[state];
            row.Clear();
            Spread(found[state], row);
        }

        if (used > 0 && !shifts.IsEmpty)
        {
            Spread(shifts, shifts);
        }
    }

    /// <summary>A block's steps with their posteriors, which last until the next call. Unused columns have zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (Steps Steps, Matrix<double> Posteriors) WithSteps(int block, Matrix<double> posteriors)
    {
        Steps steps = Of(block);
        Matrix<double> kept = used > 0 ? Gathered(steps.Count) : posteriors;
        for (int state = 0; used > 0 && state < kept.Rows; state++)
        {
            Span<double> row = kept[state];
            ReadOnlySpan<double> all = posteriors[state];
            for (int place = 0; place < row.Length; place++)
            {
                row[place] = place < used ? all[usedColumns[place]] : 0;
            }
        }

        return (steps, kept);
    }

    /// <summary>The column of a lane's step in a block, or -1 if that lies in another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ColumnOf(int block, int lane, int step) =>
        step - (block * BlockSteps) is var place && (uint)place < (uint)BlockSteps ? (place * Width) + lane : -1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Fill(Matrix<double> table, int column, double value)
    {
        for (int state = 0; state < table.Rows; state++)
        {
            table[state, column] = value;
        }
    }

    /// <summary>Gives a value to every state that a step's label rules out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RuleOut(Steps steps, Matrix<double> table, double value)
    {
        for (int column = 0; steps.Data.Labels is { } labels && column < steps.Count; column++)
        {
            if (labels[steps[column]] is >= 0 and int label)
            {
                double kept = table[label, column];
                Fill(table, column, value);
                table[label, column] = kept;
            }
        }
    }

    /// <summary>The steps of the data that a block's columns stand for, or only those in use if they are few.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Steps Of(int block)
    {
        (int first, int columns) = (block * BlockSteps, Columns(block));
        used = 0;
        if (densities!.StepCost >= LeastCostToGather && 3 * ColumnsInUse(first, columns / Width) <= 2 * columns)
        {
            return OfUsed(first, columns / Width);
        }

        Span<int> all = indices;
        for (int lane = 0; lane < Width; lane += Vector128<int>.Count)
        {
            (Vector128<int> start, Vector128<int> last) = (Vector128.Create(firsts, lane), Vector128.Create(lasts, lane));
            Vector128<int> step = Vector128.Create(first);
            for (int column = lane; column < columns; column += Width, step += Vector128<int>.One)
            {
                (start + (Vector128.Min(step, last) * direction)).CopyTo(all[column..]);
            }
        }

        return new Steps(data!, indices.AsMemory(0, columns), scratch);
    }

    private int ColumnsInUse(int first, int steps)
    {
        int count = 0;
        for (int lane = 0; lane < lanes; lane++)
        {
            count += Math.Clamp(lasts[lane] + 1 - first, 0, steps);
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Steps OfUsed(int first, int steps)
    {
        for (int step = first; step < first + steps; step++)
        {
            for (int lane = 0; lane < lanes && step <= lasts[lane]; lane++, used++)
            {
                indices[used] = firsts[lane] + (step * direction);
                usedColumns[used] = ((step - first) * Width) + lane;
            }
        }

        int count = Workers.Pieces(used, Width) * Width;
        indices.AsSpan(used..count).Fill(indices[0]);
        return new Steps(data!, indices.AsMemory(0, count), scratch);
    }

    private Matrix<double> Gathered(int columns)
    {
        gathered.Reset();
        return Table(gathered, densities!.States).SliceColumns(0, columns);
    }

    /// <summary>Moves the entries of the steps in use to their columns. The two may be one span.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Spread(ReadOnlySpan<double> entries, Span<double> columns)
    {
        for (int place = used - 1; place >= 0; place--)
        {
            columns[usedColumns[place]] = entries[place];
        }
    }
}
