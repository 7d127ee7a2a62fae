namespace Marginalia.Data;

/// <summary>Reads a sentence on each line as <c>The/DT cat/NN</c>, or with an underscore or a bar for the slash.</summary>
internal static class TaggedReader
{
    public static void Read(LineReader lines, WordReader sink, bool wantsLabels)
    {
        char mark = FormatSigns.TagMarkOf(lines).Mark;
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            foreach (Range range in line.SplitAny(ReadOnlySpan<char>.Empty))
            {
                // The Penn Treebank's own tagged files put brackets around noun phrases and rules between paragraphs.
                ReadOnlySpan<char> token = line[range];
                if (token is "" or "[" or "]" || token.StartsWith("====="))
                {
                    continue;
                }

                int place = FormatSigns.PlaceOfTag(token, mark);
                if (place <= 0)
                {
                    string remedy = $"Write each word as word{mark}TAG, or give --format text.";
                    throw lines.Error($"'{ReadLog.Shorten(token.ToString())}' has no tag. {remedy}");
                }

                ReadOnlySpan<char> word = token[..place];
                sink.AddWord(word.Contains('\\') ? word.ToString().Replace("\\/", "/", StringComparison.Ordinal) : word);
                if (wantsLabels)
                {
                    sink.AddLabel(Labels.Of(token[(place + 1)..]));
                }
            }

            sink.EndItem(lines.Line, null);
        }
    }
}
