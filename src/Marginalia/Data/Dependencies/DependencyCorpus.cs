using Marginalia.Data;

namespace Marginalia;

/// <summary>Tagged sentences with or without heads, as in a CoNLL-U file. It never changes.</summary>
public sealed class DependencyCorpus
{
    private readonly IReadOnlyList<string> trailer;

    /// <summary>Makes a corpus in memory.</summary>
    /// <param name="sentences">The sentences.</param>
    public DependencyCorpus(IEnumerable<DependencySentence> sentences)
        : this([.. sentences ?? throw new ArgumentNullException(nameof(sentences))], [], source: null)
    {
    }

    private DependencyCorpus(IReadOnlyList<DependencySentence> sentences, IReadOnlyList<string> trailer, string? source)
    {
        Sentences = sentences;
        this.trailer = trailer;
        Source = source;
    }

    /// <summary>The sentences, in the order of the file.</summary>
    public IReadOnlyList<DependencySentence> Sentences { get; }

    /// <summary>The file's name for messages, or null for a corpus made in memory.</summary>
    internal string? Source { get; }

    /// <summary>Reads CoNLL-U, gzipped or not. Comments, multiword tokens, empty nodes and all columns are kept.</summary>
    /// <param name="path">The file, or <c>-</c> for standard input.</param>
    /// <exception cref="InputException">The file is missing or malformed, or holds no sentence.</exception>
    public static DependencyCorpus Read(string path) => LineReader.Read(path, lines =>
    {
        (List<DependencySentence> sentences, List<string> trailer) = ConlluReader.ReadData(lines);
        return sentences.Count > 0
            ? new DependencyCorpus(sentences, trailer, lines.Name)
            : throw new InputException("There is no sentence here. Give CoNLL-U: a word a line, in ten columns.", lines.Name);
    });

    /// <summary>Writes CoNLL-U in UTF-8, whole or not at all.</summary>
    /// <param name="path">The file to create or replace.</param>
    /// <exception cref="InputException">The file cannot be written.</exception>
    public void Save(string path) => OutputFile.Write(path, stream =>
    {
        using var text = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
        foreach (string line in Lines())
        {
            text.WriteLine(line);
        }
    });

    internal IEnumerable<string> Lines() =>
        Sentences.SelectMany(sentence => sentence.ToString().Split('\n').Append("")).Concat(trailer);

    /// <summary>Some of the sentences, which keep their file's name.</summary>
    internal DependencyCorpus Excerpt(IEnumerable<DependencySentence> sentences) => new([.. sentences], [], Source);

    internal DependencyCorpus WithHeads(int?[][] heads) =>
        new([.. Sentences.Select((sentence, item) => sentence.WithHeads(heads[item]))], trailer, Source);
}
