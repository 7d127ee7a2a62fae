namespace Marginalia;

/// <summary>Options for drawing new sentences.</summary>
public sealed record SampleOptions
{
    internal const int DefaultLongest = 1000;
    internal const int EndlessLength = 20;
    internal const int Longest = 10_000_000;

    /// <summary>How often a sentence is drawn before giving up on its ending within the limit.</summary>
    internal const int Attempts = 10_000;

    /// <summary>One seed gives one list of sentences, and a longer list starts with the shorter one.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>
    /// A sentence that passes this many words (1,000 by default) is drawn again. An HMM with no end word never stops,
    /// so its sentences have exactly this many (20 by default).
    /// </summary>
    public int? MaxLength { get; init; }

    internal static string NeverEnded(int limit) =>
        Invariant($"None of {Attempts:N0} sentences drawn ended within {limit:N0} words. ")
        + "Raise --max-length, or check that the model can end a sentence.";
}
