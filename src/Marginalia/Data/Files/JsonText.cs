using System.Text;

namespace Marginalia.Data;

/// <summary>Brings a JSON file in any encoding into memory as UTF-8.</summary>
internal static class JsonText
{
    /// <summary>The longest file, in bytes of UTF-8.</summary>
    public const int MaxBytes = 2_000_000_000;
    private const string TooLong = "A JSON file may take at most 2 GB. Split the data, or use the safetensors model.";

    /// <summary>Reads a file that must start with the given bracket, and refuses any other at once.</summary>
    public static ReadOnlyMemory<byte> ReadAsUtf8(Stream stream, string name, char opening, string otherwise)
    {
        if (stream.CanSeek && stream.Length > MaxBytes)
        {
            throw new InputException(TooLong, name);
        }

        int size = stream.CanSeek ? (int)stream.Length : 0;
        using TextReader reader = TextEncodings.OpenReader(stream);
        return ReadAsUtf8(block => reader.ReadBlock(block), name, opening, otherwise, size);
    }

    /// <summary>The same from something that fills a block with the next characters, and says how many.</summary>
    public static ReadOnlyMemory<byte> ReadAsUtf8(Func<char[], int> fill, string name, char opening, string otherwise, int size =
        0)
    {
        var bytes = new MemoryStream(size);
        using var writer = new StreamWriter(bytes, new UTF8Encoding(false));
        char[] block = new char[1 << 16];
        int read = fill(block);
        if (!block.AsSpan(0, read).TrimStart().StartsWith(opening))
        {
            throw new InputException(otherwise, name);
        }

        for (; read > 0; read = fill(block))
        {
            writer.Write(bytes.Length <= MaxBytes ? block.AsSpan(0, read) : throw new InputException(TooLong, name));
        }

        writer.Flush();
        return bytes.GetBuffer().AsMemory(0, (int)bytes.Length);
    }
}
