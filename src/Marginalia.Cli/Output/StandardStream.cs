using System.Runtime.InteropServices;

namespace Marginalia.Cli.Output;

/// <summary>The reader of standard output has gone, as <c>head</c> does once it has its lines.</summary>
internal sealed class BrokenPipeException : Exception;

/// <summary>
/// Standard output or standard error on Unix. The console's own stream hides a broken pipe, and a file stream would write over
/// what shares its file. Messages that cannot be written are dropped, so that they never cost a result.
/// </summary>
internal sealed partial class StandardStream(int descriptor) : Stream
{
    public const int Results = 1;
    public const int Messages = 2;

    // EINTR and EPIPE; EAGAIN differs between systems.
    private const int Interrupted = 4;
    private const int BrokenPipe = 32;
    private static readonly int Full = OperatingSystem.IsLinux() ? 11 : 35;

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => Length; set => SetLength(value); }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            nint written = WriteSome(descriptor, buffer, buffer.Length);
            int error = Marshal.GetLastPInvokeError();
            if (written >= 0)
            {
                buffer = buffer[(int)written..];
            }
            else if (error == Interrupted || error == Full)
            {
                Thread.Sleep(1);
            }
            else if (descriptor == Messages)
            {
                return;
            }
            else
            {
                throw error == BrokenPipe ? new BrokenPipeException() : new IOException(Marshal.GetPInvokeErrorMessage(error));
            }
        }
    }

    public override void Flush()
    {
        // Nothing is held back.
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    private static partial nint WriteSome(int descriptor, ReadOnlySpan<byte> bytes, nint count);
}
