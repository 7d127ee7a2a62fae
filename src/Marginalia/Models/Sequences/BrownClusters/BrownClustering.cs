using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Data;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The clustering of Brown et al. (1992), with the window of Liang (2005): words enter from the commonest down, and
/// after each the two classes are merged that lose the least mutual information between neighbouring words.
/// With f(x) = x log x, counts n and neighbour counts m, that information is, up to constants,
/// <code>
/// Σ f(n[a,b]) - Σ m[a] log n[a]
/// </code>
/// The part of a pair's loss that runs over all other classes is kept up to date, so a word costs classes² operations.
/// </summary>
internal sealed class BrownClustering
{
    /// <summary>Time grows with the square of this.</summary>
    public const int MostClasses = 4096;

    private static readonly double[] SmallXLogX = [.. Enumerable.Range(0, 1 << 16).Select(x => x * Math.Log(Math.Max(1, x)))];

    private readonly long[] counts;
    private readonly List<(int Word, long Count)>[] after;
    private readonly List<(int Word, long Count)>[] before;
    private readonly int[] slotOfWord;

    // One slot for each class, and one for the word that has just entered.
    private readonly List<int>?[] members;
    private readonly long[] sizes;
    private readonly long[][] pairs;
    private readonly long[] neighbours;
    private readonly double[][] lossOverOthers;
    private readonly double[][] logUnions;

    private BrownClustering(EncodedCorpus corpus, int[] items, int classes)
    {
        counts = corpus.CountWords(items);
        (after, before) = CountPairs(corpus, items);
        slotOfWord = [.. counts.Select(_ => -1)];
        members = new List<int>?[classes + 1];
        sizes = new long[classes + 1];
        neighbours = new long[classes + 1];
        pairs = [.. sizes.Select(_ => new long[classes + 1])];
        lossOverOthers = [.. sizes.Select(_ => new double[classes + 1])];
        logUnions = [.. sizes.Select(_ => new double[classes + 1])];
    }

    private IEnumerable<int> Used => Enumerable.Range(0, members.Length).Where(slot => members[slot] is not null);

