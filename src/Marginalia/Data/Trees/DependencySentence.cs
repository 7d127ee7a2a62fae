using System.Globalization;
using Marginalia.Data;

namespace Marginalia;

/// <summary>A tagged sentence, with its heads where they are known. It never changes.</summary>
public sealed class DependencySentence
{
    private readonly string[] rows;

    /// <summary>Makes a sentence of words and their tags.</summary>
    /// <param name="words">The words.</param>
    /// <param name="tags">A tag for each word, which fills both of CoNLL-U's tag columns.</param>
    /// <param name="heads">Each word's head, counted from 1, with 0 for the root; or null if they are not known.</param>
    /// <exception cref="InputException">The lists are empty or of unequal length, or an entry cannot be used.</exception>
    public DependencySentence(IReadOnlyList<string> words, IReadOnlyList<string> tags, IReadOnlyList<int>? heads = null)
        : this(null, Combine(words, tags, heads), source: null)
    {
    }

    /// <summary>With no rows, they are made from the words.</summary>
    internal DependencySentence(string[]? rows, ConlluWord[] words, string? source, int linesBefore = 0)
    {
        this.rows = rows ?? Array.ConvertAll(words, word =>
            Invariant($"{word.Row + 1}\t{word.Form}\t_\t{word.UniversalTag}\t{word.OwnTag}\t_\t_\t_\t_\t_"));
        Entries = words;
        foreach (ConlluWord word in words.Where(word => word.Head < 0 || word.Head > words.Length))
        {
            string problem = Invariant($"The head is {word.Head}, and the sentence has {words.Length} words. ");
            throw new InputException(
                problem + "Correct the head, or restore the missing lines.", source, word.Line - linesBefore);
        }
    }

    /// <summary>The words, without multiword tokens and empty nodes.</summary>
    public IReadOnlyList<string> Words => field ??= Array.ConvertAll(Entries, word => word.Form);

    /// <summary>The universal tag of each word.</summary>
    public IReadOnlyList<string> Tags => field ??= Array.ConvertAll(Entries, word => word.UniversalTag);

    /// <summary>Each word's head, counted from 1; 0 for the root, and null where it is not known.</summary>
    public IReadOnlyList<int?> Heads => field ??= Array.ConvertAll(Entries, word => word.Head);

    internal ConlluWord[] Entries { get; }

    /// <summary>The sentence's CoNLL-U lines, as they were read except for the heads.</summary>
    public override string ToString()
    {
        string[] lines = [.. rows];
        foreach (ConlluWord word in Entries)
        {
            string[] cells = lines[word.Row].Split('\t');
            cells[ConlluWord.HeadColumn] = word.Head?.ToString(CultureInfo.InvariantCulture) ?? "_";
            lines[word.Row] = string.Join('\t', cells);
        }

        return string.Join('\n', lines);
    }

    internal DependencySentence WithHeads(int?[] heads) =>
        new(rows, [.. Entries.Select((word, place) => word with { Head = heads[place] })], source: null);

    private static ConlluWord[] Combine(IReadOnlyList<string> words, IReadOnlyList<string> tags, IReadOnlyList<int>? heads)
    {
        ArgumentNullException.ThrowIfNull(words);
        ArgumentNullException.ThrowIfNull(tags);
        if (words.Count == 0 || tags.Count != words.Count || (heads?.Count ?? words.Count) != words.Count)
        {
            throw new InputException("A sentence needs at least one word, and as many tags and heads as words.");
        }

        return words.Concat(tags).Any(text => string.IsNullOrWhiteSpace(text) || text.AsSpan().ContainsAny('\t', '\r', '\n'))
            ? throw new InputException("A word or tag is blank, or holds a tab or a line break. Leave it out.")
            : [.. words.Select((word, place) => new ConlluWord(word, tags[place], tags[place], heads?[place], place, null))];
    }
}
