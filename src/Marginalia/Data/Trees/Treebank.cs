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

    /// <summary>The trees, as they stand in the file.</summary>
    public IReadOnlyList<Tree> Trees { get; }

    internal string Source { get; }

    /// <summary>The line on which each tree starts.</summary>
    internal IReadOnlyList<int> Lines { get; }

    /// <summary>Reads a file, gzipped or not. A tree may take one line or many.</summary>
    /// <param name="path">The file, or <c>-</c> for standard input.</param>
    /// <exception cref="InputException">The file is missing or malformed, or holds no tree.</exception>
    public static Treebank Read(string path) => LineReader.Read(path, lines => Read(lines));

    /// <summary>Reads trees from text in memory.</summary>
    /// <param name="brackets">Any number of trees in Penn brackets.</param>
    /// <exception cref="InputException">The text is malformed, or holds no tree.</exception>
    public static Treebank Parse(string brackets) => Read(new LineReader(new StringReader(brackets), "the text"));

    /// <summary>The words of each tree, with punctuation and without empty elements.</summary>
    public Corpus Sentences()
    {
        var sentences = new CorpusBuilder(Source);
        for (int item = 0; item < Trees.Count; item++)
        {
            sentences.AddSentence(TreeCleaning.Clean(Trees[item])?.Words() ?? [], Lines[item]);
        }

        return sentences.Build();
    }

    internal static Treebank Read(LineReader lines, string otherwise = "")
    {
        List<(Tree, int)> entries = [.. BracketReader.Read(lines)];
        return entries.Count > 0
            ? new Treebank(lines.Name, entries)
            : throw new InputException(
                $"There are no trees here. Give brackets like {BracketReader.Example}. {otherwise}".TrimEnd(), lines.Name);
    }
}
