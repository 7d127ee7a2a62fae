using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>The logarithms of a chain's moves, as the queries about whole paths read them. Thread-safe.</summary>
internal abstract class LogMoves
{
    public static LogMoves Of(Chain chain) => chain.SparseMoves is { } moves
        ? new SparseLogMoves(moves)
        : new DenseLogMoves(
            Matrix.OfRows([.. Enumerable.Range(0, chain.Stride).Select(node => LogSpace.Of<double>(chain.MovesFrom(node)))]));

    /// <summary>Raises each peak to the best of logs[from] + log move[from, node].</summary>
    public abstract void RaisePeaks(ReadOnlySpan<double> logs, Span<double> peaks, Arena<double> memory);

    /// <summary>Writes the logarithm of the move from each first-level node into one node.</summary>
    public abstract void Into(int node, Span<double> logs);
}

internal sealed class DenseLogMoves(Matrix<double> table) : LogMoves
{
    public Matrix<double> Table => table;

    public override void RaisePeaks(ReadOnlySpan<double> logs, Span<double> peaks, Arena<double> memory)
    {
        for (int from = 0; from < logs.Length; from++)
        {
            if (logs[from] > double.NegativeInfinity)
            {
                Kernels<double>.Best.RaisePeaks(table[from], logs[from], peaks);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Into(int node, Span<double> logs)
    {
        for (int from = 0; from < logs.Length; from++)
        {
            logs[from] = table[from, node];
        }
    }
}

/// <summary>
/// The same, exactly, for moves that are sparse plus low rank. Every sparse entry is tried. For the other moves, whole rows are
/// worked out from the likeliest state down, until the rest are bound to lose: none can reach a node with more than
/// Σ_c max_i (weight[i] left[i, c]) right[c, node].
/// </summary>
internal sealed class SparseLogMoves : LogMoves
{
    private const int RowsAtOnce = 24;
    private readonly SparseLowRank<double> moves;
    private readonly Matrix<double> logLeft;

    // The whole move at each sparse entry.
    private readonly double[] logEntries;

    public SparseLogMoves(SparseLowRank<double> moves)
    {
        this.moves = moves;
        logLeft = Matrix.Of(moves.Rows, moves.Rank, (state, rank) => Math.Log(moves.Left[state, rank]));
        logEntries = new double[moves.Sparse.Starts[^1]];
        Matrix<double> byTarget = Matrix.Copy(moves.Right.Transposed);
        Workers.ForRows(moves.Rows, 1 << 12, moves.Sparse, (sparse, from) =>
        {
            ReadOnlySpan<int> targets = sparse.ColumnsOf(from);
            for (int entry = 0; entry < targets.Length; entry++)
            {
                double lowRank = Kernels<double>.Best.Dot(moves.Left[from], byTarget[targets[entry]]);
                logEntries[sparse.Starts[from] + entry] = Math.Log(sparse.ValuesOf(from)[entry] + lowRank);
            }
        });
    }

    public override void RaisePeaks(ReadOnlySpan<double> logs, Span<double> peaks, Arena<double> memory)
    {
        double[] costs = [.. logs.ToArray().Select(log => -log)];
        int[] order = [.. Enumerable.Range(0, logs.Length)];
        Array.Sort(costs, order);
        int possible = costs.Count(double.IsFinite);
        foreach (int from in order.AsSpan(0, possible))
        {
            RaiseBySparse(from, logs[from], peaks);
        }

        for (int done = 0, nextBound = 0; done < possible; done += RowsAtOnce)
        {
            if (done > nextBound)
            {
                if (AllLose(order.AsSpan(done..possible), logs, peaks))
                {
                    return;
                }

                nextBound = done * 3 / 2;
            }

            memory.Reset();
            ReadOnlySpan<int> some = order.AsSpan(done, Math.Min(RowsAtOnce, possible - done));
            Matrix<double> rows = memory.Take(some.Length, moves.Columns);
            moves.SomeRows(some, rows, memory);
            for (int place = 0; place < some.Length; place++)
            {
                TensorPrimitives.Log(rows[place], rows[place]);
                Kernels<double>.Best.RaisePeaks(rows[place], logs[some[place]], peaks[..moves.Columns]);
            }
        }
    }

    public override void Into(int node, Span<double> logs)
    {
        logs.Clear();
        if (node < moves.Columns)
        {
            moves.Column(node, logs);
        }

        TensorPrimitives.Log(logs, logs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RaiseBySparse(int from, double log, Span<double> peaks)
    {
        ReadOnlySpan<int> targets = moves.Sparse.ColumnsOf(from);
        ReadOnlySpan<double> entries = logEntries.AsSpan(moves.Sparse.Starts[from], targets.Length);
        for (int entry = 0; entry < targets.Length; entry++)
        {
            peaks[targets[entry]] = double.MaxNative(peaks[targets[entry]], log + entries[entry]);
        }
    }

    private bool AllLose(ReadOnlySpan<int> states, ReadOnlySpan<double> logs, ReadOnlySpan<double> peaks)
    {
        double[] ranks = LogSpace.Zeros(moves.Rank);
        foreach (int state in states)
        {
            Kernels<double>.Best.RaisePeaks(logLeft[state], logs[state], ranks);
        }

        double[] bounds = LogSpace.Multiply<double>(ranks, moves.Right);
        return !Kernels<double>.Best.AnyBelow(peaks[..bounds.Length], 1, bounds);
    }
}
