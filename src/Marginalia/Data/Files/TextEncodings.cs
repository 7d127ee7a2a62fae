using System.Text;

namespace Marginalia.Data;

/// <summary>Works out how a file's text is encoded.</summary>
internal static class TextEncodings
{
    private const int Sample = 512;

    /// <summary>
    /// Follows a byte-order mark, and knows UTF-16 without one by its zero bytes. Anything else is UTF-8, in which
    /// bytes that are not valid are read as Windows-1252.
    /// </summary>
    public static TextReader OpenReader(Stream stream, bool isLive = false)
    {
        stream = InputFile.Peek(stream, isLive ? 1 << 16 : Sample, out byte[] head, least: isLive ? 2 : Sample);
        return new StreamReader(stream, Detect(head), detectEncodingFromByteOrderMarks: false, 1 << 16, leaveOpen: true);
    }

    private static Encoding Detect(byte[] head) => head switch
    {
        [0xff, 0xfe, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xfe, 0xff, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        [0xff, 0xfe, ..] => Encoding.Unicode,
        [0xfe, 0xff, ..] => Encoding.BigEndianUnicode,
        _ when ZerosAt(head, 1) > 8 * ZerosAt(head, 0) + (head.Length / 32) => Encoding.Unicode,
        _ when ZerosAt(head, 0) > 8 * ZerosAt(head, 1) + (head.Length / 32) => Encoding.BigEndianUnicode,
        _ => Encoding.GetEncoding("utf-8", EncoderFallback.ExceptionFallback, new WesternFallback()),
    };

    private static int ZerosAt(byte[] bytes, int parity)
    {
        int zeros = 0;
        for (int i = parity; i < bytes.Length; i += 2)
        {
            zeros += bytes[i] == 0 ? 1 : 0;
        }

        return zeros;
    }

    private sealed class WesternFallback : DecoderFallback
    {
        public override int MaxCharCount => 3;

        public override DecoderFallbackBuffer CreateFallbackBuffer() => new WesternBuffer();
    }

    private sealed class WesternBuffer : DecoderFallbackBuffer
    {
        private static readonly Encoding Western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
        private string pending = "";
        private int next;

        public override int Remaining => pending.Length - next;

        public override bool Fallback(byte[] bytesUnknown, int index)
        {
            pending = Western.GetString(bytesUnknown);
            next = 0;
            return true;
        }

        public override char GetNextChar() => next < pending.Length ? pending[next++] : '\0';

        public override bool MovePrevious()
        {
            bool moved = next > 0;
            next -= moved ? 1 : 0;
            return moved;
        }
    }
}
