using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>The tags that each word may have. A model trained with it has a state for each tag.</summary>
public sealed class TagLexicon
{
    private readonly ILookup<string, string> tagsOf;
    private readonly string? source;

    private TagLexicon(IEnumerable<(string Word, string Tag)> entries, string? source)
    {
        this.source = source;
        tagsOf = entries.Distinct().ToLookup(entry => entry.Word, entry => Vocabulary.Compose(entry.Tag));
        Tags = tagsOf.SelectMany(tags => tags).Distinct().Order(StringComparer.Ordinal).ToList().AsReadOnly();
        if (Tags.Count == 0)
        {
            throw new InputException("The dictionary has no tags. Put a word and then its tags on each line.", source);
        }
    }

    /// <summary>All tags, in the order of the states.</summary>
    public IReadOnlyList<string> Tags { get; }

    /// <summary>Reads lines of a word and then its tags, or collects the tags that words have in CoNLL-U.</summary>
    /// <param name="path">The file, gzipped or not.</param>
    /// <param name="column">For CoNLL-U, the column of tags; <c>upos</c> by default.</param>
    /// <exception cref="InputException">The file is missing or malformed.</exception>
    public static TagLexicon Read(string path, string? column = null) => LineReader.Read(path, lines =>
    {
        if (ConlluReader.Recognises(lines))
        {
            (Corpus words, string?[]? labels) = ConlluReader.Read(lines, column ?? "upos");
            return Of(new SequenceData(words).With(labels, null));
        }

        if (column is not null || InputFile.ExtensionOf(lines.Name) == ".CSV")
        {
            const string Problem = "A dictionary is CoNLL-U, which alone has a column to choose, or text. "
                + "For text, put a word and then its tags on each line, with spaces or tabs between.";
            throw new InputException(Problem, lines.Name);
        }

        Corpus rows = CorpusReader.Read(lines, DataFormat.Text);
        IEnumerable<int> numbers = Enumerable.Range(0, rows.Count);
        return numbers.FirstOrDefault(row => rows.Tokens(row).Length == 1, -1) is >= 0 and int bare
            ? throw new InputException(
                "This word has no tag. Put its tags after it, with spaces between.", lines.Name, rows.LineOf(bare))
            : new TagLexicon(
                numbers.Select(row => rows[row]).SelectMany(row => row.Skip(1).Select(tag => (row[0], tag))), lines.Name);
    });

    /// <summary>Makes a dictionary in which each word may have the tags that it is paired with.</summary>
    /// <param name="entries">The pairs, in any order and with any repeats.</param>
    /// <exception cref="InputException">There is no pair.</exception>
    public static TagLexicon FromPairs(IEnumerable<(string Word, string Tag)> entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        return new(entries, null);
    }

    /// <summary>words × states: one where a state may emit a word. A word that is not listed may have any tag.</summary>
    internal Matrix<double> Allowed(Vocabulary words)
    {
        MemoryLimit.Require(MemoryDemand.Doubles(words.Count, Tags.Count, 8), "This dictionary", "Use fewer tags.", source);
        Dictionary<string, int> states = Tags.Index().ToDictionary(tag => tag.Item, tag => tag.Index);
        Matrix<double> allowed = Matrix.Zeros<double>(words.Count, Tags.Count);
        foreach (IGrouping<string, string> tags in tagsOf)
        {
            if (words.Find(tags.Key) is { } word && word != words.Unknown)
            {
                tags.ToList().ForEach(tag => allowed[word, states[tag]] = 1);
            }
        }

        int[] unlisted = [.. Enumerable.Range(0, words.Count).Where(word => !allowed[word].Contains(1))];
        Array.ForEach(unlisted, word => allowed[word].Fill(1));
        return unlisted.Length < words.Count
            ? allowed
            : throw new InputException(
                "No word of the data is in the dictionary. Check that each line starts with its word.", source);
    }

    private static TagLexicon Of(SequenceData tagged) => new(
        Enumerable.Range(0, tagged.Count).SelectMany(item => tagged.Words![item].Zip(tagged.Labels(item)))
            .Where(pair => pair.Second is not null).Select(pair => (pair.First, pair.Second!)),
        tagged.Source);
}
