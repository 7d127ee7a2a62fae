namespace Marginalia.Data;

/// <summary>Reads sentences from plain text, brackets or CoNLL-U.</summary>
internal static class CorpusReader
{
    /// <summary>The format, where it is not given: one of those that hold words.</summary>
    public static DataFormat Detect(LineReader lines) =>
        ConlluReader.Recognises(lines) ? DataFormat.Conllu : BracketReader.Recognises(lines)
            ? DataFormat.Brackets
            : DataFormat.Text;

    public static Corpus Read(LineReader lines, DataFormat format, Processes? processes = null)
    {
        var builder = new CorpusBuilder(lines.Name, processes);
        switch (format == DataFormat.Auto ? Detect(lines) : format)
        {
            case DataFormat.Conllu:
                return ConlluReader.Read(lines, labelColumn: null).Words.ShareOf(processes ?? Processes.Alone);
            case DataFormat.Brackets:
                foreach ((Tree tree, int line) in BracketReader.Read(lines))
                {
                    builder.AddSentence(Bracketing.Of(tree).Words, line);
                }

                break;
            case DataFormat.Text or DataFormat.Characters:
                while (lines.TryRead(out ReadOnlySpan<char> line))
                {
                    AddLine(builder, line, format == DataFormat.Characters);
                    builder.EndSentence(lines.Line);
                }

                break;
            default:
                throw new InputException("This needs sentences. Give text, characters, brackets or CoNLL-U.", lines.Name);
        }

        return builder.Build();
    }

    public static void AddLine(CorpusBuilder builder, ReadOnlySpan<char> line, bool byCharacter)
    {
        if (byCharacter)
        {
            builder.AddCharacters(line);
        }
        else
        {
            builder.AddWords(line);
        }
    }
}
