namespace Marginalia.Data;

/// <summary>Sequences of ids, from which batches are cut.</summary>
internal interface ISequences
{
    /// <summary>Every id is less than this.</summary>
    int IdCount { get; }

    int Length(int item);

    void CopyTo(int item, Span<int> ids);
}
