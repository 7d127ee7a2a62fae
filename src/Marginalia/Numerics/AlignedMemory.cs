using System.Runtime.InteropServices;

namespace Marginalia.Numerics;

/// <summary>Pinned arrays that start on a cache line and, on Linux, ask for huge pages.</summary>
internal static unsafe partial class AlignedMemory
{
    private const int CacheLine = 64;
    private const long HugePage = 2 << 20;
    private const int AdviseHugePages = 14;

    /// <summary>The most elements that one matrix can hold.</summary>
    public static long MaxLength => Array.MaxLength - CacheLine;

    /// <summary>The row length padded to whole cache lines. Rows shorter than a line are left as they are.</summary>
    public static int Stride<T>(int columns)
        where T : unmanaged => columns * (long)sizeof(T) < CacheLine ? columns : (int)WholeLines<T>(columns);

    public static long WholeLines<T>(long length)
        where T : unmanaged
    {
        int line = CacheLine / sizeof(T);
        return (length + line - 1) / line * line;
    }

    public static (T[] Storage, int Offset) Allocate<T>(long length)
        where T : unmanaged
    {
        MemoryLimit.RequireTable(length, sizeof(T));
        T[] storage = GC.AllocateUninitializedArray<T>((int)length + (CacheLine / sizeof(T)), pinned: true);
        fixed (T* start = storage)
        {
            AskForHugePages((long)start, length * sizeof(T));
            return (storage, (int)(-(long)start & (CacheLine - 1)) / sizeof(T));
        }
    }

    // With 4 KB pages, a product over a table of many megabytes waits on the TLB. A refusal only costs speed.
    private static void AskForHugePages(long address, long bytes)
    {
        long first = (address + HugePage - 1) & -HugePage;
        long end = (address + bytes) & -HugePage;
        if (OperatingSystem.IsLinux() && end > first)
        {
            _ = Advise((nint)first, (nuint)(end - first), AdviseHugePages);
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);
}
