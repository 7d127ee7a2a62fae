using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Knows the formats that are not tables by their names and first lines.</summary>
internal static partial class FormatSigns
{
    private const string TagMarks = "/_|";

    public static bool IsConllu(LineReader lines) => InputFile.ExtensionOf(lines.Name) == ".CONLLU"
        || lines.PreviewLines(100).Where(line => !line.StartsWith('#')).Take(2).Any(IsFirstConlluWord);

    /// <summary>Whether the name says JSON, or the file opens three lists.</summary>
    public static bool IsPianoRoll(LineReader lines, string extension)
    {
        string start = lines.Preview()[..Math.Min(64, lines.Preview().Length)].ToString();
        return extension == ".JSON" || string.Concat(start.Where(part => part > ' ').Take(3)) == "[[[";
    }

    /// <summary>Whether most lines are lists of whole numbers, or records with such a list under a usual name.</summary>
    public static bool AreIds(LineReader lines) => lines.PreviewLines(20) is var first && 2 * first.Count(line =>
        line.All(letter => letter is (>= '0' and <= '9') or ' ' or '\t' or ',' or ';' or '[' or ']' or '"')
        || (line is ['{', ..] && line.Contains("ids\"", StringComparison.Ordinal))) > first.Count;

    public static bool IsTagged(LineReader lines) => TagMarkOf(lines) is { Share: > 0.95, Words: > 2 };

    /// <summary>The likeliest mark between a word and its tag, and the share of the first words that have it.</summary>
    public static (char Mark, double Share, int Words) TagMarkOf(LineReader lines)
    {
        string[] tokens = [.. lines.PreviewLines(50)
            .SelectMany(line => line[..Math.Min(line.Length, 2000)].Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))
            .Where(token => token is not ("[" or "]" or ['=', '=', ..]))];
        static bool HasTag(string token, char mark) =>
            PlaceOfTag(token, mark) is > 0 and int place && !char.IsAsciiDigit(token[place + 1]);
        double Share(char mark) => tokens.Count(token => HasTag(token, mark)) / Math.Max(1.0, tokens.Length);
        return TagMarks.Select(mark => (mark, Share: Share(mark), tokens.Length)).MaxBy(candidate => candidate.Share);
    }

    // A word may hold the mark itself, as in 1/2/CD, so the last one counts.
    public static int PlaceOfTag(ReadOnlySpan<char> token, char mark) => token[..^1].LastIndexOf(mark);

    /// <summary>FASTA, FASTQ or null.</summary>
    public static DataFormat? OfLetters(LineReader lines, string extension)
    {
        if (lines.Preview().TrimStart() is not ['>' or ';' or '@', ..])
        {
            return null;
        }

        List<string> first = lines.PreviewLines(12);
        static bool IsSequence(string line) =>
            line.Trim().All(letter => char.IsAsciiLetter(letter) || letter is '*' or '-' or '.');
        if (first[0].StartsWith('@'))
        {
            bool opensRead = first is [_, string read, ['+', ..], ..] && IsSequence(read);
            return opensRead || extension is ".FASTQ" or ".FQ" ? DataFormat.Fastq : null;
        }

        string[] body = [.. first.Where(line => line[0] is not ('>' or ';'))];
        bool opensRecord = first.Exists(line => line[0] == '>') && body.Length > 0 && body.All(IsSequence);
        bool isNamed = extension is ".FA" or ".FASTA" or ".FNA" or ".FAA" or ".FFN" or ".FAS" or ".MFA";
        return opensRecord || isNamed ? DataFormat.Fasta : null;
    }

    /// <summary>
    /// LDA-C, docword or null. Most lines decide, so that one bad line is named and not taken for text.
    /// </summary>
    public static DataFormat? OfCounts(LineReader lines)
    {
        List<string> preview = lines.PreviewLines(40);
        if (2 * preview.Count(LdaCLine().IsMatch) >= preview.Count(line => line.Trim() != "0") && preview.Any(LdaCLine().IsMatch))
        {
            return DataFormat.LdaC;
        }

        int header = preview.FindIndex(OneNumber().IsMatch);
        bool hasHeader = header is 0 or 1 && preview.Count > header + 3 && preview.GetRange(header, 3).All(OneNumber().IsMatch);
        return hasHeader && ThreeNumbers().IsMatch(preview[header + 3]) ? DataFormat.Docword : null;
    }

    private static bool IsFirstConlluWord(string line) =>
        line.Trim().Split('\t') is { Length: 10 } cells && cells[0] is "1" or "1-2" or "1-3"
        && !NumberText.IsNumber(cells[3]) && !NumberText.IsNumber(cells[5]) && !NumberText.IsNumber(cells[7]);

    [GeneratedRegex(@"^\s*\d+\s+\d+:[-\d]")]
    private static partial Regex LdaCLine();

    [GeneratedRegex(@"^\s*\d+\s*$")]
    private static partial Regex OneNumber();

    [GeneratedRegex(@"^\s*\d+\s+\d+\s+\d+\s*$")]
    private static partial Regex ThreeNumbers();
}
