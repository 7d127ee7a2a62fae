namespace Marginalia.Data;

/// <summary>
/// Reads the words of CoNLL-U, and one column as their labels. Multiword tokens and empty nodes are passed over.
/// </summary>
internal static class ConlluReader
{
    private const int Form = 1;
    private static readonly string[] Columns = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"];

    public static bool Recognises(LineReader lines) => InputFile.ExtensionOf(lines.Name) is ".CONLLU" or ".CONLL"
        || lines.PreviewLines(100).Where(line => !line.StartsWith('#')).Take(2).Any(line =>
            line.Split('\t') is { Length: 10 } cells && cells[0] is "1" or "1-2" or "1-3" && !TableCells.IsNumber(cells[3]));

    public static (Corpus Words, string?[]? Labels) Read(LineReader lines, string? labelColumn)
    {
        int label = Array.FindIndex(Columns, name => name.Equals(labelColumn, StringComparison.OrdinalIgnoreCase));
        if (labelColumn is not null && label < 0)
        {
            throw new InputException($"CoNLL-U has no column '{labelColumn}'. Choose one of {string.Join(", ", Columns)}.");
        }

        var builder = new CorpusBuilder(lines.Name);
        List<string?> labels = [];
        Span<Range> cells = stackalloc Range[Columns.Length + 1];
        int words = 0;
        int firstLine = 0;
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            line = line.Trim();
            int count = line.Split(cells, '\t', StringSplitOptions.TrimEntries);
            bool isTitle = lines.Line == 1 && count == 1 && !line.IsEmpty && !char.IsAsciiDigit(line[0]);
            if (line.IsEmpty || line[0] == '#' || isTitle || (count > 1 && line[cells[0]].ContainsAny('-', '.')))
            {
                continue;
            }

            if (count != Columns.Length || line[cells[Form]].IsEmpty || !int.TryParse(line[cells[0]], out int id))
            {
                throw lines.Error("This is not a CoNLL-U word. Give ten columns with tabs between them, the first a number.");
            }

            // The numbers, not the blank lines, say where a sentence starts, so stray or lost blank lines do no harm.
            if (id == 1 && words > 0)
            {
                builder.EndSentence(firstLine);
                words = 0;
            }

            if (id != ++words)
            {
                throw lines.Error(Invariant($"The word is numbered {id}, and should be {words}. Restore the missing lines."));
            }

            firstLine = id == 1 ? lines.Line : firstLine;
            builder.AddWord(line[cells[Form]]);
            if (label >= 0)
            {
                labels.Add(line[cells[label]] is "_" or "" ? null : string.Intern(line[cells[label]].ToString()));
            }
        }

        if (words > 0)
        {
            builder.EndSentence(firstLine);
        }

        return (builder.Build(), label < 0 ? null : [.. labels]);
    }
}
