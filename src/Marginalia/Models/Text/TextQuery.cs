using System.Collections.Concurrent;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models;

/// <summary>The sentences that a query asks about, and the longest that the model accepts.</summary>
internal sealed record TextQuery(EncodedCorpus Corpus, int[] Items, int MostWords, CancellationToken Cancellation)
{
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
}
