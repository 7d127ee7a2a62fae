namespace Marginalia;

/// <summary>Unlabelled bracket F1, in percent. Spans of one word and of the whole sentence do not count.</summary>
public sealed record BracketF1
{
    internal BracketF1()
    {
    }

    /// <summary>The mean of each sentence's F1. With no gold span, a sentence scores 100 only if none is guessed.</summary>
    public double Sentence { get; internal init; }

    /// <summary>The F1 of all spans together.</summary>
    public double Corpus { get; internal init; }
}

/// <summary>A parser's agreement with gold trees, beside two trivial parsers. Punctuation is left out.</summary>
public sealed record BracketScore
{
    internal BracketScore(BracketF1 f1, BracketF1 leftBranching, BracketF1 rightBranching)
    {
        F1 = f1;
        LeftBranching = leftBranching;
        RightBranching = rightBranching;
    }

    /// <summary>The parser's F1.</summary>
    public BracketF1 F1 { get; }

    /// <summary>The F1 of trees that always branch to the left.</summary>
    public BracketF1 LeftBranching { get; }

    /// <summary>The F1 of trees that always branch to the right.</summary>
    public BracketF1 RightBranching { get; }

    /// <summary>The sentences that were scored.</summary>
    public int Items { get; internal init; }

    /// <summary>The sentences left out for having under two words, or too many.</summary>
    public int Skipped { get; internal init; }
}
