using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>Viterbi's recursion for few states, with a piece in each lane of the vectors. A workspace for one thread.</summary>
internal sealed class LanePaths(Chain chain, Observations data)
{
    private readonly LaneSteps layout = new();
    private readonly Arena<double> memory = new();
    private readonly int tiles = Workers.Pieces(chain.States, LaneKernels.TileStates);

    // lanes × states: the weight of the best path to each state at a piece's last step.
    private readonly Matrix<double> ends = Matrix.Zeros<double>(LaneSteps.Width, chain.States);
    private Matrix<double> origins;
    private ReadOnlyMemory<Piece> pieces;

    /// <param name="batch">At most one for each lane, longest first.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(ReadOnlyMemory<Piece> batch)
    {
        pieces = batch;
        layout.Load(data, batch.Span, 1, chain.Densities);
        memory.Reset();
        int width = LaneSteps.Width;
        origins = memory.Take(1, layout.Longest * tiles * width);
        (Matrix<double> table, Matrix<double> other) = (layout.Table(memory, chain.States), layout.Table(memory, chain.States));
        Matrix<double> previous = table.SliceColumns(0, width);
        for (int block = 0; block < layout.Blocks; block++)
        {
            int columns = layout.Columns(block);
            Matrix<double> logs = table.SliceColumns(0, columns);
            layout.Weigh(block, logs);
            WeighEnds(block, logs);

            // No move leads into the first step.
            int skipped = block == 0 ? width : 0;
            int moved = columns - skipped;
            Span<double> pointers = origins[0].Slice(((block * layout.BlockSteps * width) + skipped) * tiles, moved * tiles);
            LaneKernels.Best.Maximise(logs.SliceColumns(skipped, moved), chain.Lanes!.LogMoves, previous, pointers);
            KeepEnds(block, logs);
            previous = logs.SliceColumns(columns - width, width);
            (table, other) = (other, table);
        }
    }

    /// <summary>The weight of a piece's best path, which is minus infinity if it has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogWeight(int lane) => ends[lane, BestEnd(lane)];

    /// <summary>That, and how far behind it each last state is.</summary>
    public Outcome Outcome(int lane)
    {
        double best = LogWeight(lane);
        double[] behind = LogSpace.Zeros(chain.Width);
        for (int state = 0; double.IsFinite(best) && state < chain.States; state++)
        {
            behind[state] = ends[lane, state] - best;
        }

        return new(best, behind);
    }

    /// <summary>Writes each piece's best path, without a last step that it shares.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WritePaths(ReadOnlySpan<ArraySegment<int>> paths)
    {
        // Each step of a path waits for the one after it, so a few steps of every lane are taken in turn.
        const int StepsInTurn = 16;
        ReadOnlySpan<byte> pointers = MemoryMarshal.AsBytes(origins[0]);
        ReadOnlySpan<Piece> all = pieces.Span;
        Span<int> states = stackalloc int[all.Length];
        for (int lane = 0; lane < all.Length; lane++)
        {
            states[lane] = BestEnd(lane);
            if (!all[lane].SharesLast)
            {
                paths[lane].AsSpan()[all[lane].Length - 1] = states[lane];
            }
        }

        for (int top = layout.Longest - 1; top > 0; top -= StepsInTurn)
        {
            for (int lane = 0; lane < all.Length; lane++)
            {
                Span<int> path = paths[lane];
                int state = states[lane];
                for (int step = Math.Min(top, all[lane].Length - 1), end = Math.Max(0, top - StepsInTurn); step > end; step--)
                {
                    path[step - 1] = state = pointers[PlaceOf(step, lane, state)];
                }

                states[lane] = state;
            }
        }
    }

    /// <summary>
    /// How a piece's path would differ if it had to end in another state: [steps before the last, less one][last state], as
    /// far back as those paths differ.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public byte[] Tail(int lane)
    {
        ReadOnlySpan<byte> pointers = MemoryMarshal.AsBytes(origins[0]);
        List<byte> tail = [];
        Span<byte> states = stackalloc byte[chain.States];
        int best = BestEnd(lane);
        for (int state = 0; state < states.Length; state++)
        {
            states[state] = (byte)(double.IsFinite(ends[lane, state]) ? state : best);
        }

        for (int step = pieces.Span[lane].Length - 1; step > 0 && states.ContainsAnyExcept(states[0]); step--)
        {
            foreach (ref byte state in states)
            {
                state = pointers[PlaceOf(step, lane, state)];
            }

            tail.AddRange(states);
        }

        return [.. tail];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int PlaceOf(int step, int lane, int state) =>
        (((((step * tiles) + (state >> 2)) * LaneSteps.Width) + lane) * sizeof(double)) + (state & 3);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int BestEnd(int lane)
    {
        ReadOnlySpan<double> weights = ends[lane];
        int best = 0;
        for (int state = 1; state < weights.Length; state++)
        {
            best = weights[state] > weights[best] ? state : best;
        }

        return best;
    }

    /// <summary>Adds the weights of entering to first steps, and leaves shared last ones unobserved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WeighEnds(int block, Matrix<double> logs)
    {
        ReadOnlySpan<Piece> all = pieces.Span;
        for (int lane = 0; lane < all.Length; lane++)
        {
            if (all[lane].SharesLast && layout.ColumnOf(block, lane, all[lane].Length - 1) is >= 0 and int last)
            {
                LaneSteps.Fill(logs, last, 0);
            }

            for (int state = 0; block == 0 && state < logs.Rows; state++)
            {
                logs[state, lane] += all[lane].LogEntry[state];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepEnds(int block, Matrix<double> logs)
    {
        ReadOnlySpan<Piece> all = pieces.Span;
        for (int lane = 0; lane < all.Length; lane++)
        {
            int last = layout.ColumnOf(block, lane, all[lane].Length - 1);
            for (int state = 0; last >= 0 && state < logs.Rows; state++)
            {
                ends[lane, state] = logs[state, last] + (all[lane].LogExit?[state] ?? 0);
            }
        }
    }
}
