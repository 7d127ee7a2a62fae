using System.Globalization;
using Marginalia.Data;

namespace Marginalia;

/// <summary>
/// Sentences with their translations, and perhaps gold links between their words. A blank line is an empty pair, so results
/// line up with the input. It never changes and is safe to share between threads.
/// </summary>
public sealed class ParallelCorpus
{
    private const string Separator = "|||";

    private ParallelCorpus(Corpus source, Corpus target, IReadOnlyList<(WordLink Link, bool IsSure)[]?> gold) =>
        (Source, Target, Gold) = (source, target, gold);

    /// <summary>The number of pairs, empty ones included.</summary>
    public int Count => Source.Count;

    /// <summary>The sentences on the left.</summary>
    public Corpus Source { get; }

    /// <summary>The sentences on the right.</summary>
    public Corpus Target { get; }

    /// <summary>Each pair's gold links, or null where its line has no third part.</summary>
    internal IReadOnlyList<(WordLink Link, bool IsSure)[]?> Gold { get; }

    /// <summary>
    /// Reads lines of <c>source ||| target</c>. A third part gives gold links: <c>i-j</c> if sure, <c>i?j</c> if possible.
    /// </summary>
    /// <param name="path">The file, gzipped or not, or <c>-</c> for standard input.</param>
    /// <exception cref="InputException">The file is missing or malformed.</exception>
    public static ParallelCorpus Read(string path) => LineReader.Read(path, Parse);

    /// <summary>The same from lines in memory.</summary>
    /// <param name="lines">One string for each pair.</param>
    /// <exception cref="InputException">A line is malformed.</exception>
    public static ParallelCorpus FromLines(params IEnumerable<string> lines)
    {
        ArgumentNullException.ThrowIfNull(lines);
        using var text = new StringReader(string.Concat(lines.Select(line => line.ReplaceLineEndings(" ") + "\n")));
        return Parse(new LineReader(text, "the lines"));
    }

    /// <summary>The pairs that have words on both sides, and on neither more than a limit.</summary>
    internal int[] ItemsWithin(int most) => [.. Enumerable.Range(0, Count).Where(item =>
        Math.Min(Source.Tokens(item).Length, Target.Tokens(item).Length) > 0 && Longer(item) <= most)];

    /// <summary>Some of the pairs, which keep their lines.</summary>
    internal ParallelCorpus Excerpt(int[] items) =>
        new(Source.Excerpt(items), Target.Excerpt(items), Array.ConvertAll(items, item => Gold[item]));

    internal int Longer(int item) => Math.Max(Source.Tokens(item).Length, Target.Tokens(item).Length);

    /// <summary>The pairs that have any word.</summary>
    internal int NotEmpty => Enumerable.Range(0, Count).Count(item => Longer(item) > 0);

    private static ParallelCorpus Parse(LineReader lines)
    {
        (CorpusBuilder source, CorpusBuilder target) = (new(lines.Name), new(lines.Name));
        List<(WordLink, bool)[]?> gold = [];
        Span<Range> parts = new Range[4];
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            int count = line.IsWhiteSpace() ? 0 : line.Split(parts, Separator);
            if (count is 1 or 4)
            {
                throw lines.Error(count switch
                {
                    4 => $"This line has over two {Separator}. Give the source, the target and at most one list of links.",
                    _ when line.Trim().Contains('\t') => $"This line has no {Separator}, but a tab. Replace it by {Separator}.",
                    _ => $"This line has no {Separator}. Put a sentence, {Separator} and its translation on each line.",
                });
            }

            source.AddWords(count > 0 ? line[parts[0]] : []);
            target.AddWords(count > 0 ? line[parts[1]] : []);
            source.EndSentence(lines.Line);
            target.EndSentence(lines.Line);
            gold.Add(count == 3 ? ParseLinks(line[parts[2]].ToString(), lines) : null);
        }

        var corpus = new ParallelCorpus(source.Build(), target.Build(), gold);
        corpus.CheckLinks();
        return corpus;
    }

    private static (WordLink, bool)[] ParseLinks(string text, LineReader lines) =>
        Array.ConvertAll(text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries), link => ParseLink(link, lines));

    private static (WordLink, bool) ParseLink(string text, LineReader lines) =>
        text.Split('-', '?', 'p') is [string left, string right]
        && int.TryParse(left, NumberStyles.None, CultureInfo.InvariantCulture, out int source)
        && int.TryParse(right, NumberStyles.None, CultureInfo.InvariantCulture, out int target)
            ? (new WordLink(source, target), text.Contains('-'))
            : throw lines.Error($"'{text[..Math.Min(40, text.Length)]}' is no link. "
                + $"After a second {Separator}, give links such as 0-2, or 0?2 if only possible.");

    private void CheckLinks()
    {
        for (int item = 0; item < Count; item++)
        {
            foreach ((WordLink link, _) in Gold[item] ?? [])
            {
                if (link.Source >= Source.Tokens(item).Length || link.Target >= Target.Tokens(item).Length)
                {
                    throw new InputException(
                        $"The link {link} is past the end of a sentence. Count words from 0, with the source first.",
                        Source.Source, Source.LineOf(item));
                }
            }
        }
    }
}
