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
    private readonly Arena<double> scratch = new();
    private readonly int[] firsts = new int[Width];
    private readonly int[] lasts = new int[Width];
    private int[] indices = [];
    private int direction;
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
    /// <param name="states">The states of the chain.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(Observations observations, ReadOnlySpan<Piece> pieces, int way, int states)
    {
        (data, direction, Longest) = (observations, way, pieces[0].Length);
        BlockSteps = (states <= 32 ? 512 : 256) / Width;
        Buffers.Reserve(ref indices, BlockSteps * Width);
        for (int lane = 0; lane < Width; lane++)
        {
            (firsts[lane], lasts[lane]) =
                lane < pieces.Length ? (pieces[lane].First, pieces[lane].Length - 1) : (pieces[0].First, 0);
        }
    }

    /// <summary>Room for a block and one step more. That also keeps the rows from sharing a few cache sets.</summary>
    public Matrix<double> Table(Arena<double> memory, int rows) => memory.Take(rows, (BlockSteps + 1) * Width);

    /// <summary>The steps of the data that a block's columns stand for. They last until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Steps Of(int block)
    {
        int first = block * BlockSteps;
        int columns = Math.Min(BlockSteps, Longest - first) * Width;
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

    /// <summary>The column of a lane's step in a block, or -1 if that lies in another.</summary>
    public int ColumnOf(int block, int lane, int step) =>
        step - (block * BlockSteps) is var place && (uint)place < (uint)BlockSteps ? (place * Width) + lane : -1;

    public static void Fill(Matrix<double> table, int column, double value)
    {
        for (int state = 0; state < table.Rows; state++)
        {
            table[state, column] = value;
        }
    }

    /// <summary>Gives a value to every state that a step's label rules out.</summary>
    public static void RuleOut(Steps steps, Matrix<double> table, double value)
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
}
