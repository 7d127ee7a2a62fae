using Marginalia.Data;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// How words come from a grammar's terminals, which are its common words and the classes of the others. Under tag t, class
/// k is spelled as the training word w with probability (c(w, t) / c(k, t) + λ / c(k)) / Z, where c counts rare words, and as
/// an unseen word with 1 / Z. So a rare word keeps what is known of its tags, and an uncommon one may take its class's.
/// </summary>
internal sealed class Lexicon
{
    public const int DefaultMinCount = 5;

    // λ, and the count from which a word has only the tags that it was seen with.
    private const double Smoothing = 0.5;
    private const int ClosedFrom = 20;

    private readonly OrderedDictionary<string, Dictionary<string, double>> openWords;
    private readonly Dictionary<int, WordClass> classes = [];
    private readonly int[] largestFirst;

    /// <param name="terminals">The grammar's terminals.</param>
    /// <param name="openWords">The tag counts of the words that a class can be spelled as.</param>
    public Lexicon(Vocabulary terminals, OrderedDictionary<string, Dictionary<string, double>>? openWords = null)
    {
        Terminals = terminals;
        this.openWords = openWords ?? [];
        foreach ((string word, Dictionary<string, double> tags) in this.openWords)
        {
            if (OwnClass(word) is { } id)
            {
                classes.TryAdd(id, new WordClass());
                classes[id].Add(word, terminals.FindAsSpelled(word) is null ? tags : []);
            }
        }

        largestFirst = [.. classes.Keys.OrderByDescending(id => classes[id].Total)];
    }

    public Vocabulary Terminals { get; }

    /// <summary>The lexicon of tagged words. Those seen fewer than <paramref name="minCount"/> times become classes.</summary>
    public static Lexicon Learn(IEnumerable<(string Word, string Tag)> tokens, int minCount)
    {
        OrderedDictionary<string, Dictionary<string, double>> words = [];
        foreach (((string word, string tag), int count) in tokens.CountBy(token => (Vocabulary.Compose(token.Word), token.Tag)))
        {
            words.TryAdd(word, []);
            words[word][tag] = count;
        }

        double CountOf(string word) => words[word].Values.Sum();
        ILookup<bool, string> isCommon = words.Keys.ToLookup(word => CountOf(word) >= minCount || WordClasses.IsClass(word));
        string[] terminals =
            [.. WordClasses.Choose(isCommon[false], words.ContainsKey).Union(isCommon[true].OrderByDescending(CountOf))];
        IEnumerable<KeyValuePair<string, Dictionary<string, double>>> open =
            words.Where(word => CountOf(word.Key) < Math.Max(minCount, ClosedFrom) && !WordClasses.IsClass(word.Key));
        return new Lexicon(new Vocabulary(terminals, end: null, lowercase: false), isCommon[false].Any() ? new(open) : []);
    }

    public static Lexicon Read(ModelFile file)
    {
        OrderedDictionary<string, Dictionary<string, double>> open = [];
        if (file.Names("open_words", null) is { } words)
        {
            string[] tags = file.Names("tags", null) ?? [];
            Matrix<double> counts = file.Within("open_counts", 3, null, "a row each of words, tags and counts", 0, 1e15);
            for (int entry = 0; entry < counts.Columns; entry++)
            {
                if (counts[0, entry] >= words.Length || counts[1, entry] >= tags.Length || counts[2, entry] < 1)
                {
                    throw file.Error("'open_counts' does not fit 'open_words' and 'tags'. Export the model again.");
                }

                open.TryAdd(words[(int)counts[0, entry]], []);
                open[words[(int)counts[0, entry]]][tags[(int)counts[1, entry]]] = counts[2, entry];
            }
        }

        return new Lexicon(VocabularyProperties.Read(file), open);
    }

    public void WriteNames(ModelFile file)
    {
        VocabularyProperties.Write(Terminals, file);
        file.SetNames("open_words", openWords.Count > 0 ? openWords.Keys : null);
        file.SetNames("tags", openWords.Count > 0 ? Tags() : null);
    }

    public void WriteTables(ModelFile file)
    {
        string[] tags = Tags();
        double[][] entries =
        [
            .. openWords.Values.SelectMany((counts, word) =>
                counts.Select(tag => (double[])[word, Array.IndexOf(tags, tag.Key), tag.Value])),
        ];
        if (entries.Length > 0)
        {
            file.Add("open_counts", Matrix.Of(3, entries.Length, (row, entry) => entries[entry][row]));
        }
    }

