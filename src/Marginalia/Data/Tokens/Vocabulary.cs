namespace Marginalia.Data;

/// <summary>A model's words, and how the words of a text are matched to them.</summary>
internal sealed class Vocabulary
{
    public const string UnknownWord = "<unk>";
    public const string EndWord = "<eos>";

    // Where more of the text than this is words seen once, hiding them would leave too little to learn from.
    private const double LargestHiddenShare = 0.2;

    private readonly Dictionary<string, int> ids = new(StringComparer.Ordinal);

    /// <summary>The words must be distinct, and <paramref name="end"/> must be one of them.</summary>
    public Vocabulary(IReadOnlyList<string> words, string? end, bool lowercase, bool asFirstRelease = false)
    {
        Words = words;
        Lowercase = lowercase;
        AsFirstRelease = asFirstRelease;
        for (int id = 0; id < words.Count; id++)
        {
            ids.Add(words[id], id);
        }

        for (int id = 0; id < words.Count; id++)
        {
            ids.TryAdd(Prepare(words[id], lowercase, asFirstRelease), id);
        }

        Unknown = ids.TryGetValue(UnknownWord, out int unknown) ? unknown : null;
        End = end is null ? null : ids[end];
    }

    public IReadOnlyList<string> Words { get; }

    public int Count => Words.Count;

    public bool Lowercase { get; }

    /// <summary>Whether case is folded a letter at a time, and a bracket is not matched to its treebank name.</summary>
    public bool AsFirstRelease { get; }

    /// <summary>Whether the words are single characters, so that later texts are read by character.</summary>
    public bool ByCharacter { get; init; }

    /// <summary>The word that stands for all others, if the model has one.</summary>
    public int? Unknown { get; }

    /// <summary>The word appended to every sentence, if the model has one.</summary>
    public int? End { get; }

    /// <summary>The unknown word, the end word, and then the corpus's words from the commonest down.</summary>
    /// <param name="corpus">The training text.</param>
    /// <param name="end">The end word, or null.</param>
    /// <param name="lowercase">Whether to fold letter case.</param>
    /// <param name="size">The most words to keep, the unknown and end words included.</param>
    /// <param name="minCount">
    /// The fewest occurrences of a kept word. By default a text that marks its own unknown words keeps everything,
    /// and any other gives up its words seen once, so that the unknown word is trained.
    /// </param>
    /// <param name="missing">The spelling that marks a missing word, which is left out.</param>
    public static Vocabulary Build(
        Corpus corpus, string? end, bool lowercase, int? size, int? minCount, string? missing = null) =>
        Build(corpus.Whole ?? corpus, CountSpellings(corpus.Whole ?? corpus), end, lowercase, size, minCount, missing);

    /// <summary>The same for a text that is not in memory, given how often each of the corpus's spellings occurs in it.</summary>
    public static Vocabulary Build(
        Corpus corpus, IReadOnlyList<long> bySpelling, string? end, bool lowercase, int? size, int? minCount, string? missing)
    {
        bool isFirst = corpus.Summary?.Origin.Reading.KeepsFirstTokens ?? false;
        Dictionary<string, long> counts = CountWords(corpus, bySpelling, word => Prepare(word, lowercase, isFirst));
        counts.Remove("");
        counts.Remove(Prepare(missing ?? "", lowercase, isFirst));
        bool hideRare = size is null && !counts.ContainsKey(UnknownWord)
            && counts.Values.Count(count => count == 1) <= LargestHiddenShare * bySpelling.Sum();
        int least = minCount ?? (hideRare ? 2 : 1);
        string[] reserved = end is null ? [UnknownWord] : [UnknownWord, end];
        IEnumerable<string> kept = counts
            .Where(word => word.Value >= least && !reserved.Contains(word.Key))
            .OrderByDescending(word => word.Value)
            .ThenBy(word => word.Key, StringComparer.Ordinal)
            .Select(word => word.Key);
        return new Vocabulary([.. reserved.Concat(kept).Take(size ?? int.MaxValue)], end, lowercase, isFirst)
        {
            ByCharacter = corpus.ByCharacter,
        };
    }

    /// <summary>The id of a word of a text, or null if the model lacks it.</summary>
    public int? Find(string word) => FindAsSpelled(word)
        ?? (!AsFirstRelease && Spelling.OtherBracket(word) is { } other ? FindAsSpelled(other) : null);

    public int? FindAsSpelled(string word) =>
        ids.TryGetValue(word, out int id) || ids.TryGetValue(Prepare(word, Lowercase, AsFirstRelease), out id) ? id : null;

    public static string NotKnown(string word) =>
        $"The model does not know the word '{word}', and has no {UnknownWord} to stand for it. "
        + "Remove the word, or add it to the model.";

    public static string Compose(string word) => Spelling.Compose(word);

    // Composed and decomposed accents are the same word.
    private static string Prepare(string word, bool lowercase, bool asFirstRelease) =>
        !lowercase ? Compose(word) : asFirstRelease ? Compose(word).ToLowerInvariant() : Spelling.Lower(Compose(word));

    private static long[] CountSpellings(Corpus corpus)
    {
        long[] bySpelling = new long[corpus.Spellings.Count];
        for (int sentence = 0; sentence < corpus.Count; sentence++)
        {
            foreach (int token in corpus.Tokens(sentence))
            {
                bySpelling[token]++;
            }
        }

        corpus.Processes.Sum<long>(bySpelling);
        return bySpelling;
    }

    private static Dictionary<string, long> CountWords(
        Corpus corpus, IReadOnlyList<long> bySpelling, Func<string, string> prepare)
    {
        var counts = new Dictionary<string, long>(StringComparer.Ordinal);
        for (int spelling = 0; spelling < bySpelling.Count; spelling++)
        {
            string word = prepare(corpus.Spellings[spelling]);
            counts[word] = counts.GetValueOrDefault(word) + bySpelling[spelling];
        }

        return counts;
    }
}
