namespace Marginalia;

/// <summary>Options for scoring, decoding and evaluating.</summary>
public sealed record QueryOptions
{
    /// <summary>How many threads to use; by default, all. Results do not depend on it.</summary>
    public int? Threads { get; init; }

    /// <summary>Sentences with more words than this are skipped. By default none is.</summary>
    public int? MaxLength { get; init; }

    /// <summary>
    /// For a chain model or a <see cref="RankHmm"/>: only so many of the likeliest states move on from each step, which is
    /// quicker and no longer exact. By default all do. Other kinds stay exact.
    /// </summary>
    public int? Beam { get; init; }
}
