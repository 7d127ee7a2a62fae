using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Sequences of symbols, end to end and longest first: what the dynamic programs read. Reusable.</summary>
internal sealed class SequenceBatch
{
    private int[] items = [];
    private int[] negatedLengths = [];
    private int[] offsets = [0];
    private int[] symbols = [];
    private int[] distinct = [];
    private int[] placeOfWord = [];
    private int distinctCount;

    public int Count { get; private set; }

    public int Tokens => offsets[Count];

    public int Longest => Count == 0 ? 0 : Length(0);

    /// <summary>All symbols, in the order of the sequences.</summary>
    public ReadOnlyMemory<int> Symbols => symbols.AsMemory(0, Tokens);

    /// <summary>After <see cref="Renumber"/>, the word that each symbol stands for.</summary>
    public ReadOnlyMemory<int> DistinctWords => distinct.AsMemory(0, distinctCount);

    public ReadOnlySpan<int> this[int sequence] => symbols.AsSpan(offsets[sequence], Length(sequence));

    public int Length(int sequence) => offsets[sequence + 1] - offsets[sequence];

    /// <summary>The number of tokens in the sequences before this one.</summary>
    public int Offset(int sequence) => offsets[sequence];

    /// <summary>Where a sequence stands in its corpus.</summary>
    public int ItemOf(int sequence) => items[sequence];

    /// <summary>Replaces the contents with some sentences, whose symbols are word ids.</summary>
    public SequenceBatch Load(ISequences corpus, ReadOnlySpan<int> chosen)
    {
        Count = chosen.Length;
        chosen.CopyTo(Buffers.Reserve(ref items, Count));
        Span<int> keys = Buffers.Reserve(ref negatedLengths, Count);
        for (int sequence = 0; sequence < Count; sequence++)
        {
            keys[sequence] = -corpus.Length(chosen[sequence]);
        }

        keys.Sort(items.AsSpan(0, Count));
        Buffers.Reserve(ref offsets, Count + 1)[0] = 0;
        for (int sequence = 0; sequence < Count; sequence++)
        {
            offsets[sequence + 1] = checked(offsets[sequence] - keys[sequence]);
        }

        Buffers.Reserve(ref symbols, Tokens);
        for (int sequence = 0; sequence < Count; sequence++)
        {
            corpus.CopyTo(items[sequence], symbols.AsSpan(offsets[sequence]));
        }

        return this;
    }

    /// <summary>
    /// Replaces the contents with sequences that have a symbol of their own at every step. All first steps are numbered
    /// first, then all second steps, and so on, which is the order of a chain's rows.
    /// </summary>
    /// <param name="lengths">Longest first.</param>
    public SequenceBatch LoadSteps(ReadOnlySpan<int> lengths)
    {
        Count = lengths.Length;
        Buffers.Reserve(ref offsets, Count + 1)[0] = 0;
        for (int sequence = 0; sequence < Count; sequence++)
        {
            offsets[sequence + 1] = offsets[sequence] + lengths[sequence];
        }

        Buffers.Reserve(ref symbols, Tokens);
        for (int step = 0, row = 0; step < lengths[0]; step++)
        {
            for (int sequence = 0; sequence < Count && step < lengths[sequence]; sequence++)
            {
                symbols[offsets[sequence] + step] = row++;
            }
        }

        return this;
    }

    /// <summary>Numbers the batch's distinct words from zero, so that work for a word is done once.</summary>
    public SequenceBatch Renumber(int vocabularySize)
    {
        Buffers.Reserve(ref placeOfWord, vocabularySize).Fill(-1);
        Buffers.Reserve(ref distinct, vocabularySize);
        distinctCount = 0;
        foreach (ref int symbol in symbols.AsSpan(0, Tokens))
        {
            if (placeOfWord[symbol] < 0)
            {
                placeOfWord[symbol] = distinctCount;
                distinct[distinctCount++] = symbol;
            }

            symbol = placeOfWord[symbol];
        }

        return this;
    }
}
