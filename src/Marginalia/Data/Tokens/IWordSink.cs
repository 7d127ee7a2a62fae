namespace Marginalia.Data;

/// <summary>Takes the words of sentences or documents, one after another.</summary>
internal interface IWordSink
{
    void AddWord(ReadOnlySpan<char> word);

    /// <summary>Ends a sentence or document, which may be empty.</summary>
    /// <param name="line">The line on which it starts.</param>
    void EndItem(int line);
}
