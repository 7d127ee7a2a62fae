namespace Marginalia.Data;

/// <summary>Reads lines that end in LF, CRLF or CR, without making a string of each.</summary>
/// <param name="reader">The text.</param>
/// <param name="name">What messages call it.</param>
/// <param name="isLive">Whether a line must be given as soon as it arrives, without waiting for any later one.</param>
internal sealed class LineReader(TextReader reader, string name, bool isLive = false)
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
    public static TResult Read<TResult>(string path, Func<LineReader, TResult> parse, bool isLive = false) =>
        InputFile.Read(path, stream =>
        {
            using TextReader text = TextEncodings.OpenReader(stream, isLive);
            return parse(new LineReader(text, InputFile.NameOf(path), isLive));
        });

    /// <summary>Called before each read of the stream, which may have to wait: the moment to pass results on.</summary>
    public Action? BeforeWaiting { get; set; }

    /// <summary>The next 64,000 characters or so, which stay unread. A live stream may have fewer to hand.</summary>
    public ReadOnlySpan<char> Preview()
    {
        if (start == end)
        {
            Fill();
        }

        return buffer.AsSpan(start, end - start);
    }

    /// <summary>The first lines of the preview that are whole and not blank.</summary>
    public List<string> PreviewLines(int most)
    {
        string text = Preview().ToString();
        int whole = end == buffer.Length ? text.AsSpan().LastIndexOfAny('\r', '\n') : -1;
        IEnumerable<string> lines = (whole > 0 ? text[..whole] : text).Split('\r', '\n');
        return [.. lines.Select(line => line.AsSpan().Trim(Invisible).ToString()).Where(line => line.Trim().Length > 0)
            .Take(most)];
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
            // A CR in the last place may be half of a CRLF.
            int length = buffer.AsSpan(start, end - start).IndexOfAny('\r', '\n');
            if ((length >= 0 && (start + length + 1 < end || buffer[start + length] == '\n')) || !Fill())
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

        BeforeWaiting?.Invoke();
        int read = isLive ? reader.Read(buffer.AsSpan(end)) : reader.ReadBlock(buffer.AsSpan(end));
        end += read;
        return read > 0;
    }
}
