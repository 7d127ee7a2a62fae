using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Topics;

/// <summary>
/// A chain from a random start leaves some topics with two unrelated themes, and no change of one token parts them. The model says
/// that a topic's words are independent within a document, so such a topic shows as two groups of top words that seldom meet.
/// </summary>
internal static class BlendedTopics
{
    private const int TopWords = 10;

    // The groups must meet less than this share of the times that the model expects, and so many deviations of chance fewer.
    private const double MostMeetings = 0.85;
    private const double Deviations = 3;

    // A topic with less than this share of the mean size makes way for a large one's second theme.
    private const double Small = 0.3;

    /// <summary>
    /// Takes the lesser theme out of each blended topic. A large topic's replaces a small topic, while there are any. Other tokens
    /// that lose their topic join the next largest of their document.
    /// </summary>
    public static void Separate(TokenBlocks blocks, TopicSampler sample)
    {
        Dictionary<int, int>[] met = TopWordsInDocuments(blocks, sample);
        var cuts = new (int Words, double Meetings)[met.Length];
        Workers.For(met.Length, (met, cuts), static (job, topic) => job.cuts[topic] = LesserTheme(job.met[topic].Values));
        double mean = sample.Totals.Average();
        int[] topics = [.. Enumerable.Range(0, met.Length)];
        Queue<int> spare = new(topics.Where(topic => sample.Totals[topic] < Small * mean).OrderBy(topic => sample.Totals[topic]));

        // For each topic, the documents whose tokens leave it, and where they go.
        var moves = new Dictionary<int, int>?[met.Length];
        foreach (int topic in topics.Where(topic => cuts[topic].Words != 0).OrderBy(topic => cuts[topic].Meetings))
        {
            int theme = cuts[topic].Words;
            IEnumerable<int> leaving = met[topic]
                .Where(document => int.PopCount(document.Value & theme) > int.PopCount(document.Value & ~theme))
                .Select(document => document.Key);
            if (sample.Totals[topic] > mean && spare.TryDequeue(out int replaced))
            {
                moves[topic] = leaving.ToDictionary(document => document, _ => replaced);
                moves[replaced] = ToNextLargest(sample, replaced, Enumerable.Range(0, sample.ByDocument.Rows));
            }
            else
            {
                moves[topic] ??= ToNextLargest(sample, topic, leaving);
            }
        }

        foreach (TokenWaves block in blocks.All)
        {
            Move(sample, block, moves);
        }
    }

    private static Dictionary<int, int> ToNextLargest(TopicSampler sample, int topic, IEnumerable<int> documents) => documents
        .Where(document => sample.ByDocument[document, topic] > 0)
        .ToDictionary(document => document, document => LargestOther(sample.ByDocument[document], topic));

    /// <summary>topics × <see cref="TopWords"/>: each topic's commonest words, rising, with -1 where it has too few.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] Commonest(Matrix<float> byWord, int topics)
    {
        (int[] top, float[] counts) = (new int[topics * TopWords], new float[topics * TopWords]);
        Array.Fill(top, -1);
        for (int word = 0; word < byWord.Rows; word++)
        {
            foreach (int topic in new Nonzeros(byWord[word]))
            {
                int place = topic * TopWords;
                float count = byWord[word, topic];
                if (count > counts[place])
                {
                    for (; place + 1 < (topic + 1) * TopWords && counts[place + 1] < count; place++)
                    {
                        (top[place], counts[place]) = (top[place + 1], counts[place + 1]);
                    }

                    (top[place], counts[place]) = (word, count);
                }
            }
        }

        return top;
    }

    /// <summary>For each topic and document, a bit for each top word that the document draws from that topic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Dictionary<int, int>[] TopWordsInDocuments(TokenBlocks blocks, TopicSampler sample)
    {
        int topics = sample.Totals.Length;
        int[] top = Commonest(sample.ByWord, topics);
        Dictionary<int, int>[] met = [.. Enumerable.Range(0, topics).Select(_ => new Dictionary<int, int>())];
        foreach (TokenWaves block in blocks.All)
        {
            for (int token = 0; token < block.Topics.Length; token++)
            {
                int topic = block.Topics[token];
                if (top.AsSpan(topic * TopWords, TopWords).IndexOf(block.Words[token]) is >= 0 and int rank)
                {
                    CollectionsMarshal.GetValueRefOrAddDefault(met[topic], block.Documents[token], out _) |= 1 << rank;
                }
            }
        }

        return met;
    }

    /// <summary>The lighter side of the least normalised cut of the words' meetings, as bits, or zero for a sound topic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (int Words, double Meetings) LesserTheme(IEnumerable<int> documents)
    {
        const int All = (1 << TopWords) - 1;

        // The meetings of two words that both lie in a set: first for the pairs, and then summed over the subsets of each set.
        Span<long> within = stackalloc long[All + 1];
        within.Clear();
        foreach (int words in documents)
        {
            for (int rest = words; rest != 0; rest &= rest - 1)
            {
                for (int others = rest & (rest - 1); others != 0; others &= others - 1)
                {
                    within[(rest & -rest) | (others & -others)]++;
                }
            }
        }

        for (int bit = 1; bit <= All; bit *= 2)
        {
            for (int set = bit; set <= All; set = (set + 1) | bit)
            {
                within[set] += within[set ^ bit];
            }
        }

        (int lesser, double least) = (0, MostMeetings);
        for (int set = 1; set < All; set++)
        {
            double across = within[All] - within[set] - within[All ^ set];
            double expected = ((2 * within[set]) + across) * ((2 * within[All ^ set]) + across) / (2 * within[All]);
            bool isSure = expected - across > Deviations * Math.Sqrt(expected);
            if (within[set] <= within[All ^ set] && isSure && across < least * expected)
            {
                (lesser, least) = (set, across / expected);
            }
        }

        return (lesser, least);
    }

    private static int LargestOther(ReadOnlySpan<float> counts, int topic)
    {
        (int largest, float most) = (topic, 0);
        foreach (int other in new Nonzeros(counts))
        {
            if (other != topic && counts[other] > most)
            {
                (largest, most) = (other, counts[other]);
            }
        }

        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move(TopicSampler sample, TokenWaves block, Dictionary<int, int>?[] moves)
    {
        for (int token = 0; token < block.Topics.Length; token++)
        {
            if (moves[block.Topics[token]] is { } moved && moved.TryGetValue(block.Documents[token], out int heir))
            {
                sample.Reassign(block, token, heir);
            }
        }
    }
}
