namespace Marginalia.Numerics;

/// <summary>Plain arrays that a workspace reuses from batch to batch.</summary>
internal static class Buffers
{
    /// <summary>The first <paramref name="length"/> elements, with arbitrary contents. Grows the array if needed.</summary>
    public static Span<T> Reserve<T>(scoped ref T[] array, int length)
    {
        if (array.Length < length)
        {
            array = new T[Math.Min(Array.MaxLength, length + (length / 2L))];
        }

        return array.AsSpan(0, length);
    }
}
