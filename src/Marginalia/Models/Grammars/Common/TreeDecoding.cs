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

/// <summary>A tree with the log probability of its derivation, words included.</summary>
public sealed class ScoredTree
{
    internal ScoredTree(Tree tree, double logProbability) => (Tree, LogProbability) = (tree, logProbability);

    /// <summary>The tree.</summary>
    public Tree Tree { get; }

    /// <summary>In nats.</summary>
    public double LogProbability { get; }
}

/// <summary>A label over some words, with its posterior.</summary>
public sealed class Constituent
{
    internal Constituent(string label, int start, int end, double probability) =>
        (Label, Start, End, Probability) = (label, start, end, probability);

    /// <summary>A phrase's label or a tag.</summary>
    public string Label { get; }

    /// <summary>The first word, counted from zero.</summary>
    public int Start { get; }

    /// <summary>The word after the last.</summary>
    public int End { get; }

    /// <summary>
    /// How many such nodes a tree is expected to have. Only a unary chain that repeats a label can make it pass one.
    /// </summary>
    public double Probability { get; }
}
