using System.Collections.Concurrent;
using Marginalia.Data;
using Marginalia.Inference.Beams;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>The moves and emissions of sampled paths, and what one path counts for.</summary>
internal sealed record PathTallies(IReadOnlyList<PathCounts> Moved, IReadOnlyList<PathCounts> Emitted, float Unit);

/// <summary>The pruned E-step, on all threads and processes. Its counts do not depend on how many there are.</summary>
internal sealed class PathSampler(ISequences corpus)
{
    // Coarser settings learn worse states in the same time, and finer ones cost more than they gain.
    private const int Paths = 32;
    private static readonly BeamShares Shares = new(Block: 0.02f, State: 0.015f);

    // The emissions are laid out for the words of so many tokens at a time.
    private const int MostTokensAtOnce = 1 << 16;
    private const int SentencesPerTask = 4;

    private readonly BlockTable moves = new();
    private readonly BlockTable words = new();
    private readonly Arena<float> moveMemory = new();
    private readonly Arena<float> wordMemory = new();
    private readonly SequenceBatch batch = new();
    private readonly ConcurrentStack<Workspace> idle = [];
    private readonly CountExchange allMoved = new(corpus.Processes);
    private readonly CountExchange allEmitted = new(corpus.Processes);

    /// <summary>Samples paths through some sentences. The tallies last until the next call.</summary>
    /// <returns>Those, and an estimate of the sentences' log-likelihood.</returns>
    public (PathTallies Paths, double LogLikelihood) Sample(PrunedEstimate estimate, int[] items, RandomStream random)
    {
        // Log-likelihoods are summed in 1,024ths of a nat, which add up to the same in any order.
        long units = 0;
        ForEachSentence(estimate, items, (space, sentence) => Interlocked.Add(
            ref units, (long)Math.ScaleB(space.Sample(batch, sentence, Paths, random.Fork(batch.ItemOf(sentence))), 10)));
        var tallies = new PathTallies(
            allMoved.Gather([.. idle.Select(space => space.Moved)], estimate.States + 1, estimate.States),
            allEmitted.Gather([.. idle.Select(space => space.Emitted)], corpus.IdCount, estimate.States),
            1f / Paths);
        return (tallies, Math.ScaleB(corpus.Processes.Total(units), -10));
    }

    /// <summary>One path through each sentence, end to end, with -1 before each.</summary>
    public int[] Path(PrunedEstimate estimate, int[] items, RandomStream random)
    {
        int[] firsts = SequenceData.OffsetsOf(items.Select(item => corpus.Length(item) + 1));
        Dictionary<int, int> ends = items.Zip(firsts[1..]).ToDictionary();

        // States are held as one more, so that zero stands for none and the processes' parts add up.
        int[] path = new int[firsts[^1]];
        ForEachSentence(estimate, items, (space, sentence) =>
        {
            space.Clear();
            space.Sample(batch, sentence, paths: 1, random.Fork(batch.ItemOf(sentence)));
            int token = ends[batch.ItemOf(sentence)];
            foreach ((_, int cell) in space.Emitted.Entries)
            {
                path[--token] = 1 + (cell >> PathCounts.CountBits);
            }
        });
        corpus.Processes.Sum<int>(path);
        return Array.ConvertAll(path, state => state - 1);
    }

    /// <summary>Lays out the tables, and visits this process's sentences on all threads, by their places in the batch.</summary>
    private void ForEachSentence(PrunedEstimate estimate, int[] items, Action<Workspace, int> visit)
    {
        moveMemory.Reset();
        moves.SetStates(estimate.Moves.Right);
        moves.SetRows(estimate.Moves.Left(null, moveMemory), estimate.Moves);
        words.SetStates(estimate.Words.Right);
        foreach (Workspace space in idle)
        {
            space.Clear();
        }

        var parts = new BatchPlan(corpus, Array.FindAll(items, corpus.Holds), new(LengthGrouping.Mixed, MostTokensAtOnce));
        for (int part = 0; part < parts.Count; part++)
        {
            ReadOnlyMemory<int> distinct = batch.Load(corpus, parts[part]).Renumber(corpus.IdCount).DistinctWords;
            wordMemory.Reset();
            words.SetRows(estimate.Words.Left(distinct, wordMemory), new ChosenRows(estimate.Words, distinct));
            Workers.For(Workers.Pieces(batch.Count, SentencesPerTask), batch.Count, (count, task) =>
            {
                Workspace space = idle.TryPop(out Workspace? spare) ? spare : new(new BeamChain(moves, words));
                int end = Math.Min(count, (task + 1) * SentencesPerTask);
                for (int sentence = task * SentencesPerTask; sentence < end; sentence++)
                {
                    visit(space, sentence);
                }

                idle.Push(space);
            });
        }
    }

    private sealed class ChosenRows(ISparseRows table, ReadOnlyMemory<int> rows) : ISparseRows
    {
        public ReadOnlySpan<int> ColumnsOf(int row) => table.ColumnsOf(rows.Span[row]);

        public void WriteValues(int row, Span<float> values) => table.WriteValues(rows.Span[row], values);
    }

    private sealed class Workspace(BeamChain chain)
    {
        private int[] words = [];

        public PathCounts Moved { get; } = new();

        public PathCounts Emitted { get; } = new();

        public void Clear()
        {
            Moved.Clear();
            Emitted.Clear();
        }

        public double Sample(SequenceBatch sentences, int sentence, int paths, RandomStream random)
        {
            ReadOnlySpan<int> symbols = sentences[sentence];
            ReadOnlySpan<int> distinct = sentences.DistinctWords.Span;
            Span<int> ids = Buffers.Reserve(ref words, symbols.Length);
            for (int step = 0; step < ids.Length; step++)
            {
                ids[step] = distinct[symbols[step]];
            }

            double logLikelihood = chain.Forward(symbols, Shares, ref random);
            if (!double.IsFinite(logLikelihood))
            {
                return 0;
            }

            chain.SampleBackward(ids, paths, ref random, Moved, Emitted);
            return logLikelihood;
        }
    }
}
