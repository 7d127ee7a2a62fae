using System.Runtime.InteropServices;

namespace Marginalia.Data;

/// <summary>Collects sentences end to end in chunks, so that a growing corpus is never copied whole.</summary>
internal sealed class CorpusBuilder(string? source, Processes? processes = null) : IWordSink
{
    private const int LargestChunk = 1 << 20;

    // A longer sentence would be read from disk whole for each of its pieces.
    private const int LongestSpilled = 1 << 14;

    private readonly Dictionary<string, int> ids = new(StringComparer.Ordinal);
    private readonly List<string> spellings = [];
    private readonly List<Corpus.Sentence> sentences = [];
    private readonly int?[] letters = new int?[128];
    private int[] chunk = new int[64];
    private int start;
    private int end;
    private long tokenCount;
    private long heldCount;
    private Spool? spilled;

    public int Count => sentences.Count;

    /// <summary>After so many words, sentences go to a temporary file.</summary>
    public long MostInMemory { get; init; } = 1 << 24;

    /// <summary>Whether the words are single characters.</summary>
    public bool ByCharacter { get; set; }

    /// <summary>Adds the words of a text to the sentence being built.</summary>
    public void AddWords(ReadOnlySpan<char> text) => Tokenizer.Whitespace.Split(text, this);

    /// <summary>Adds each character as a word, with its accents.</summary>
    public void AddCharacters(ReadOnlySpan<char> text)
    {
        ByCharacter = true;
        Tokenizer.Characters.Split(text, this);
    }

    public void AddSentence(IEnumerable<string> words, int line)
    {
        foreach (string word in words)
        {
            if (string.IsNullOrWhiteSpace(word))
            {
                throw new InputException("A word is null or blank. Leave it out.", source, line);
            }

            AddWord(word);
        }

        EndSentence(line);
    }

    /// <summary>Adds a sentence of a model's own words, of which a space can be one.</summary>
    public void AddSentenceOfAnyWords(IEnumerable<string> words, int line)
    {
        foreach (string word in words)
        {
            AddWord(word);
        }

        EndSentence(line);
    }

    public void EndSentence(int line)
    {
        bool isHeld = processes?.Holds(sentences.Count) ?? true;
        int length = end - start;
        tokenCount += length;
        if (isHeld && heldCount >= MostInMemory && length <= LongestSpilled)
        {
            spilled ??= new Spool(mostInMemory: (int)Math.Min(MostInMemory, 1 << 22));
            sentences.Add(new Corpus.Sentence(null, ~spilled.Count, length, line));
            spilled.Add(MemoryMarshal.AsBytes(chunk.AsSpan(start, length)));
            end = start;
            return;
        }

        sentences.Add(new Corpus.Sentence(isHeld ? chunk : null, start, length, line));
        heldCount += isHeld ? length : 0;
        start = end = isHeld ? end : start;
    }

    void IWordSink.EndItem(int line) => EndSentence(line);

    public Corpus Build() => new(source, spellings, sentences, tokenCount)
    {
        ByCharacter = ByCharacter,
        Processes = processes ?? Processes.Alone,
        Spilled = spilled,
    };

    public void AddWord(ReadOnlySpan<char> word)
    {
        // A genome is billions of words of one letter, which need no hashing.
        int id = word is [< (char)128 and char letter] ? (letters[letter] ??= IdOf(word)) : IdOf(word);
        if (end == chunk.Length)
        {
            // A sentence stays in one piece, so its beginning moves to the new chunk.
            int[] next = new int[Math.Max(Grown(end - start), Math.Min(2 * chunk.Length, LargestChunk))];
            chunk.AsSpan(start).CopyTo(next);
            (chunk, start, end) = (next, 0, end - start);
        }

        chunk[end++] = id;
    }

    private int Grown(int length) =>
        length < DataLimit.MaxSize ? (int)Math.Min(2L * length, DataLimit.MaxSize) : throw DataLimit.TooLarge(source);

    private int IdOf(ReadOnlySpan<char> word)
    {
        if (!ids.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(word, out int id))
        {
            id = spellings.Count;
            spellings.Add(word.ToString());
            ids.Add(spellings[id], id);
        }

        return id;
    }
}
