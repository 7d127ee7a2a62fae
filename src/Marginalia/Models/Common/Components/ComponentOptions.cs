using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for mixtures and topic models. Whatever is left null is chosen from the data.</summary>
public abstract record ComponentOptions : TrainingOptions
{
    private protected ComponentOptions()
    {
    }

    /// <summary>The way of learning.</summary>
    public TrainingMethod? Method { get; init; }

    /// <summary>Held-out items. The model that fits them best is kept.</summary>
    public Dataset? Validation { get; init; }

    /// <summary>The total pseudo-count of the prior over a mixture's weights, or over a document's topics.</summary>
    public double? Concentration { get; init; }

    /// <summary>
    /// The pseudo-count of each word or outcome; for Gaussians, a cluster's expected variance as a share of the data's,
    /// which by default is learnt.
    /// </summary>
    public double? Prior { get; init; }

    /// <summary>The most components that share one item or word (Hughes and Sudderth 2016). Zero means all.</summary>
    public int? Top { get; init; }

    /// <summary>The items in a batch of the stochastic, truncation-free, memoized and streaming methods.</summary>
    public int? BatchSize { get; init; }

    /// <summary>A stochastic step t has the rate (t + delay)^-decay. 1 by default.</summary>
    public double? Delay { get; init; }

    /// <summary>See <see cref="Delay"/>. Above 0.5 and up to 1; 0.6 by default.</summary>
    public double? Decay { get; init; }

    /// <summary>Training stops when a pass gains less than this for each row or word.</summary>
    public double? Tolerance { get; init; }

    /// <summary>How many starts the batch methods try.</summary>
    public int? Restarts { get; init; }

    /// <summary>Words to leave out, in any case. By default English ones for running text, and otherwise none.</summary>
    public IReadOnlyList<string>? StopWords { get; init; }

    /// <summary>Words to leave out as well as those of <see cref="StopWords"/>, or of its default.</summary>
    public IReadOnlyList<string>? MoreStopWords { get; init; }

    /// <summary>Words in fewer documents are left out. By default 2 for running text of 100 documents or more.</summary>
    public int? MinCount { get; init; }

    /// <summary>Words in more than this share of the documents are left out.</summary>
    public double? MaxShare { get; init; }

    /// <summary>Keeps only so many words: those in the most documents.</summary>
    public int? VocabularySize { get; init; }

    internal abstract ModelKind Kind { get; }

    internal override bool CanBeSplit => Kind.Splits(Method);

    /// <summary>Adds what the options say about reading the training data.</summary>
    internal virtual ReadOptions Complete(ReadOptions reading) => reading;

    internal override void Check()
    {
        const string Moderate = "a number from 0.000001 to a million";
        Require(Concentration is null or (>= 1e-6 and <= 1e6), "concentration", Concentration, Moderate);
        Require(Prior is null or (>= 1e-6 and <= 1e6), "prior", Prior, Moderate);
        Require(Delay is null or (>= 0 and <= 1e12), "delay", Delay, "0 or more");
        Require(Decay is null or (> 0.5 and <= 1), "decay", Decay, "a number above 0.5, up to 1");
        Require(Tolerance is null or (>= 0 and <= 1e12), "tolerance", Tolerance, "0 or more");
        Require(MaxShare is null or (> 0 and <= 1), "max-share", MaxShare, "a number above 0, up to 1");
        Require(Top is null or (>= 0 and <= 1024), "top", Top, "a number from 1 to 1024, or 0 for all");
        RequireAtLeast(1, BatchSize, "batch-size");
        RequireAtLeast(1, Restarts, "restarts");
        RequireAtLeast(1, MinCount, "min-count");
        RequireAtLeast(1, VocabularySize, "vocabulary-size");
        base.Check();
    }
}