    /// <summary>The terminal that stands for a word in training: the word, or else its class. Null if it has neither.</summary>
    public int? TerminalOf(string word) =>
        Terminals.FindAsSpelled(word) ?? OwnClass(Vocabulary.Compose(word)) ?? NearestClass(word);

    /// <summary>A text's word as the grammar spells it: composed, and a bracket as its treebank had it.</summary>
    public string Match(string word) =>
        !Terminals.AsFirstRelease && Data.Spelling.OtherBracket(word) is { } other && !IsKnown(word) && IsKnown(other)
            ? other
            : Vocabulary.Compose(word);

    public bool IsKnown(string word) =>
        Terminals.FindAsSpelled(word) is not null || openWords.ContainsKey(Vocabulary.Compose(word));

    /// <summary>The class that can be spelled as a word, if any.</summary>
    public int? ClassOf(string word) => openWords.ContainsKey(word) ? OwnClass(word)
        : Terminals.FindAsSpelled(word) is { } own ? (classes.ContainsKey(own) ? own : null)
        : OwnClass(word) ?? NearestClass(word);

    /// <summary>The probability that a word's class is spelled as it, under a tag.</summary>
    /// <param name="word">The word, in composed form.</param>
    /// <param name="terminal">Its class.</param>
    /// <param name="tag">The tag.</param>
    /// <param name="leftOut">How many of the word's counts with this tag to ignore.</param>
    public double Spelling(string word, int terminal, string tag, int leftOut = 0)
    {
        if (!classes.TryGetValue(terminal, out WordClass? group) || !group.Tags.TryGetValue(tag, out double tagged))
        {
            return openWords.ContainsKey(word) ? 0 : 1;
        }

        double total = 2 + (Smoothing * group.Words.Count / group.Total);
        if (!openWords.TryGetValue(word, out Dictionary<string, double>? tags))
        {
            return 1 / total;
        }

        double own = Terminals.FindAsSpelled(word) is null ? Math.Max(0, tags.GetValueOrDefault(tag) - leftOut) : 0;
        return ((own / tagged) + (Smoothing / group.Total)) / total;
    }

    /// <summary>Every spelling of a terminal under a tag, with its probability. A class's own name is the unseen word.</summary>
    public IEnumerable<(string Word, double Probability)> Spellings(int terminal, string tag) =>
        classes.TryGetValue(terminal, out WordClass? group)
            ? group.Words.Append(Terminals.Words[terminal]).Select(word => (word, Spelling(word, terminal, tag)))
            : [(Terminals.Words[terminal], 1)];

    /// <summary>
    /// Adds the counts of tokens to a corpus's log-likelihoods, which are null where a sentence was not scored.
    /// </summary>
    public Score ScoreOf(Corpus corpus, double?[] logLikelihoods)
    {
        ILookup<bool, int> isScored = Enumerable.Range(0, corpus.Count).ToLookup(item => logLikelihoods[item] is not null);
        return new Score(
            logLikelihoods,
            isScored[true].Sum(item => (long)corpus.Tokens(item).Length),
            isScored[true].SelectMany(item => corpus[item]).LongCount(word => !IsKnown(Match(word)) || WordClasses.IsClass(word)),
            isScored[false].Count(item => corpus.Tokens(item).Length > 0),
            countsEnd: false);
    }

    private string[] Tags() => [.. openWords.Values.SelectMany(counts => counts.Keys).Distinct()];

    /// <summary>For a word with no class of its own, the largest of its shape, or else the largest of all.</summary>
    private int? NearestClass(string word)
    {
        string shape = WordClasses.PrefixOfShape(word, IsKnown);
        return largestFirst.OrderBy(id => !Terminals.Words[id].StartsWith(shape, StringComparison.Ordinal))
            .Select(id => (int?)id).FirstOrDefault();
    }

    private int? OwnClass(string word) => WordClasses.Candidates(word, IsKnown)
        .Select(name => name is null ? null : Terminals.Find(name))
        .FirstOrDefault(id => id is not null);

    private sealed class WordClass
    {
        public List<string> Words { get; } = [];

        public Dictionary<string, double> Tags { get; } = [];

        public double Total { get; private set; }

        public void Add(string word, Dictionary<string, double> rareCounts)
        {
            Words.Add(word);
            foreach ((string tag, double count) in rareCounts)
            {
                Tags[tag] = Tags.GetValueOrDefault(tag) + count;
                Total += count;
            }
        }
    }
}
