using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// Arithmetic on rows only a vector or two long, where a call would cost more than the work. The first row sets the length,
/// and the caller sees that the second is no shorter.
/// </summary>
internal static class ShortRows
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        Vector<double> sums = default;
        int index = 0;
        for (; index + Vector<double>.Count <= x.Length; index += Vector<double>.Count)
        {
            sums = Vector.MultiplyAddEstimate(Load(x, index), Load(y, index), sums);
        }

        double sum = Vector.Sum(sums);
        for (; index < x.Length; index++)
        {
            sum += x[index] * y[index];
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(ReadOnlySpan<double> x, double factor, Span<double> sum)
    {
        int index = 0;
        for (; index + Vector<double>.Count <= x.Length; index += Vector<double>.Count)
        {
            Vector.MultiplyAddEstimate(Load(x, index), new Vector<double>(factor), Load(sum, index)).StoreUnsafe(ref sum[index]);
        }

        for (; index < x.Length; index++)
        {
            sum[index] += x[index] * factor;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Load(ReadOnlySpan<double> x, int index) =>
        Vector.LoadUnsafe(ref MemoryMarshal.GetReference(x), (nuint)index);
}
