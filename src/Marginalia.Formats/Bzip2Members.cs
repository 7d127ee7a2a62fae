using ICSharpCode.SharpZipLib.BZip2;

namespace Marginalia.Formats;

/// <summary>
/// Expands bzip2 data of any number of members, as pbzip2 and joined files have. The library stops after one, which would
/// lose the rest in silence.
/// </summary>
internal sealed class Bzip2Members(Stream stored) : ForwardStream
{
    private readonly Bytes source = new(new BufferedStream(stored, 1 << 16));
    private BZip2InputStream? member;

    public override int Read(Span<byte> buffer)
    {
        while (!buffer.IsEmpty && (member is not null || TryOpenNext()))
        {
            if (member!.Read(buffer) is > 0 and int read)
            {
                return read;
            }

            member.Dispose();
            member = null;
        }

        return 0;
    }

    protected override void Dispose(bool disposing)
    {
        member?.Dispose();
        source.Dispose();
        base.Dispose(disposing);
    }

    private bool TryOpenNext()
    {
        byte[] magic = source.Peek(4);
        if (magic.All(part => part == 0))
        {
            return false;
        }

        member = magic is [(byte)'B', (byte)'Z', (byte)'h', >= (byte)'1' and <= (byte)'9']
            ? new BZip2InputStream(source) { IsStreamOwner = false }
            : throw new InvalidDataException("Something other than bzip2 data follows it.");
        return true;
    }

    /// <summary>The stored bytes, one at a time as the library takes them. A member never asks past their end.</summary>
    private sealed class Bytes(BufferedStream stored) : ForwardStream
    {
        private readonly Queue<byte> peeked = [];

        public byte[] Peek(int count)
        {
            while (peeked.Count < count && stored.ReadByte() is >= 0 and int next)
            {
                peeked.Enqueue((byte)next);
            }

            return [.. peeked];
        }

        public override int ReadByte() => peeked.TryDequeue(out byte first) ? first
            : stored.ReadByte() is >= 0 and int next ? next
            : throw new EndOfStreamException();

        public override int Read(Span<byte> buffer)
        {
            buffer[0] = (byte)ReadByte();
            return 1;
        }
    }
}
