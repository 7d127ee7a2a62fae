namespace Marginalia.Data;

/// <summary>What a family of models needs its data to be.</summary>
internal enum Wanted
{
    /// <summary>Sequences of symbols or numbers.</summary>
    Sequences,

    /// <summary>Sequences of words.</summary>
    Sentences,

    /// <summary>Independent rows or documents.</summary>
    Items,

    /// <summary>Rows of categories.</summary>
    Categories,

    Trees,

    /// <summary>Sentences with their translations.</summary>
    Pairs,
}
