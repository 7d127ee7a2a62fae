using System.Buffers;

namespace Marginalia.Numerics;

/// <summary>Scratch space from the shared pool, with arbitrary contents, for the body of a parallel loop.</summary>
internal readonly ref struct Rented<T>
{
    private readonly T[] array;

    public Rented(int length)
    {
        array = ArrayPool<T>.Shared.Rent(length);
        Span = array.AsSpan(0, length);
    }

    public Span<T> Span { get; }

    public void Dispose() => ArrayPool<T>.Shared.Return(array);
}
