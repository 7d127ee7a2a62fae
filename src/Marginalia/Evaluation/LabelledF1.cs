namespace Marginalia;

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
