namespace Marginalia;

/// <summary>What a neural dependency model generates.</summary>
public enum DependencyTokens
{
    /// <summary>Tags.</summary>
    Tags,

    /// <summary>Pairs of a word and its tag. A rare word is its tag alone.</summary>
    Words,

    /// <summary>
    /// Both: a model over tags and a first-order one over words, which are trained to agree and parse together.
    /// </summary>
    Agreement,
}
