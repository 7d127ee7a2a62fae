namespace Marginalia.Data;

/// <summary>Reads a sentence on each line as <c>The/DT cat/NN</c>, or with an underscore or a bar for the slash.</summary>
internal static class TaggedReader
{
    private const string Marks = "/_|";

    public static bool Recognises(LineReader lines) => MarkOf(lines) is { Share: > 0.95, Words: > 2 };

    public static void Read(LineReader lines, WordReader sink, bool wantsLabels)
    {
        char mark = MarkOf(lines).Mark;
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

                int place = PlaceOf(token, mark) is > 0 and int found ? found : throw lines.Error(
                    $"'{ReadLog.Shorten(token.ToString())}' has no tag. Write each word as word{mark}TAG, "
                        + "or give --format text.");
                sink.AddWord(token[..place].Contains('\\')
                    ? token[..place].ToString().Replace("\\/", "/", StringComparison.Ordinal) : token[..place]);
                if (wantsLabels)
                {
                    sink.AddLabel(Labels.Of(token[(place + 1)..]));
                }
            }

            sink.EndItem(lines.Line, null);
        }
    }

    // A word may hold the mark itself, as in 1/2/CD, so the last one counts.
    private static int PlaceOf(ReadOnlySpan<char> token, char mark) => token[..^1].LastIndexOf(mark);

    private static (char Mark, double Share, int Words) MarkOf(LineReader lines)
    {
        string[] tokens = [.. lines.PreviewLines(50).SelectMany(line => line[..Math.Min(line.Length, 2000)]
            .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)).Where(token =>
                token is not ("[" or "]" or ['=', '=', ..]))];
        bool IsTagged(string token, char mark) =>
            PlaceOf(token, mark) is > 0 and int place && !char.IsAsciiDigit(token[place + 1]);
        return Marks.Select(mark =>
            (mark, Share: tokens.Count(token => IsTagged(token, mark)) / Math.Max(1.0, tokens.Length), tokens.Length))
            .MaxBy(candidate => candidate.Share);
    }
}
