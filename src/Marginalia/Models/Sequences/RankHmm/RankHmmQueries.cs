using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>Runs the chain over ranks, exactly or within a beam. Thread-safe.</summary>
internal sealed class RankHmmQueries
{
    private const int WordsPerProduct = 192;
    private readonly RankTables tables;
    private readonly BatchRule batches;
    private readonly FrozenMap<float> transition;
    private readonly double[] logStart;
    private readonly Matrix<float> start;
    private readonly Lazy<MoveRows<float>> moveRows;
    private readonly Lazy<(PackedMatrix<float> FromPast, PackedMatrix<float> FromFuture)> toStates;

    public RankHmmQueries(RankTables tables)
    {
        this.tables = tables;
        batches = new(LengthGrouping.Similar, Tokens: (int)Math.Clamp((1L << 25) / Rank, 1024, 8192), tables.SentencesAtOnce);
        transition = tables.Moves();
        moveRows = new(tables.MoveRows);
        logStart = tables.LogStart();
        start = Matrix.Uninitialized<float>(1, Rank);
        for (int rank = 0; rank < Rank; rank++)
        {
            // As in the recursion, only a true zero is zero.
            bool possible = logStart[rank] > double.NegativeInfinity;
            start[0, rank] = possible ? Math.Max(Kernels<float>.Tiny, (float)Math.Exp(logStart[rank])) : 0;
        }

        toStates = new(() => (
            new PackedMatrix<float>().Pack(Dense.RankToState),
            new PackedMatrix<float>().Pack(Dense.StateToRank.Transposed)));
    }

    /// <summary>Takes a word's posterior weights, which need not sum to one.</summary>
    public delegate void Visitor(int item, int word, ReadOnlySpan<float> weights);

    private int Rank => tables.Rank;

    private int States => tables.States;

    // Only dense tables have states apart from their ranks.
    private RankHmmTables Dense => (RankHmmTables)tables;

    public void Score(TextQuery query, double?[] logLikelihoods) =>
        query.ForEachBatch<Workspace>(batches, length => MemoryDemand.Floats(length, 3), (workspace, batch) =>
        {
            ForwardBackward<float> chain = Forward(workspace, batch, query.Beam, keepSteps: false);
            for (int sequence = 0; sequence < batch.Count; sequence++)
            {
                logLikelihoods[batch.ItemOf(sequence)] = chain.IsDoubtful(sequence)
                    ? InLogs([.. batch[sequence]]).LogLikelihood()
                    : chain.LogLikelihood(sequence);
            }
        });

    public void VisitPosteriors(TextQuery query, HiddenVariable over, Visitor visit) => query.ForEachBatch<Workspace>(
        batches,
        DemandOfSteps,
        (workspace, batch) =>
        {
            ForwardBackward<float> chain = Forward(workspace, batch, query.Beam, keepSteps: true);
            chain.Backward(query.Beam < Rank ? workspace.Beam.Transposed : transition.Backward);
            for (int sequence = 0; sequence < batch.Count; sequence++)
            {
                int item = batch.ItemOf(sequence);
                int words = query.Corpus.WordCount(item);
                if (chain.IsDoubtful(sequence))
                {
                    query.Corpus.RequireMemory(item, new MemoryDemand(words * ((32.0 * Rank) + 128), words));
                    VisitInLogs(InLogs([.. batch[sequence]]), item, words, over, visit);
                }
                else if (over == HiddenVariable.State)
                {
                    VisitStates(workspace, sequence, item, words, visit);
                }
                else
                {
                    for (int word = 0; word < words; word++)
                    {
                        visit(item, word, chain.Posterior(sequence, word));
                    }
                }
            }
        });

    public void Surprise(TextQuery query, double[][] surprisals) => query.ForEachBatch<Workspace>(
        batches,
        DemandOfSteps,
        (workspace, batch) =>
        {
            ForwardBackward<float> chain = Forward(workspace, batch, query.Beam, keepSteps: true);
            for (int sequence = 0; sequence < batch.Count; sequence++)
            {
                surprisals[batch.ItemOf(sequence)] =
                    chain.IsDoubtful(sequence) ? InLogs([.. batch[sequence]]).Surprisals() : chain.Surprisals(sequence);
            }
        });

    private MemoryDemand DemandOfSteps(int length) =>
        ForwardBackward<float>.Demand(length, Rank, transition.Forward.Middle) + MemoryDemand.Floats(length, Rank);

    private ForwardBackward<float> Forward(Workspace workspace, SequenceBatch batch, int? beam, bool keepSteps)
    {
        IChainMap<float> moves = beam < Rank ? workspace.Beam.Begin(moveRows.Value, beam.Value, keepSteps) : transition.Forward;
        workspace.Chain.Emit ??= tables.Emit;
        workspace.Chain.Forward(batch, start, moves, start, keepSteps, transition);
        return workspace.Chain;
    }

    private LogChain<float> InLogs(int[] words)
    {
        Matrix<float> emitted = Matrix.Uninitialized<float>(1, Rank);
        return new(logStart, transition, words.Length, step =>
        {
            tables.Emit([words[step]], emitted);
            return LogSpace.Of<float>(emitted[0]);
        });
    }

    // p(state before word t) = (a[t-1] · rank_to_state) ⊙ (state_to_rank · g[t]), with start for the first factor at t = 0.
    private void VisitStates(Workspace workspace, int sequence, int item, int words, Visitor visit)
    {
        for (int first = 0; first < words; first += WordsPerProduct)
        {
            int count = Math.Min(WordsPerProduct, words - first);
            workspace.Memory.Reset();
            Matrix<float> filtered = workspace.Memory.Take(count, Rank);
            Matrix<float> messages = workspace.Memory.Take(count, Rank);
            for (int row = 0; row < count; row++)
            {
                workspace.Chain.Filtered(sequence, Math.Max(0, first + row - 1)).CopyTo(filtered[row]);
                workspace.Chain.Message(sequence, first + row).CopyTo(messages[row]);
            }

            Matrix<float> past = workspace.Memory.Take(count, States);
            Matrix<float> future = workspace.Memory.Take(count, States);
            MatrixProduct.Multiply<float>(filtered, toStates.Value.FromPast, past);
            MatrixProduct.Multiply<float>(messages, toStates.Value.FromFuture, future);
            for (int row = 0; row < count; row++)
            {
                TensorPrimitives.Multiply(first + row == 0 ? Dense.Start[0] : past[row], future[row], future[row]);
                visit(item, first + row, future[row]);
            }
        }
    }

    private void VisitInLogs(LogChain<float> chain, int item, int words, HiddenVariable over, Visitor visit)
    {
        (double[] Forward, double[] Message, double[] Posterior)[] steps = chain.Steps();
        for (int word = 0; word < words; word++)
        {
            double[] logs = steps[word].Posterior;
            if (over == HiddenVariable.State)
            {
                logs = word == 0
                    ? LogSpace.Of<float>(Dense.Start[0])
                    : LogSpace.Multiply<float>(steps[word - 1].Forward, Dense.RankToState);
                TensorPrimitives.Add<double>(logs, LogSpace.Multiply(steps[word].Message, Dense.StateToRank.Transposed), logs);
            }

            double peak = Math.Max(double.MinValue, logs.Max());
            visit(item, word, Array.ConvertAll(logs, log => (float)Math.Exp(log - peak)));
        }
    }

    private sealed class Workspace
    {
        public ForwardBackward<float> Chain { get; } = new();

        public BeamMap<float> Beam { get; } = new();

        public Arena<float> Memory { get; } = new();
    }
}
