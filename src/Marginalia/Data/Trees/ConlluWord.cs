namespace Marginalia.Data;

/// <summary>The columns of a CoNLL-U word that models read.</summary>
/// <param name="Form">The word as it is written.</param>
/// <param name="UniversalTag">The column UPOS.</param>
/// <param name="OwnTag">The column XPOS.</param>
/// <param name="Head">The head's number, 0 for the root, or null if it is not known.</param>
/// <param name="Row">Which of its sentence's lines it is.</param>
/// <param name="Line">Its line in the file, or null if it was never in one.</param>
internal readonly record struct ConlluWord(string Form, string UniversalTag, string OwnTag, int? Head, int Row, int? Line)
{
    /// <summary>The place of the head among a line's ten columns.</summary>
    public const int HeadColumn = 6;

    // CONJ is version 1's name for CCONJ.
    private static readonly HashSet<string> FunctionTags =
        new(["ADP", "AUX", "CCONJ", "CONJ", "DET", "PART", "SCONJ"], StringComparer.OrdinalIgnoreCase);

    public bool IsFunctionWord => FunctionTags.Contains(UniversalTag);

    /// <summary>Without universal tags, punctuation is known by its spelling.</summary>
    public bool IsPunctuation => UniversalTag.Equals("PUNCT", StringComparison.OrdinalIgnoreCase)
        || (!UniversalTag.Any(char.IsLetter) && Form.All(mark => char.IsPunctuation(mark) || mark == '`'));
}
