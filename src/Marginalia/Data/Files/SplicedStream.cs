namespace Marginalia.Data;

/// <summary>Reads bytes that were already taken from a stream, and then the rest of it.</summary>
/// <param name="head">The bytes that were taken.</param>
/// <param name="rest">The stream, which is not disposed.</param>
/// <param name="mustNotEnd">
/// For gzip data, where the decompressor takes a cut-off file for a whole one. One zero byte follows the end: after a
/// whole file the decompressor stops at it, and inside a cut-off file it asks for more, which throws.
/// </param>
internal sealed class SplicedStream(ReadOnlyMemory<byte> head, Stream rest, bool mustNotEnd) : Stream
{
    private bool ended;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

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

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
