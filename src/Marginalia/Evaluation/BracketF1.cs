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