    /// <summary>
    /// The classes, each with its words and its place in the tree of further merges, in the order of that tree.
    /// </summary>
    /// <param name="corpus">
    /// The text. An end word follows and precedes every sentence. A word that never occurs has no class.
    /// </param>
    /// <param name="items">Which sentences to use.</param>
    /// <param name="classes">The most classes.</param>
    /// <param name="cancellation">Checked after each word.</param>
    public static (string Path, int[] Words)[] Run(EncodedCorpus corpus, int[] items, int classes, CancellationToken cancellation)
    {
        var clustering = new BrownClustering(corpus, items, classes);
        long[] counts = clustering.counts;
        int[] words =
            [.. Enumerable.Range(0, counts.Length).Where(word => counts[word] > 0).OrderByDescending(word => counts[word])];
        for (int entered = 0; entered < words.Length; entered++)
        {
            cancellation.ThrowIfCancellationRequested();
            clustering.Enter(words[entered]);
            if (entered >= classes)
            {
                clustering.Merge(clustering.CheapestPair());
            }
        }

        return clustering.BuildTree(cancellation);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double XLogX(long x) => x < SmallXLogX.Length ? SmallXLogX[x] : x * Math.Log(x);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double PoolingLoss(long x, long y) => XLogX(x) + XLogX(y) - XLogX(x + y);

    private static (List<(int, long)>[] After, List<(int, long)>[] Before) CountPairs(EncodedCorpus corpus, int[] items)
    {
        Dictionary<(int First, int Second), long> seen = [];
        corpus.Visit(items, (item, words) =>
        {
            int? last = corpus.Vocabulary.End;
            foreach (int word in words)
            {
                if (last is { } first)
                {
                    CollectionsMarshal.GetValueRefOrAddDefault(seen, (first, word), out _)++;
                }

                last = word;
            }
        });

        List<(int, long)>[] after = [.. corpus.Vocabulary.Words.Select(_ => new List<(int, long)>())];
        List<(int, long)>[] before = [.. corpus.Vocabulary.Words.Select(_ => new List<(int, long)>())];
        foreach (((int first, int second), long count) in seen)
        {
            after[first].Add((second, count));
            before[second].Add((first, count));
        }

        return (after, before);
    }

    private void Enter(int word)
    {
        int slot = Array.IndexOf(members, null);
        members[slot] = [word];
        sizes[slot] = counts[word];
        slotOfWord[word] = slot;
        foreach ((int next, long count) in after[word].Where(pair => slotOfWord[pair.Word] >= 0))
        {
            pairs[slot][slotOfWord[next]] += count;
        }

        foreach ((int last, long count) in before[word].Where(pair => slotOfWord[pair.Word] >= 0 && pair.Word != word))
        {
            pairs[slotOfWord[last]][slot] += count;
        }

        Account(slot, 1);
        Refresh(slot);
    }

    private void Merge((int Kept, int Gone) pair)
    {
        (int kept, int gone) = pair;
        Account(kept, -1);
        Account(gone, -1);
        TensorPrimitives.Add(pairs[kept], pairs[gone], pairs[kept]);
        Array.Clear(pairs[gone]);
        foreach (long[] row in pairs)
        {
            row[kept] += row[gone];
            row[gone] = 0;
        }

        members[gone]!.ForEach(word => slotOfWord[word] = kept);
        members[kept]!.AddRange(members[gone]!);
        members[gone] = null;
        sizes[kept] += sizes[gone];
        Account(kept, 1);
        Refresh(kept);
    }

    /// <summary>Adds or takes away one class's part in the figures of the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Account(int slot, int sign)
    {
        long[] outgoing = pairs[slot];
        long[] incoming = Array.ConvertAll(pairs, row => row[slot]);
        for (int a = 0; a < outgoing.Length; a++)
        {
            neighbours[a] += sign * (outgoing[a] + incoming[a]);
            for (int b = 0; b < a && outgoing[a] + incoming[a] > 0; b++)
            {
                lossOverOthers[a][b] += sign * (PoolingLoss(outgoing[a], outgoing[b]) + PoolingLoss(incoming[a], incoming[b]));
            }
        }
    }

    /// <summary>Computes a class's own figures afresh. A pair's are stored under its higher slot.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Refresh(int slot)
    {
        neighbours[slot] = pairs[slot].Sum() + pairs.Sum(row => row[slot]);
        foreach (int partner in Used)
        {
            double loss = 0;
            for (int other = 0; other < pairs.Length; other++)
            {
                loss += other == slot || other == partner
                    ? 0
                    : PoolingLoss(pairs[slot][other], pairs[partner][other])
                        + PoolingLoss(pairs[other][slot], pairs[other][partner]);
            }

            (int high, int low) = (Math.Max(slot, partner), Math.Min(slot, partner));
            lossOverOthers[high][low] = loss;
            logUnions[high][low] = Math.Log(sizes[slot] + sizes[partner]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int, int) CheapestPair()
    {
        int[] used = [.. Used];
        double[] own =
            [.. sizes.Select((size, slot) => XLogX(pairs[slot][slot]) - (neighbours[slot] * Math.Log(Math.Max(1, size))))];
        (double Loss, (int, int) Pair) best = (double.PositiveInfinity, default);
        for (int place = 1; place < used.Length; place++)
        {
            int a = used[place];
            foreach (int b in used.AsSpan(0, place))
            {
                double within =
                    XLogX(pairs[a][b]) + XLogX(pairs[b][a]) - XLogX(pairs[a][a] + pairs[a][b] + pairs[b][a] + pairs[b][b]);
                double loss =
                    lossOverOthers[a][b] + own[a] + own[b] + within + ((neighbours[a] + neighbours[b]) * logUnions[a][b]);
                best = loss < best.Loss ? (loss, (b, a)) : best;
            }
        }

        return best.Pair;
    }

    private (string Path, int[] Words)[] BuildTree(CancellationToken cancellation)
    {
        Dictionary<int, (string Path, int[] Words)[]> leaves = Used.ToDictionary(
            slot => slot, slot =>
                new[] { ("", members[slot]!.OrderByDescending(word => counts[word]).ThenBy(word => word).ToArray()) });
        while (leaves.Count > 1)
        {
            cancellation.ThrowIfCancellationRequested();
            (int kept, int gone) = CheapestPair();
            Merge((kept, gone));
            leaves[kept] =
            [
                .. leaves[kept].Select(leaf => ("0" + leaf.Path, leaf.Words)),
                .. leaves[gone].Select(leaf => ("1" + leaf.Path, leaf.Words)),
            ];
            leaves.Remove(gone);
        }

        return leaves.Values.Single();
    }
}
