using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Turns documents into bags of word ids, one after another.</summary>
internal sealed class BagWriter(Processes? processes = null)
{
    /// <summary>The most distinct words.</summary>
    public const int MostWords = 20_000_000;

    private readonly Spool records = new() { Processes = processes ?? Processes.Alone };
    private readonly Dictionary<string, int> ids = new(StringComparer.Ordinal);
    private readonly List<string> spellings = [];
    private readonly List<int> documentCounts = [];
    private readonly List<WordCount> bag = [];

    // For each id, one more than its place in the open bag, or zero.
    private readonly List<int> places = [];
    private char[] lowered = [];

    public int Count => records.Count;

    public int IdCount => places.Count;

    /// <summary>Makes sure that there are so many ids.</summary>
    public void Reserve(int count)
    {
        CollectionsMarshal.SetCount(documentCounts, Math.Max(count, places.Count));
        CollectionsMarshal.SetCount(places, documentCounts.Count);
    }

    public void Add(int id, double count)
    {
        Reserve(id + 1);
        if (places[id] > 0)
        {
            bag[places[id] - 1] = new(id, (float)(bag[places[id] - 1].Count + count));
        }
        else if (count > 0)
        {
            bag.Add(new(id, (float)count));
            places[id] = bag.Count;
            documentCounts[id]++;
        }
    }

    public void AddWord(ReadOnlySpan<char> word)
    {
        if (!ids.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(word, out int id))
        {
            id = spellings.Count;
            spellings.Add(word.ToString());
            ids.Add(spellings[id], id);
        }

        Add(id, 1);
    }

    /// <summary>
    /// Adds a whole document. A word is a run of letters, digits, marks and underscores, with apostrophes inside it,
    /// in lower case.
    /// </summary>
    public void AddText(ReadOnlySpan<char> text)
    {
        text = Ascii.IsValid(text) ? text : Vocabulary.Compose(text.ToString());
        Span<char> letters = Buffers.Reserve(ref lowered, text.Length);
        text.ToLowerInvariant(letters);
        letters.Replace('’', '\'');
        for (int end = 0, start = 0; end <= letters.Length; end++)
        {
            bool continues = end < letters.Length && (IsPartOfWord(letters[end])
                || (letters[end] == '\'' && end > start && end + 1 < letters.Length && char.IsLetter(letters[end + 1])));
            if (!continues && end > start)
            {
                AddWord(letters[start..end]);
            }

            start = continues ? start : end + 1;
        }

        EndBag();
    }

    public void EndBag()
    {
        bag.ForEach(entry => places[entry.Word] = 0);
        records.Add(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(bag)));
        bag.Clear();
    }

    public Dataset Build(string? source, bool isText) =>
        new(source, records) { Spellings = spellings, DocumentCounts = documentCounts, IsText = isText };

    /// <summary>The bags of a file that numbers its words, with their spellings if those are known.</summary>
    public Dataset BuildNumbered(string source, IReadOnlyList<string>? words, int firstNumber)
    {
        Reserve(words?.Count ?? 0);
        return new(source, records)
        {
            Spellings = words,
            DocumentCounts = documentCounts,
            IsNumbered = true,
            FirstNumber = firstNumber,
        };
    }

    private static bool IsPartOfWord(char letter) => char.IsLetterOrDigit(letter) || letter == '_' || char.IsSurrogate(letter)
        || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;
}
