using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>
/// The recursions of <see cref="ForwardBackward{T}"/> for few states, with a piece in each lane of the vectors. Densities,
/// recursion and statistics take turns on one block of steps while it is in cache. A piece that underflow may have changed is
/// left out, for <see cref="PieceBatch"/>. A workspace for one thread.
/// </summary>
internal sealed class LaneBatch : IPieceResults
{
    private readonly LaneKernels kernels = LaneKernels.Best;
    private readonly LaneSteps layout = new();
    private readonly Arena<double> memory = new();
    private readonly List<LaneBlock> blocks = [];
    private readonly LaneTotals totals = new(Matrix.Zeros<double>(LaneTotals.Rows, LaneSteps.Width));
    private (Chain Chain, ReadOnlyMemory<Piece> Pieces) job;
    private (double[]? Logs, double[] Weights, double Peak) scaled = (null, [], 0);
    private double[] start = [];

    // Each is states × lanes. The joints of a piece's last step, or the one before if it is shared and smoothed.
    private Matrix<double> lastJoints;
    private Matrix<double> secondMessages;

    // The logarithm of the factor that a shared last step gave to each lane's weight, if it was observed.
    private readonly double[] lastLogs = new double[LaneSteps.Width];

    /// <inheritdoc cref="PieceBatch.Run"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Chain chain, Observations data, ReadOnlyMemory<Piece> pieces, int direction, bool keepSteps)
    {
        job = (chain, pieces);
        layout.Load(data, pieces.Span, direction, chain.Densities);
        memory.Reset();
        blocks.Clear();
        lastJoints = memory.Take(chain.States, LaneSteps.Width);
        Matrix<double> previous = Open(pieces.Span);
        Span<double> shifts = layout.Table(memory, 1)[0];
        LaneMoves moves = direction > 0 ? chain.Lanes!.Onward : chain.Lanes!.Back;
        for (int number = 0; number < layout.Blocks; number++)
        {
            int columns = layout.Columns(number);
            LaneBlock block = NewBlock(number, columns, keepSteps);
            layout.Weigh(number, block.Densities, shifts);
            WeighEnds(number, block.Densities, shifts);
            kernels.Forward(in block, in moves, previous, shifts[..columns], totals);
            KeepEnds(number, in block, shifts);
            previous = block.Joints.SliceColumns(columns - LaneSteps.Width, LaneSteps.Width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool IsDoubtful(int index) => totals.Doubts[index] != 0 || !double.IsFinite(totals.Products[index]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogLikelihood(int index) =>
        Math.Log(totals.Products[index]) - (totals.Lifts[index] * LaneKernels.LiftBits * Math.Log(2)) + totals.Shifts[index];

    public Outcome Outcome(int index) => new(LogLikelihood(index), Normalised(Column(lastJoints, index)).Logs);

    /// <summary>
    /// After <see cref="Smooth"/>: what a sweep through the piece would have given in each direction. The one backward has
    /// no weight. They are accurate in every node only if the chain allows all moves.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (Outcome Onward, Outcome Back) Sweeps(int index)
    {
        double[] belief = Column(lastJoints, index);
        double[] message = Column(secondMessages, index);
        (double[] predicted, double[] future) = (new double[belief.Length], new double[belief.Length]);
        double mass = 0;
        for (int from = 0; from < belief.Length; from++)
        {
            double[] moves = job.Chain.Lanes!.Moves[from];
            (double weight, double sum) = (belief[from], 0);
            for (int to = 0; to < moves.Length; to++)
            {
                predicted[to] += weight * moves[to];
                sum += moves[to] * message[to];
            }

            future[from] = sum;
            mass += weight;
        }

        (double[] logs, double total) = Normalised(predicted);
        double shared = job.Pieces.Span[index].SharesLast ? Math.Log(total / mass) - lastLogs[index] : 0;
        return (new(LogLikelihood(index) + shared, logs), new(0, Normalised(future).Logs));
    }

    /// <summary>Runs the backward pass, and hands the sink every posterior of the pieces that are not doubtful.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Smooth(IPosteriorSink sink)
    {
        ReadOnlySpan<Piece> pieces = job.Pieces.Span;
        int width = LaneSteps.Width;
        for (int lane = 0; lane < pieces.Length; lane++)
        {
            totals.Lengths[lane] = IsDoubtful(lane) ? 0 : pieces[lane].Length;
        }

        Matrix<double> messages = layout.Table(memory, job.Chain.States);
        for (int number = blocks.Count - 1; number >= 0; number--)
        {
            LaneBlock block = blocks[number];
            int columns = block.Joints.Columns;
            for (int state = 0; state < messages.Rows; state++)
            {
                Span<double> row = messages[state];
                if (number == blocks.Count - 1)
                {
                    row.Slice(columns, width).Clear();
                }
                else
                {
                    row[..width].CopyTo(row[columns..]);
                }
            }

            kernels.Backward(in block, job.Chain.Lanes!.Back.Packed, totals.Lengths, messages.SliceColumns(0, columns + width));
            for (int lane = 0; lane < pieces.Length; lane++)
            {
                if (number == 0 && ReferenceEquals(pieces[lane].LogEntry, job.Chain.LogStart) && totals.Lengths[lane] > 0)
                {
                    AddStart(sink, block.Densities, lane);
                }

                if (pieces[lane].SharesLast && layout.ColumnOf(number, lane, pieces[lane].Length - 1) is >= 0 and int last)
                {
                    LaneSteps.Fill(block.Densities, last, 0);
                }
            }

            (Steps steps, Matrix<double> posteriors) = layout.WithSteps(number, block.Densities);
            sink.AddLanes(new(steps, posteriors, block.Joints, messages.SliceColumns(width, columns)));
        }

        secondMessages = messages.SliceColumns(width, width);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Column(Matrix<double> table, int column)
    {
        double[] entries = new double[table.Rows];
        for (int state = 0; state < entries.Length; state++)
        {
            entries[state] = table[state, column];
        }

        return entries;
    }

    /// <summary>The logarithms of the states' shares, as nodes, and the total of their weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double[] Logs, double Total) Normalised(double[] weights)
    {
        double total = Kernels<double>.Best.Sum(weights);
        double[] logs = new double[job.Chain.Width];
        for (int node = 0; node < logs.Length; node++)
        {
            logs[node] = node < weights.Length ? Math.Log(weights[node] / total) : double.NegativeInfinity;
        }

        return (logs, total);
    }

    /// <summary>Clears the totals, and gives the weights with which the pieces enter: states × lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix<double> Open(ReadOnlySpan<Piece> pieces)
    {
        Matrix<double> entries = memory.Take(job.Chain.States, LaneSteps.Width);
        totals.Products.Fill(1);
        totals.Lifts.Clear();
        totals.Doubts.Clear();
        for (int lane = 0; lane < LaneSteps.Width; lane++)
        {
            bool isUsed = lane < pieces.Length;
            Scale(pieces[isUsed ? lane : pieces.Length - 1].LogEntry);
            totals.Lengths[lane] = isUsed ? pieces[lane].Length : 0;
            totals.Inverses[lane] = isUsed ? 1 : 0;
            totals.Shifts[lane] = scaled.Peak;
            for (int state = 0; state < entries.Rows; state++)
            {
                entries[state, lane] = scaled.Weights[state];
            }
        }

        return entries;
    }

    /// <summary>Turns logarithms into weights with a peak of one. Whole sequences all bring the same ones.</summary>
    private void Scale(double[] logs)
    {
        if (!ReferenceEquals(logs, scaled.Logs))
        {
            double[] weights = [.. logs];
            weights.AsSpan(job.Chain.States).Fill(double.NegativeInfinity);
            scaled = (logs, weights, Kernels<double>.Best.ExpRelative(weights));
        }
    }

    /// <summary>Without steps to keep, two blocks take turns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LaneBlock NewBlock(int number, int columns, bool keepSteps)
    {
        int states = job.Chain.States;
        LaneBlock room = keepSteps || number < 2
            ? new(0, layout.Table(memory, states), layout.Table(memory, states), layout.Table(memory, 1))
            : blocks[number - 2];
        blocks.Add(new(
            number * layout.BlockSteps,
            room.Densities.SliceColumns(0, columns),
            room.Joints.SliceColumns(0, columns),
            room.Inverses.SliceColumns(0, columns)));
        return blocks[^1];
    }

    /// <summary>Multiplies the densities of last steps by the weights of leaving, or leaves those steps unobserved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WeighEnds(int number, Matrix<double> densities, Span<double> shifts)
    {
        ReadOnlySpan<Piece> pieces = job.Pieces.Span;
        for (int lane = 0; lane < pieces.Length; lane++)
        {
            int last = layout.ColumnOf(number, lane, pieces[lane].Length - 1);
            if (last >= 0 && pieces[lane].LogExit is { } exit)
            {
                Scale(exit);
                shifts[last] += scaled.Peak;
                for (int state = 0; state < densities.Rows; state++)
                {
                    (double density, double weight) = (densities[state, last], scaled.Weights[state]);
                    densities[state, last] = density > 0 && weight > 0 ? Math.Max(density * weight, Kernels<double>.Tiny) : 0;
                }
            }
            else if (last >= 0 && pieces[lane].SharesLast)
            {
                LaneSteps.Fill(densities, last, 1);
                shifts[last] = 0;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepEnds(int number, in LaneBlock block, ReadOnlySpan<double> shifts)
    {
        ReadOnlySpan<Piece> pieces = job.Pieces.Span;
        for (int lane = 0; lane < pieces.Length; lane++)
        {
            ref readonly Piece piece = ref pieces[lane];
            bool observesShared = piece is { SharesLast: true, LogExit: not null };
            int kept = layout.ColumnOf(number, lane, piece.Length - (observesShared ? 2 : 1));
            for (int state = 0; kept >= 0 && state < lastJoints.Rows; state++)
            {
                lastJoints[state, lane] = block.Joints[state, kept];
            }

            if (observesShared && layout.ColumnOf(number, lane, piece.Length - 1) is >= 0 and int last)
            {
                lastLogs[lane] = shifts[last] - Math.Log(block.Inverses[0, last]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStart(IPosteriorSink sink, Matrix<double> posteriors, int lane)
    {
        Span<double> nodes = Buffers.Reserve(ref start, job.Chain.Width);
        for (int node = 0; node < nodes.Length; node++)
        {
            nodes[node] = node < posteriors.Rows ? posteriors[node, lane] : 0;
        }

        sink.AddStart(nodes);
    }
}
