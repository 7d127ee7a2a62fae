using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Marginalia.Models.Topics;

/// <summary>The places of the counts above zero, in a row whose length is a multiple of 16.</summary>
internal ref struct Nonzeros(ReadOnlySpan<float> row)
{
    private readonly ReadOnlySpan<float> row = row;
    private ulong found;
    private int first;
    private int end;

    public int Current { get; private set; }

    public readonly Nonzeros GetEnumerator() => this;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool MoveNext()
    {
        while (found == 0)
        {
            if (end == row.Length)
            {
                return false;
            }

            for (first = end; end < Math.Min(row.Length, first + 64); end += Vector256<float>.Count)
            {
                ulong bits = Vector256.GreaterThan(Vector256.Create(row[end..]), default).ExtractMostSignificantBits();
                found |= bits << (end - first);
            }
        }

        Current = first + BitOperations.TrailingZeroCount(found);
        found &= found - 1;
        return true;
    }
}
