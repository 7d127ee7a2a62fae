using Marginalia.Data;
using Marginalia.Models.Sequences;

namespace Marginalia;

/// <summary>The word classes of Brown et al. (1992).</summary>
public static class WordClusters
{
    private const int DefaultClasses = 128;

    /// <summary>Puts each word in one class, so that a word's class says much about the next word's.</summary>
    /// <param name="corpus">The text. Words of different sentences are not neighbours.</param>
    /// <param name="options">The number of classes, and how words are prepared.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The classes, in the order of their paths.</returns>
    /// <exception cref="InputException">An option is out of range, or the text has no words.</exception>
    public static IReadOnlyList<WordCluster> Find(
        Corpus corpus, WordClusterOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(corpus);
        options ??= new WordClusterOptions();
        int classes = options.Classes ?? DefaultClasses;
        TrainingOptions.Require(
            classes is >= 1 and <= BrownClustering.MostClasses,
            "classes",
            classes,
            Invariant($"a number from 1 to {BrownClustering.MostClasses}"));
        TrainingOptions.RequireAtLeast(1, options.MinCount, "min-count");
        if (corpus.TokenCount == 0)
        {
            throw new InputException("There are no words to cluster. Put one sentence on each line.", corpus.Source);
        }

        Vocabulary known = VocabularyBuilder.Build(corpus, null, options.Lowercase, null, options.MinCount ?? 1);
        var text = new EncodedCorpus(corpus, known);
        int[] items = text.ItemsWithin(1, int.MaxValue);
        long[] counts = text.CountWords(items);
        return [.. BrownClustering.Run(text, items, Math.Min(classes, counts.Length), cancellationToken).Select(found =>
            new WordCluster(
                found.Path.PadRight(1, '0'),
                [.. found.Words.Select(word => text.Vocabulary.Words[word])],
                [.. found.Words.Select(word => counts[word])]))];
    }
}
