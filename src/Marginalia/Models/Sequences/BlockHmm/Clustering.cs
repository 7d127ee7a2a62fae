namespace Marginalia;

/// <summary>How words are given their states.</summary>
public enum Clustering
{
    /// <summary>Each Brown class of words has one block of states.</summary>
    Brown,

    /// <summary>Each word has as many states as a block, drawn at random. It is for comparison, and slower.</summary>
    Uniform,
}
