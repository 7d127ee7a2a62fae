using System.Collections.Concurrent;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Common;

/// <summary>The sentences that a query asks about, and the longest that the model accepts.</summary>
internal sealed record TextQuery(EncodedCorpus Corpus, int[] Items, int MostWords, CancellationToken Cancellation)
{
    /// <summary>The most states that move on from a step, in a model that can prune them.</summary>
    public int? Beam { get; init; }

    /// <summary>
    /// Answers batch by batch, longest first. Each thread takes whole batches with a workspace of its own; where there
    /// is one batch, or memory for only one, the threads share its products instead.
    /// </summary>
    /// <param name="rule">The size of a batch.</param>
    /// <param name="demand">The memory that a sentence of so many tokens needs.</param>
    /// <param name="answer">The work on one batch.</param>
    public void ForEachBatch<TWorkspace>(
        BatchRule rule, Func<int, MemoryDemand> demand, Action<TWorkspace, SequenceBatch> answer)
        where TWorkspace : new()
    {
        if (Items.Length == 0)
        {
            return;
        }

        var plan = new BatchPlan(Corpus, Items, rule);
        int longest = plan[0][0];
        MemoryDemand most = demand(Corpus.Length(longest));
        Corpus.RequireMemory(longest, most);
        Corpus.RequireLength(longest, MostWords);

        var idle = new ConcurrentStack<(TWorkspace Workspace, SequenceBatch Batch)>();
        void Run(int index)
        {
            Cancellation.ThrowIfCancellationRequested();
            (TWorkspace workspace, SequenceBatch batch) = idle.TryPop(out var spare) ? spare : (new(), new());
            answer(workspace, batch.Load(Corpus, plan[index]));
            idle.Push((workspace, batch));
        }

        if (most.Bytes * Workers.Count < MemoryLimit.Available / 2)
        {
            Workers.For(plan.Count, (Action<int>)Run, static (run, index) => run(index));
            return;
        }

        for (int index = 0; index < plan.Count; index++)
        {
            Run(index);
        }
    }

    /// <summary>Room for a result at each word of each sentence that is asked about, and none for the others.</summary>
    public TResult[][] OneForEachWord<TResult>()
    {
        var results = new TResult[Corpus.Corpus.Count][];
        Array.Fill(results, []);
        foreach (int item in Items)
        {
            results[item] = new TResult[Corpus.WordCount(item)];
        }

        return results;
    }

    /// <summary>A sentence's word ids, with the end word.</summary>
    public int[] WordsOf(int item)
    {
        int[] words = new int[Corpus.Length(item)];
        Corpus.CopyTo(item, words);
        return words;
    }

    public static void RequireRoomForPosteriors(Corpus corpus, int values)
    {
        ArgumentNullException.ThrowIfNull(corpus);
        double bytes = (double)corpus.TokenCount * values * sizeof(double);
        MemoryLimit.Require(new(bytes, 0), "Holding these posteriors", "Ask for fewer sentences at once.", corpus.Source);
    }
}
