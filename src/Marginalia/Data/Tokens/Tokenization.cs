namespace Marginalia;

/// <summary>How text is cut into tokens. A model remembers the way of its training text.</summary>
public enum Tokenization
{
    /// <summary>At white space. It is the default for sentences.</summary>
    Whitespace,

    /// <summary>
    /// Into runs of letters and digits, in lower case and without punctuation. It is the default for documents.
    /// </summary>
    Words,

    /// <summary>
    /// As a book is written: wrapped lines are joined, sentences are found, and punctuation is split off. For a model of
    /// documents, each paragraph is one.
    /// </summary>
    Prose,

    /// <summary>Into characters, each with its accents.</summary>
    Characters,
}
