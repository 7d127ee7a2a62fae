using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Alignment;

/// <summary>
/// The training pairs, with a slot for each source and target word that occur together. Every cell of every table of links
/// knows its slot, so training never searches. The source word after the last of the vocabulary stands for none.
/// </summary>
internal sealed class WordPairs
{
    private readonly int[] cellStarts;

    /// <param name="sources">Each pair's source words, and last the one for none.</param>
    /// <param name="targets">Each pair's target words.</param>
    /// <param name="sourceWords">The size of the source vocabulary, without that one.</param>
    /// <param name="targetWords">The size of the target vocabulary.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public WordPairs(int[][] sources, int[][] targets, int sourceWords, int targetWords)
    {
        (Sources, Targets, TargetWords) = (sources, targets, targetWords);
        cellStarts = SequenceData.OffsetsOf(sources.Zip(targets, (source, target) => source.Length * target.Length));
        Slots = new int[cellStarts[^1]];
        RowStarts = new int[sourceWords + 2];
        ILookup<int, (int Item, int Place)> occurrences = sources
            .SelectMany((words, item) => words.Select((word, place) => (Word: word, At: (item, place))))
            .ToLookup(use => use.Word, use => use.At);
        List<int> slotTargets = [];
        int[] slotOf = new int[targetWords];
        Array.Fill(slotOf, -1);
        for (int word = 0; word <= sourceWords; word++)
        {
            foreach ((int item, int place) in occurrences[word])
            {
                for (int target = 0; target < targets[item].Length; target++)
                {
                    ref int slot = ref slotOf[targets[item][target]];
                    if (slot < RowStarts[word])
                    {
                        slot = slotTargets.Count;
                        slotTargets.Add(targets[item][target]);
                    }

                    Slots[cellStarts[item] + (target * sources[item].Length) + place] = slot;
                }
            }

            RowStarts[word + 1] = slotTargets.Count;
        }

        SlotTargets = [.. slotTargets];
    }

    public int[][] Sources { get; }

    public int[][] Targets { get; }

    public int TargetWords { get; }

    /// <summary>Where each source word's slots start, and then their number.</summary>
    public int[] RowStarts { get; }

    public int[] SlotTargets { get; }

    /// <summary>The slot of each cell.</summary>
    public int[] Slots { get; }

    /// <summary>A sentence's ids. Words that are not known get that of the unknown word.</summary>
    public static Func<int, int[]> Encoder(Corpus corpus, Vocabulary words)
    {
        int?[] ids = [.. corpus.Spellings.Select(word => words.Find(word) ?? words.Unknown)];
        return item => Array.ConvertAll(corpus.Tokens(item).ToArray(), token =>
            ids[token]
                ?? throw corpus.Error(item, Vocabulary.NotKnown(corpus.Spellings[token])));
    }

    /// <summary>One pair's part of an array that has an entry for each cell.</summary>
    public Matrix<T> TableOf<T>(T[] cells, int item)
        where T : unmanaged => new(cells, cellStarts[item], Targets[item].Length, Sources[item].Length, Sources[item].Length);
}

/// <summary>How often each source word has been translated as each target word, with a pseudo-count for every pair.</summary>
internal sealed class TranslationCounts(WordPairs pairs, double prior)
{
    public double[] BySlot { get; } = new double[pairs.SlotTargets.Length];

    public double[] BySource { get; } = new double[pairs.RowStarts.Length - 1];

    public double Prior => prior;

    /// <summary>Adds one target word's row of links.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int item, int target, ReadOnlySpan<double> links, double sign)
    {
        ReadOnlySpan<int> slots = pairs.TableOf(pairs.Slots, item)[target];
        int[] sources = pairs.Sources[item];
        for (int place = 0; place < sources.Length; place++)
        {
            BySlot[slots[place]] += sign * links[place];
            BySource[sources[place]] += sign * links[place];
        }
    }

    public void Add(int item, Matrix<double> links, double sign)
    {
        for (int target = 0; target < links.Rows; target++)
        {
            Add(item, target, links[target], sign);
        }
    }

    /// <summary>Writes the chance of one target word given each source word.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(int item, int target, Span<double> chances)
    {
        ReadOnlySpan<int> slots = pairs.TableOf(pairs.Slots, item)[target];
        int[] sources = pairs.Sources[item];
        double total = prior * pairs.TargetWords;
        for (int place = 0; place < sources.Length; place++)
        {
            chances[place] =
                (double.MaxNative(0, BySlot[slots[place]]) + prior) / (double.MaxNative(0, BySource[sources[place]]) + total);
        }
    }
}
