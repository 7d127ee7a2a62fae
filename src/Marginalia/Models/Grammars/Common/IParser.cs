namespace Marginalia;

/// <summary>A model that finds constituency trees.</summary>
public interface IParser
{
    /// <summary>The tree of one sentence, as <see cref="ParseAll"/> gives it.</summary>
    /// <param name="sentence">One or more words, with white space between them.</param>
    /// <exception cref="InputException">The sentence is empty or too long.</exception>
    Tree Parse(string sentence);

    /// <summary>
    /// Minimum-Bayes-risk trees: for each sentence, the binary tree with the most expected correct spans. Each span
    /// and word is then labelled with its most probable symbol, as <c>NT7</c> or <c>T12</c>. Where the grammar has no
    /// tree, as for one word, the result branches to the right and every label is <c>X</c>.
    /// </summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>A tree over each sentence's own words, or null if it is empty or over the options' length.</returns>
    IReadOnlyList<Tree?> ParseAll(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default);

    /// <summary>The posterior probability that each span is a constituent.</summary>
    /// <param name="corpus">The sentences.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>
    /// For each sentence of n words an n × (n + 1) array, whose [start, end] is for the words from start up to but
    /// not including end. Null if the sentence has no tree or is over the options' length.
    /// </returns>
    IReadOnlyList<double[,]?> SpanMarginals(
        Corpus corpus, QueryOptions? options = null, CancellationToken cancellationToken = default);

    /// <summary>Parses a treebank's sentences, without their punctuation, and compares the spans.</summary>
    /// <param name="gold">The gold trees.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    BracketScore Evaluate(Treebank gold, QueryOptions? options = null, CancellationToken cancellationToken = default);
}
