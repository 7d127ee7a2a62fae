namespace Marginalia;

/// <summary>Options for <see cref="WordClusters.Find"/>.</summary>
public sealed record WordClusterOptions
{
    /// <summary>The number of classes; 128 by default, and never more than there are words.</summary>
    public int? Classes { get; init; }

    /// <summary>Folds letter case.</summary>
    public bool Lowercase { get; init; }

    /// <summary>Words seen fewer times are clustered as one, <c>&lt;unk&gt;</c>. By default every word is kept.</summary>
    public int? MinCount { get; init; }
}
