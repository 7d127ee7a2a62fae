namespace Marginalia.Data;

/// <summary>Reads bytes that were already taken from a stream, and then the rest of it.</summary>
/// <param name="head">The bytes that were taken.</param>
/// <param name="rest">The stream, which is not disposed.</param>
/// <param name="mustNotEnd">
/// For gzip data, where the decompressor takes a cut-off file for a whole one. One zero byte follows the end: after a
/// whole file the decompressor stops at it, and inside a cut-off file it asks for more, which throws.
/// </param>
internal sealed class SplicedStream(ReadOnlyMemory<byte> head, Stream rest, bool mustNotEnd) : ForwardStream
{
    private bool ended;

    /// <summary>The bytes that have been read from the stream behind the head.</summary>
    public long Taken { get; private set; }

    public override int Read(Span<byte> buffer)
    {
        if (!head.IsEmpty)
        {
            int count = Math.Min(head.Length, buffer.Length);
            head.Span[..count].CopyTo(buffer);
            head = head[count..];
            return count;
        }

        int read = ended ? 0 : rest.Read(buffer);
        Taken += read;
        if (read > 0 || buffer.IsEmpty)
        {
            return read;
        }

        if (mustNotEnd && ended)
        {
            throw new InvalidDataException("The compressed data ends early.");
        }

        ended = true;
        buffer[0] = 0;
        return mustNotEnd ? 1 : 0;
    }
}
