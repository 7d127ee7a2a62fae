using System.Collections.Concurrent;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Inference.Chains;

/// <summary>A chain's expected counts. Pair posteriors are summed by one product a batch, and never stored.</summary>
internal sealed class ChainStatistics : IPosteriorSink
{
    private readonly Chain chain;
    private readonly IPosteriorSink? watcher;
    private readonly double[] starts;
    private readonly Matrix<double> moves;
    private double[]? scratch;

    private ChainStatistics(Chain chain, Arena<double> memory, IPosteriorSink? watcher, DrivenCounts? driven)
    {
        this.chain = chain;
        Driven = driven;
        this.watcher = watcher;
        starts = new double[chain.Width];
        moves = memory.TakeZeros(chain.Stride, chain.Width);
        Emissions = memory.TakeZeros(chain.Densities.StatisticsShape.Rows, chain.Densities.StatisticsShape.Columns);
    }

    public Matrix<double> Emissions { get; }

    public bool CanClear => watcher is null && Driven is null;

    /// <summary>What covariates' slopes are fitted to, or null if there are none.</summary>
    public DrivenCounts? Driven { get; }

    /// <summary>The log-likelihood of each of the items.</summary>
    public double[] LogLikelihoods { get; private set; } = [];

    /// <summary>
    /// The E-step, summed over the processes that share the data. The result lives in the workspace until its next use.
    /// </summary>
    /// <param name="chain">The model.</param>
    /// <param name="data">The data.</param>
    /// <param name="items">Which sequences to use; none is empty.</param>
    /// <param name="workspace">Memory to reuse.</param>
    /// <param name="watch">Makes, for one lane after another, a sink that also sees the lane's posteriors.</param>
    public static ChainStatistics Of(
        Chain chain, Observations data, int[] items, Workspace workspace, Func<IPosteriorSink>? watch = null)
    {
        // Each lane sums its own batches, so more lanes allow more threads and cost more to clear and add.
        (int rows, int columns) = chain.Densities.StatisticsShape;
        double size = ((double)rows * columns) + ((double)chain.Stride * chain.Width);
        int count = 2 * (int)Math.Clamp(Math.Min(1e6 / size, data.StepsIn(items) / 4000.0), 1, 32);
        workspace.Memory.Reset();
        Matrix<double> departures = chain.Driven is null ? default : workspace.Memory.TakeZeros(data.Steps, chain.States);
        ChainStatistics[] lanes = [.. Enumerable.Range(0, count).Select(_ => new ChainStatistics(
            chain, workspace.Memory, watch?.Invoke(), chain.Driven is null ? null : new(chain.Driven, data, departures)))];
        ChainStatistics total = lanes[0];
        total.LogLikelihoods = new ChainPass(chain, data, items, workspace.Batches).Smooth(lanes);
        foreach (ChainStatistics lane in lanes[1..])
        {
            TensorPrimitives.Add(total.starts, lane.starts, total.starts);
            lane.moves.AddTo(total.moves);
            lane.Emissions.AddTo(total.Emissions);
            lane.Driven?.Sums.AddTo(total.Driven!.Sums);
        }

        data.Processes.Sum<double>(total.starts);
        data.Processes.Sum(total.moves);
        data.Processes.Sum(total.Emissions);
        return total;
    }

    /// <summary>How often a sequence starts in each state (1 × states), each state follows each, and each stay occurs.</summary>
    public (Matrix<double> Starts, Matrix<double> Transitions, Matrix<double> Stays) Counts()
    {
        Matrix<double> first = Matrix.Zeros<double>(1, chain.States);
        Matrix<double> transitions = Matrix.Zeros<double>(chain.States, chain.States);
        double[] entries = [.. starts];
        chain.Fold(starts.AsSpan().ToArray()).CopyTo(first[0]);
        for (int state = 0; state < chain.States; state++)
        {
            // The sum for a move that is not allowed may be infinite. Driven moves have been weighed already.
            double[] counts = moves[state].ToArray();
            ReadOnlySpan<double> chances = chain.MovesFrom(state);
            for (int node = 0; node < counts.Length; node++)
            {
                counts[node] = chances[node] > 0 ? counts[node] * (Driven is null ? chances[node] : 1) : 0;
                entries[node] += counts[node];
            }

            chain.Fold(counts).CopyTo(transitions[state]);
        }

        return (first, transitions, Matrix.Of(
            chain.States, chain.Levels, (state, level) => entries[(level * chain.Stride) + state]));
    }

    public void Clear()
    {
        Array.Clear(starts);
        moves.Clear();
        Emissions.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddLanes(in LanePosteriors block)
    {
        RowDots.Add(block.Beliefs, block.Messages, moves);
        chain.Densities.AddStatisticsByState(block.Steps, block.Posteriors, Emissions);
        watcher?.AddLanes(in block);
    }

    public void AddSteps(Steps steps, Matrix<double> posteriors)
    {
        chain.Densities.AddStatistics(steps, posteriors, Emissions);
        watcher?.AddSteps(steps, posteriors);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddStart(ReadOnlySpan<double> posterior)
    {
        for (int node = 0; node < posterior.Length; node++)
        {
            starts[node] += posterior[node];
        }

        watcher?.AddStart(posterior);
    }

    public void AddMoves(Matrix<double> beliefs, Matrix<double> messages)
    {
        if (chain.Beam is null)
        {
            MatrixProduct.Multiply<double>(beliefs.Transposed, messages, moves, accumulate: true);
        }
        else
        {
            SparseProduct<double>.AddOuters(beliefs, messages, moves);
        }

        watcher?.AddMoves(beliefs, messages);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddMove(int step, ReadOnlySpan<double> belief, ReadOnlySpan<double> message)
    {
        Span<double> pairs = scratch ??= new double[chain.Width];
        for (int from = 0; from < chain.States; from++)
        {
            pairs.Clear();
            chain.Driven!.From(from, Driven!.Data.Covariates[step], pairs);
            if (chain.Levels > 1)
            {
                chain.Enter(pairs);
            }

            Span<double> sums = moves[from];
            for (int node = 0; node < pairs.Length; node++)
            {
                sums[node] += pairs[node] = pairs[node] > 0 ? belief[from] * pairs[node] * message[node] : 0;
            }

            Driven.Add(step, from, chain.Fold(pairs));
        }
    }

    /// <summary>Memory that one E-step after another reuses.</summary>
    internal sealed class Workspace
    {
        public ConcurrentStack<PieceBatch> Batches { get; } = [];

        public Arena<double> Memory { get; } = new();
    }
}
