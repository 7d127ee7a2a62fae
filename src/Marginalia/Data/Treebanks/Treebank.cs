using Marginalia.Data;

namespace Marginalia;

/// <summary>Gold trees, read from Penn Treebank brackets.</summary>
public sealed class Treebank
{
    internal Treebank(string source, List<(Tree Tree, int Line)> entries)
    {
        Source = source;
        Trees = [.. entries.Select(entry => entry.Tree)];
        Lines = [.. entries.Select(entry => entry.Line)];
    }

    /// <summary>
    /// The trees as they stand in the file, less any ID or CODE nodes and lemmas. Empty elements are under -NONE-.
    /// </summary>
    public IReadOnlyList<Tree> Trees { get; }

    /// <summary>What was read, or null for data that was made in memory.</summary>
    public DataSummary? Summary { get; internal set; }

    internal string Source { get; }

    /// <summary>The line on which each tree starts.</summary>
    internal IReadOnlyList<int> Lines { get; }

    /// <summary>Reads a file or a folder, compressed or not. A tree may take one line or many.</summary>
    /// <param name="path">The file, or <c>-</c> for standard input.</param>
    /// <exception cref="InputException">The file is missing or malformed, or holds no tree.</exception>
    public static Treebank Read(string path) => Read(path, null);

    /// <summary>The same with options, such as further files.</summary>
    /// <param name="path">The file or folder, or <c>-</c> for standard input.</param>
    /// <param name="options">How to read it.</param>
    /// <exception cref="InputException">The file is missing or malformed, or holds no tree.</exception>
    public static Treebank Read(string path, ReadOptions? options) =>
        DataInput.Read(path, options ?? new(), Wanted.Trees, input => Read(input));

    /// <summary>Reads trees from text in memory.</summary>
    /// <param name="brackets">Any number of trees in Penn brackets.</param>
    /// <exception cref="InputException">The text is malformed, or holds no tree.</exception>
    public static Treebank Parse(string brackets)
    {
        var conventions = new TreeConventions(punctuationTags: null);
        var reader = new BracketReader(new LineReader(new StringReader(brackets), "the text"));
        IEnumerable<(Tree, int)> trees =
            from entry in reader.Read()
            let tree = conventions.Apply(entry.Tree)
            where tree is not null
            select (tree, entry.Line);
        return Of("the text", [.. trees], "");
    }

    /// <summary>The words of each tree, with punctuation and without empty elements.</summary>
    public Corpus Sentences()
    {
        var sentences = new CorpusBuilder(Source);
        for (int item = 0; item < Trees.Count; item++)
        {
            sentences.AddSentence(TreeCleaning.Clean(Trees[item])?.Words() ?? [], Lines[item]);
        }

        Corpus corpus = sentences.Build();
        corpus.Summary = Summary;
        return corpus;
    }

    /// <param name="input">The files, which are read as brackets whatever they look like.</param>
    /// <param name="otherwise">What else to suggest if they hold no tree.</param>
    internal static Treebank Read(DataInput input, string otherwise = "")
    {
        List<(Tree, int)> entries = [];
        do
        {
            entries.AddRange(TreeReader.Read(input).Select(entry => (entry.Tree, input.Part.LinesBefore + entry.Line)));
        }
        while (input.TryOpenNext());
        Treebank trees = Of(input.Name, entries, otherwise);
        trees.Summary = input.Summarise(entries.Count, "tree");
        return trees;
    }

    private static Treebank Of(string name, List<(Tree, int)> entries, string otherwise) => entries.Count > 0
        ? new Treebank(name, entries)
        : throw new InputException(
            $"There are no trees here. Give brackets like {BracketReader.Example}. {otherwise}".TrimEnd(), name);
}
