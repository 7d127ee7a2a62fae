namespace Marginalia.Data;

/// <summary>Sequences of ids, from which batches are cut. Every process knows all their lengths, and holds some.</summary>
internal interface ISequences
{
    /// <summary>Every id is less than this.</summary>
    int IdCount { get; }

    Processes Processes => Processes.Alone;

    int Length(int item);

    bool Holds(int item) => true;

    /// <summary>Copies a sequence that this process holds.</summary>
    void CopyTo(int item, Span<int> ids);
}
