using System.Globalization;

namespace Marginalia.Data;

/// <summary>Reads documents that are given as counts of numbered words: LDA-C and UCI docword.</summary>
internal static class CountReader
{
    private const double MostCount = 1e9;

    /// <summary>A word on each line.</summary>
    public static List<string> ReadVocabulary(string path) => LineReader.Read(path, lines =>
    {
        List<string> words = [];
        HashSet<string> seen = [];
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            string word = Vocabulary.Compose(line.Trim().ToString());
            if (word.Length > 0)
            {
                words.Add(seen.Add(word) ? word : throw lines.Error($"'{word}' is listed twice. Give each word one line."));
            }
        }

        return words.Count > 0
            ? words
            : throw new InputException("The vocabulary is empty. Put one word on each line.", lines.Name);
    });

    /// <summary>
    /// Each line is a document: its number of distinct words, and then <c>id:count</c> for each, with ids from 0.
    /// </summary>
    public static Dataset ReadLdaC(LineReader lines, List<string>? words, BagWriter bags)
    {
        const string Shape = "Write a document like '2 0:1 7:3': its number of distinct words, then id:count for each.";
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            int? expected = null;
            int found = 0;
            for (ReadOnlySpan<char> part = Take(ref line); !part.IsEmpty; part = Take(ref line))
            {
                if (expected is null)
                {
                    expected = Whole(part, lines, Shape);
                    continue;
                }

                int colon = part.IndexOf(':') is > 0 and int place
                    ? place
                    : throw lines.Error($"'{part}' is no id:count. {Shape}");
                bags.Add(Id(part[..colon], 0, words?.Count, lines, Shape), Count(part[(colon + 1)..], lines));
                found++;
            }

            if (found != (expected ?? 0))
            {
                throw lines.Error(Invariant($"The line announces {expected} words and has {found}; it may be cut off. {Shape}"));
            }

            bags.EndBag();
        }

        return bags.BuildNumbered(lines.Name, words, firstNumber: 0);
    }

    /// <summary>The numbers of documents, words and entries, and then <c>document word count</c> on each line, from 1.</summary>
    public static Dataset ReadDocword(LineReader lines, List<string>? words, BagWriter bags)
    {
        const string Shape = "Start with three lines of documents, words and entries, then write 'document word count' on each.";
        List<int> header = [];
        int entries = 0;
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            ReadOnlySpan<char> first = Take(ref line);
            if (first.IsEmpty)
            {
                continue;
            }

            int number = Whole(first, lines, Shape);
            if (header.Count < 3)
            {
                header.Add(number);
            }
            else if (number <= bags.Count || number > Math.Min(header[0], bags.Count + (long)BagWriter.MostWords))
            {
                throw lines.Error(Invariant(
                    $"Document {number} is out of order, or not among the header's {header[0]}. Sort the lines by it."));
            }
            else
            {
                EndBagsUpTo(bags, number - 1);
                bags.Add(Id(Take(ref line), 1, header[1], lines, Shape), Count(Take(ref line), lines));
                entries++;
            }

            if (!line.IsWhiteSpace())
            {
                throw lines.Error($"The line has too many numbers. {Shape}");
            }
        }

        if (header.Count < 3 || entries != header[2] || header[0] > bags.Count + (long)BagWriter.MostWords)
        {
            throw lines.Error(Invariant(
                $"The file ends after {entries:N0} entries, which its header does not say; it may be cut off. {Shape}"));
        }

        if (header[1] != (words?.Count ?? Math.Min(header[1], BagWriter.MostWords)))
        {
            string problem =
                Invariant($"The header has {header[1]:N0} words, and the vocabulary {words?.Count ?? BagWriter.MostWords:N0}");
            throw new InputException($"{problem}{(words is null ? " at most" : "")}. Make them agree.", lines.Name);
        }

        EndBagsUpTo(bags, header[0]);
        bags.Reserve(header[1]);
        return bags.BuildNumbered(lines.Name, words, firstNumber: 1);
    }

    private static void EndBagsUpTo(BagWriter bags, int count)
    {
        while (bags.Count < count)
        {
            bags.EndBag();
        }
    }

    private static ReadOnlySpan<char> Take(scoped ref ReadOnlySpan<char> line)
    {
        line = line.TrimStart();
        int length = line.IndexOfAny(' ', '\t') is >= 0 and int end ? end : line.Length;
        ReadOnlySpan<char> part = line[..length];
        line = line[length..];
        return part;
    }

    private static int Whole(ReadOnlySpan<char> text, LineReader lines, string shape) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
            ? number
            : throw lines.Error($"'{text}' is no whole number. {shape}");

    private static int Id(ReadOnlySpan<char> text, int first, int? words, LineReader lines, string shape)
    {
        int id = Whole(text, lines, shape) - first;
        int count = Math.Min(words ?? int.MaxValue, BagWriter.MostWords);
        return id >= 0 && id < count
            ? id
            : throw lines.Error(
                Invariant($"There is no word {id + first}: they run from {first} to {count + first - 1}. Check the vocabulary."));
    }

    private static double Count(ReadOnlySpan<char> text, LineReader lines) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int whole) && whole <= MostCount ? whole
        : NumberText.TryParse(text, out double count) && count is >= 0 and <= MostCount ? count
        : throw lines.Error($"'{text}' is no count. Give a number from 0 to a billion.");
}
