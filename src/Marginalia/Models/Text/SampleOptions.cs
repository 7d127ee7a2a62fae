namespace Marginalia;

/// <summary>Options for drawing new sentences.</summary>
public sealed record SampleOptions
{
    /// <summary>One seed gives one list of sentences, and a longer list starts with the shorter one.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>
    /// A sentence that passes this many words (1,000 by default) is drawn again. An HMM with no end word never stops,
    /// so its sentences have exactly this many (20 by default).
    /// </summary>
    public int? MaxLength { get; init; }
}
