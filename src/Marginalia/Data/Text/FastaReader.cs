namespace Marginalia.Data;

/// <summary>
/// Reads FASTA and FASTQ. Letter case only masks repeats, so it is folded, and a letter that stands for several others,
/// such as N among nucleotides, is a missing step.
/// </summary>
internal sealed class FastaReader
{
    private const string Nucleotides = "ACGTU";
    private const string VagueNucleotides = "NRYKMSWBDHVX";
    private const string VagueAminoAcids = "XBZJ";

    private readonly LineReader lines;
    private readonly WordReader sink;

    // For each ASCII character its symbol, which is empty if it is missing and null if it cannot stand in a sequence.
    private readonly string?[] symbols = new string?[128];
    private long missing;

    private FastaReader(DataInput input, WordReader sink)
    {
        (lines, this.sink) = (input.Lines, sink);
        Vocabulary? known = input.Options.ModelWords;
        bool isProtein = known?.Words.Count(word => word is [>= 'A' and <= 'Z']) > 16 || HasAminoAcids(lines, input.Format);
        bool isLower = known?.Find("A") is null && known?.Find("a") is not null;
        string vague = input.Wanted == Wanted.Sentences ? "" : isProtein ? VagueAminoAcids : VagueNucleotides;
        foreach (char letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ*-.")
        {
            char lower = char.ToLowerInvariant(letter);
            symbols[letter] = symbols[lower] = vague.Contains(letter) ? "" : $"{(isLower ? lower : letter)}";
        }

        string guess = isProtein ? "are amino acids, with X as missing" : "are nucleotides, with N as missing";
        input.Log.Guess("letters", guess, "--format");
    }

    public static void Read(DataInput input, WordReader sink)
    {
        var reader = new FastaReader(input, sink);
        if (input.Format == DataFormat.Fasta)
        {
            reader.ReadFasta();
        }
        else
        {
            reader.ReadFastq();
        }

        input.Log.MissingSteps += reader.missing;
    }

    private static bool HasAminoAcids(LineReader lines, DataFormat format)
    {
        string letters = string.Concat(lines.PreviewLines(200)
            .Where(line => format == DataFormat.Fasta && line[0] is not ('>' or ';'))
            .SelectMany(line => line.Take(2000))
            .Where(letter => char.IsAsciiLetter(letter) || letter == '*')).ToUpperInvariant();
        double bases = letters.Count(letter => Nucleotides.Contains(letter) || letter == 'N') / Math.Max(1.0, letters.Length);

        // The other letters of amino acids are also codes for several nucleotides, but there they are rare.
        bool hasOwnLetters = letters.Any("EFILPQ*".Contains);
        return InputFile.ExtensionOf(lines.Name) switch
        {
            ".FAA" or ".PEP" => true,
            ".FNA" or ".FFN" => false,
            _ => letters.Length > 0 && bases < (hasOwnLetters ? 0.9 : 0.5),
        };
    }

    // What follows the first space describes the sequence.
    private static string NameIn(ReadOnlySpan<char> header) =>
        header[1..].Trim() is var text && text.IndexOfAny(' ', '\t') is >= 0 and int end
            ? text[..end].ToString()
            : text.ToString();

    private void ReadFasta()
    {
        (string Name, int Line)? open = null;
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            line = line.Trim();
            if (line.StartsWith('>'))
            {
                End(open);
                open = (NameIn(line), lines.Line);
            }
            else if (line is not ([] or [';' or '#', ..]))
            {
                Add(open is null ? throw lines.Error("The sequence has no name. Put a line such as >chr1 above it.") : line);
            }
        }

        End(open);
    }

    private void ReadFastq()
    {
        const string Shape = "Give each read as @name, its letters, +, and as many qualities.";
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            if (line.IsWhiteSpace())
            {
                continue;
            }

            (string, int) read = line[0] == '@'
                ? (NameIn(line), lines.Line)
                : throw lines.Error($"A read should start here. {Shape}");
            long unmatched = 0;
            bool hasLine;
            while ((hasLine = lines.TryRead(out line)) && !line.StartsWith('+'))
            {
                unmatched += Add(line);
            }

            // A line of qualities may itself start with @, so they are counted off.
            while (unmatched > 0 && lines.TryRead(out line))
            {
                unmatched -= line.Trim().Length;
            }

            if (!hasLine || unmatched != 0)
            {
                throw lines.Error($"The read's qualities do not match its letters; it may be cut off. {Shape}");
            }

            End(read);
        }
    }

    private int Add(ReadOnlySpan<char> letters)
    {
        int count = 0;
        foreach (char letter in letters)
        {
            if (letter < symbols.Length && symbols[letter] is { } symbol)
            {
                sink.AddWord(symbol);
                missing += symbol.Length == 0 ? 1 : 0;
                count++;
            }
            else if (!char.IsWhiteSpace(letter))
            {
                throw lines.Error(
                    $"'{ReadLog.Shorten($"{letter}")}' is no letter of a sequence. Remove it, or give --format text.");
            }
        }

        return count;
    }

    private void End((string Name, int Line)? sequence)
    {
        if (sequence is (string name, int line))
        {
            sink.EndItem(line, name);
        }
    }
}
