using System.Globalization;
using Marginalia.Data;

namespace Marginalia.Models.Alignment;

/// <summary>
/// Collects sentences with their translations and gold links: from lines, from a table, or from a file for each side.
/// </summary>
internal sealed class PairReader(string name, Tokenizer tokenizer)
{
    private const string Separator = "|||";

    private readonly CorpusBuilder source = new(name);
    private readonly CorpusBuilder target = new(name);
    private readonly List<(WordLink, bool)[]?> gold = [];

    public void Read(DataInput input)
    {
        if (input.IsTable)
        {
            ReadRows(input);
        }
        else if (input.Files == 2 && !input.Lines.PreviewText().Contains(Separator, StringComparison.Ordinal))
        {
            ReadSide(input, source);
            input.TryOpenNext();
            ReadSide(input, target);
            gold.AddRange(new (WordLink, bool)[]?[source.Count]);
            if (source.Count != target.Count)
            {
                throw new InputException(
                    Invariant(
                        $"The files have {source.Count:N0} and {target.Count:N0} lines. Give each sentence its translation."),
                            name);
            }
        }
        else
        {
            do
            {
                ReadLines(input.Lines, input.Part.LinesBefore);
            }
            while (input.TryOpenNext());
        }
    }

    public void ReadLines(LineReader lines, int linesBefore)
    {
        Span<Range> parts = new Range[4];
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            int count = line.IsWhiteSpace() ? 0 : line.Split(parts, Separator, StringSplitOptions.TrimEntries);
            if (count is 1 or 4)
            {
                throw lines.Error(count switch
                {
                    4 => $"This line has over two {Separator}. Give the source, the target and at most one list of links.",
                    _ when line.Trim().Contains('\t') =>
                        $"This line has no {Separator}, but a tab. Replace it, or give --format tsv.",
                    _ => $"This line has no {Separator}. Put a sentence, {Separator} and its translation on each line.",
                });
            }

            Add(count > 0 ? line[parts[0]] : [], count > 0 ? line[parts[1]] : [], linesBefore + lines.Line);
            gold.Add(count == 3 ? ParseLinks(line[parts[2]].ToString(), lines.Error) : null);
        }
    }

    public ParallelCorpus Build() => new(source.Build(), target.Build(), gold);

    private static (WordLink, bool)[] ParseLinks(string text, Func<string, InputException> error) =>
        Array.ConvertAll(text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries), link => ParseLink(link, error));

    private static (WordLink, bool) ParseLink(string text, Func<string, InputException> error) =>
        text.Split('-', '?', 'p') is [string left, string right]
        && int.TryParse(left, NumberStyles.None, CultureInfo.InvariantCulture, out int source)
        && int.TryParse(right, NumberStyles.None, CultureInfo.InvariantCulture, out int target)
            ? (new WordLink(source, target), text.Contains('-'))
            : throw error($"'{text[..Math.Min(40, text.Length)]}' is no link. "
                + $"After a second {Separator}, give links such as 0-2, or 0?2 if only possible.");

    private void ReadRows(DataInput input)
    {
        if (input.Table.Observed.Length is not (2 or 3))
        {
            throw new InputException("Name the columns of the source, the target and any links with --columns.", name);
        }

        while (input.TryReadRow())
        {
            StepTable table = input.Table;
            Add(table.Cell(0), table.Cell(1), input.Line);
            gold.Add(table.Observed.Length == 3 ? ParseLinks(table.Cell(2).ToString(), table.Rows.Error) : null);
        }
    }

    private void ReadSide(DataInput input, CorpusBuilder side)
    {
        while (input.Lines.TryRead(out ReadOnlySpan<char> line))
        {
            tokenizer.Split(line, side);
            side.EndSentence(input.Line);
        }
    }

    private void Add(ReadOnlySpan<char> left, ReadOnlySpan<char> right, int line)
    {
        tokenizer.Split(left, source);
        tokenizer.Split(right, target);
        source.EndSentence(line);
        target.EndSentence(line);
    }
}
