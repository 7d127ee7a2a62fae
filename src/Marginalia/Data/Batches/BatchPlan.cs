using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Which sentences may share a batch.</summary>
internal enum LengthGrouping
{
    /// <summary>Any, so that each batch is a fair sample of the corpus.</summary>
    Mixed,

    /// <summary>Neighbours in length.</summary>
    Similar,

    /// <summary>Only sentences of one length.</summary>
    Equal,
}

/// <summary>The limits of one batch. A sentence longer than the token limit is a batch by itself.</summary>
internal readonly record struct BatchRule(LengthGrouping Grouping, int? Tokens = null, int? Sentences = null);

/// <summary>Sentences cut into batches.</summary>
internal sealed class BatchPlan
{
    private readonly int[] order;
    private readonly Range[] batches;

    /// <param name="corpus">The sentences.</param>
    /// <param name="items">Which of them to use.</param>
    /// <param name="rule">The limits of a batch.</param>
    /// <param name="random">Shuffles the sentences and the batches. Without it the longest come first.</param>
    public BatchPlan(ISequences corpus, ReadOnlySpan<int> items, BatchRule rule, RandomStream? random = null)
    {
        order = items.ToArray();
        RandomStream shuffler = random.GetValueOrDefault();
        if (random is not null)
        {
            shuffler.Shuffle<int>(order);
        }

        if (rule.Grouping != LengthGrouping.Mixed)
        {
            SortLongestFirst(corpus);
        }

        batches = [.. Cut(corpus, rule)];
        if (random is not null)
        {
            shuffler.Shuffle<Range>(batches);
        }
    }

    public int Count => batches.Length;

    public ReadOnlySpan<int> this[int batch] => order.AsSpan(batches[batch]);

    // The low half of a key is the sentence's place, which makes the sort stable.
    private void SortLongestFirst(ISequences corpus)
    {
        long[] keys = new long[order.Length];
        for (int place = 0; place < order.Length; place++)
        {
            keys[place] = ((long)-corpus.Length(order[place]) << 32) + place;
        }

        Array.Sort(keys, order);
    }

    private IEnumerable<Range> Cut(ISequences corpus, BatchRule rule)
    {
        int first = 0;
        long tokens = 0;
        for (int place = 0; place < order.Length; place++)
        {
            int length = corpus.Length(order[place]);
            bool full = tokens + length > rule.Tokens || place - first == rule.Sentences
                || (rule.Grouping == LengthGrouping.Equal && length != corpus.Length(order[first]));
            if (full && place > first)
            {
                yield return first..place;
                (first, tokens) = (place, 0);
            }

            tokens += length;
        }

        if (first < order.Length)
        {
            yield return first..order.Length;
        }
    }
}
