namespace Marginalia;

/// <summary>How a <see cref="LabelledGrammar"/> chooses trees.</summary>
public sealed record TreeDecoding
{
    /// <summary>What to maximise. Each kind has its own default.</summary>
    public TreeDecoder? Decoder { get; init; }

    /// <summary>
    /// A rule over a span is dropped if the plain grammar gives it a smaller posterior than this: by default 1e-4, and 1e-8
    /// in a likelihood. Zero drops nothing, and is for short sentences. A plain grammar's own likelihood, marginals, best
    /// trees and samples are never pruned.
    /// </summary>
    public double? Prune { get; init; }

    /// <summary>How many derivations a sampling decoder draws for each sentence.</summary>
    public int Draws { get; init; } = 1000;

    /// <summary>Fixes the draws.</summary>
    public long Seed { get; init; } = 1;
}
