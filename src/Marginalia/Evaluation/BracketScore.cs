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

    /// <summary>The labelled figures, for a parser whose labels are a treebank's. Null for an induced grammar.</summary>
    public LabelledF1? Labelled { get; internal init; }

    /// <summary>The sentences that were scored.</summary>
    public int Items { get; internal init; }

    /// <summary>The sentences left out for having too many words, or under two where labels are not scored.</summary>
    public int Skipped { get; internal init; }
}

/// <summary>
/// Labelled bracket agreement over all sentences together, in percent, by EVALB's standard conventions: no function tags,
/// empty elements, punctuation or outermost wrapper, and PRT the same as ADVP.
/// </summary>
public sealed record LabelledF1
{
    internal LabelledF1()
    {
    }

    /// <summary>The harmonic mean of precision and recall.</summary>
    public double F1 => Precision + Recall > 0 ? 2 * Precision * Recall / (Precision + Recall) : 0;

    /// <summary>The guessed brackets that are right.</summary>
    public double Precision { get; internal init; }

    /// <summary>The gold brackets that were found.</summary>
    public double Recall { get; internal init; }

    /// <summary>The sentences whose brackets are all right.</summary>
    public double ExactMatch { get; internal init; }

    /// <summary>The words, punctuation aside, whose tag is right.</summary>
    public double TagAccuracy { get; internal init; }

    /// <summary>The sentences for which the grammar has no tree. Each is scored as one flat bracket.</summary>
    public int Unparsed { get; internal init; }
}
