using System.Runtime.CompilerServices;

namespace Marginalia.Numerics;

/// <summary>
/// Lends matrices until the next <see cref="Reset"/> and keeps their memory, so that a steady step allocates nothing.
/// Not safe to share between threads.
/// </summary>
internal sealed class Arena<T>
    where T : unmanaged
{
    private const int SmallestChunk = 1 << 11;
    private const int LargestSpare = 1 << 26;
    private readonly List<Chunk> chunks = [];
    private long capacity;

    /// <summary>A second arena, for a callee that resets what it is given.</summary>
    public Arena<T> Inner => field ??= new();

    /// <summary>A matrix with arbitrary contents.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix<T> Take(int rows, int columns)
    {
        int stride = AlignedMemory.Stride<T>(columns);
        long length = AlignedMemory.WholeLines<T>((long)rows * stride);
        Chunk chunk = ChunkWithRoom(length);
        var matrix = new Matrix<T>(chunk.Storage, chunk.Next, rows, columns, stride);
        chunk.Next += (int)length;
        return matrix;
    }

    public Matrix<T> TakeZeros(int rows, int columns)
    {
        Matrix<T> matrix = Take(rows, columns);
        matrix.Clear();
        return matrix;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reset()
    {
        foreach (Chunk chunk in chunks)
        {
            chunk.Next = chunk.First;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Chunk ChunkWithRoom(long length)
    {
        foreach (Chunk chunk in chunks)
        {
            if (chunk.Storage.Length - chunk.Next >= length)
            {
                return chunk;
            }
        }

        // Spare room lets the next, slightly larger batch fit. Pages that are never touched cost no memory.
        long spare = Math.Clamp(Math.Max(capacity, length) / 2, SmallestChunk, LargestSpare);
        long size = Math.Max(length, Math.Min(length + spare, AlignedMemory.MaxLength));
        (T[] storage, int offset) = AlignedMemory.Allocate<T>(size);
        capacity += size;
        chunks.Add(new Chunk(storage, offset));
        return chunks[^1];
    }

    private sealed class Chunk(T[] storage, int first)
    {
        public T[] Storage { get; } = storage;

        public int First { get; } = first;

        public int Next { get; set; } = first;
    }
}
