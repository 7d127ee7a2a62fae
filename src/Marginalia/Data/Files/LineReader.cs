namespace Marginalia.Data;

/// <summary>Reads lines that end in LF, CRLF or CR, without making a string of each.</summary>
internal sealed class LineReader(TextReader reader, string name)
{
    /// <summary>The longest line, in characters.</summary>
    public const int MaxLineLength = 1 << 28;

    // Byte-order marks of files that were joined together, and the end-of-file mark of DOS editors.
    private const string Invisible = "\uFEFF\u001A";

    private char[] buffer = new char[1 << 16];
    private int start;
    private int end;

    /// <summary>What messages call the input.</summary>
    public string Name { get; } = name;

    /// <summary>The number of the line last read, from one.</summary>
    public int Line { get; private set; }

    /// <summary>Reads a file, gzipped or not, in whichever encoding it has.</summary>
    public static TResult Read<TResult>(string path, Func<LineReader, TResult> parse) => InputFile.Read(path, stream =>
    {
        using TextReader text = TextEncodings.OpenReader(stream);
        return parse(new LineReader(text, InputFile.NameOf(path)));
    });

    /// <summary>The next few thousand characters, which stay unread.</summary>
    public ReadOnlySpan<char> Preview()
    {
        Fill();
        return buffer.AsSpan(start, Math.Min(end - start, 4096));
    }

    /// <summary>The next line, which is valid until the next call. False at the end.</summary>
    public bool TryRead(out ReadOnlySpan<char> line)
    {
        int length = FindLineEnd();
        line = buffer.AsSpan(start, length);
        if (start == end)
        {
            return false;
        }

        Line++;
        start += length;
        start += buffer.AsSpan(start, end - start).StartsWith("\r\n") ? 2 : Math.Min(1, end - start);
        if (line.Contains('\0'))
        {
            throw Error("This is a binary file, not text. Check the order of the arguments, or save it as plain text.");
        }

        line = line.Trim(Invisible);
        return true;
    }

    public InputException Error(string problem) => new(problem, Name, Line);

    private int FindLineEnd()
    {
        while (true)
        {
            // A line end in the last place may be half of a CRLF.
            int length = buffer.AsSpan(start, end - start).IndexOfAny('\r', '\n');
            if ((length >= 0 && start + length + 1 < end) || !Fill())
            {
                return length >= 0 ? length : end - start;
            }
        }
    }

    private bool Fill()
    {
        buffer.AsSpan(start, end - start).CopyTo(buffer);
        end -= start;
        start = 0;
        if (end == MaxLineLength)
        {
            string problem = Invariant($"The line has over {MaxLineLength:N0} characters. Split it into shorter lines.");
            throw new InputException(problem, Name, Line + 1);
        }

        if (end == buffer.Length)
        {
            Array.Resize(ref buffer, 2 * buffer.Length);
        }

        int read = reader.ReadBlock(buffer.AsSpan(end));
        end += read;
        return read > 0;
    }
}
