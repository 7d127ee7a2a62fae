using System.Globalization;

namespace Marginalia.Data;

/// <summary>Collects sentences end to end in chunks, so that a growing corpus is never copied whole.</summary>
internal sealed class CorpusBuilder(string? source, Processes? processes = null)
{
    private const int LargestChunk = 1 << 20;
    private readonly Dictionary<string, int> ids = new(StringComparer.Ordinal);
    private readonly List<string> spellings = [];
    private readonly List<Corpus.Sentence> sentences = [];
    private int[] chunk = new int[64];
    private int start;
    private int end;
    private long tokenCount;
    private bool byCharacter;

    public int Count => sentences.Count;

    /// <summary>Adds the words of a text to the sentence being built.</summary>
    public void AddWords(ReadOnlySpan<char> text)
    {
        // With no separators given, SplitAny splits at any white space.
        foreach (Range word in text.SplitAny(ReadOnlySpan<char>.Empty))
        {
            if (!text[word].IsEmpty)
            {
                AddWord(text[word]);
            }
        }
    }

    /// <summary>Adds each character as a word, with its accents.</summary>
    public void AddCharacters(ReadOnlySpan<char> text)
    {
        byCharacter = true;
        while (!text.IsEmpty)
        {
            int length = StringInfo.GetNextTextElementLength(text);
            AddWord(text[..length]);
            text = text[length..];
        }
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
        sentences.Add(new Corpus.Sentence(isHeld ? chunk : null, start, end - start, line));
        tokenCount += end - start;
        start = end = isHeld ? end : start;
    }

    public Corpus Build() =>
        new(source, spellings, sentences, tokenCount) { ByCharacter = byCharacter, Processes = processes ?? Processes.Alone };

    public void AddWord(ReadOnlySpan<char> word)
    {
        var lookup = ids.GetAlternateLookup<ReadOnlySpan<char>>();
        if (!lookup.TryGetValue(word, out int id))
        {
            id = spellings.Count;
            spellings.Add(word.ToString());
            ids.Add(spellings[id], id);
        }

        if (end == chunk.Length)
        {
            // A sentence stays in one piece, so its beginning moves to the new chunk.
            int[] next = new int[Math.Max(2 * (end - start), Math.Min(2 * chunk.Length, LargestChunk))];
            chunk.AsSpan(start).CopyTo(next);
            (chunk, start, end) = (next, 0, end - start);
        }

        chunk[end++] = id;
    }
}
