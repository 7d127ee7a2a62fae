namespace Marginalia.Data;

/// <summary>Reads sentences from plain text or from brackets.</summary>
internal static class CorpusReader
{
    public static Corpus Read(LineReader lines, CorpusFormat format)
    {
        var builder = new CorpusBuilder(lines.Name);
        if (format == CorpusFormat.Brackets || (format == CorpusFormat.Auto && BracketReader.Recognises(lines)))
        {
            foreach ((Tree tree, int line) in BracketReader.Read(lines))
            {
                builder.AddSentence(Bracketing.Of(tree).Words, line);
            }

            return builder.Build();
        }

        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            builder.AddWords(line);
            builder.EndSentence(lines.Line);
        }

        return builder.Build();
    }
}
