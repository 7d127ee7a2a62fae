using Marginalia.Data;

namespace Marginalia;

/// <summary>Options for training on sentences. Whatever is left null is chosen from the corpus and the budget.</summary>
public abstract record TextTrainingOptions : TrainingOptions
{
    private protected TextTrainingOptions()
    {
    }

    /// <summary>Held-out sentences, scored after each epoch. The model that fits them best is kept.</summary>
    public Corpus? Validation { get; init; }

    /// <summary>Folds letter case, in training and in every later query.</summary>
    public bool Lowercase { get; init; }

    /// <summary>Keeps only the commonest words, up to this many with the unknown and end words.</summary>
    public int? VocabularySize { get; init; }

    /// <summary>
    /// Words seen fewer times become the unknown word. By default it is 1 for a text that has <c>&lt;unk&gt;</c> in
    /// it, or over a fifth of which is words seen once, or if <see cref="VocabularySize"/> is set; otherwise 2.
    /// </summary>
    public int? MinCount { get; init; }

    /// <summary>Sentences with more words are not trained on. By default 40 for a grammar, and no limit for an HMM.</summary>
    public int? MaxLength { get; init; }

    /// <summary>The most tokens in a batch.</summary>
    public int? BatchTokens { get; init; }

    /// <summary>The most sentences in a batch.</summary>
    public int? BatchSize { get; init; }

    /// <summary>Which network and optimiser to use.</summary>
    public Network Network { get; init; }

    /// <summary>The size of the network's embeddings and layers.</summary>
    public int? Dim { get; init; }

    /// <summary>The peak learning rate.</summary>
    public double? LearningRate { get; init; }

    /// <summary>The chance that a transition or rule is dropped in a step, from 0 up to but not including 1.</summary>
    public double? Dropout { get; init; }

    internal override bool CanBeSplit => true;

    /// <summary>A recipe's batches, with its limits replaced if either of these options sets one.</summary>
    internal BatchRule Batches(BatchRule standard) =>
        BatchTokens is null && BatchSize is null ? standard : new BatchRule(standard.Grouping, BatchTokens, BatchSize);

    internal static void CheckNetwork(Network network, int? dim, int? batchTokens, int? batchSize, double? rate, double? dropout)
    {
        RequireAtLeast(1, batchTokens, "batch-tokens");
        RequireAtLeast(1, batchSize, "batch-size");
        RequireAtLeast(1, dim, "dim");
        Require(Enum.IsDefined(network), "network", network, "default or paper");
        Require(rate is null or (> 0 and <= 1), "learning-rate", rate, "a number above 0, up to 1");
        Require(dropout is null or (>= 0 and < 1), "dropout", dropout, "a number from 0 up to but not including 1");
    }

    internal override void Check()
    {
        RequireAtLeast(3, VocabularySize, "vocabulary-size");
        RequireAtLeast(1, MinCount, "min-count");
        RequireAtLeast(1, MaxLength, "max-length");
        CheckNetwork(Network, Dim, BatchTokens, BatchSize, LearningRate, Dropout);
        base.Check();
    }
}
