using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Marginalia.Numerics.Vectors;

/// <summary>The kernels for one vector width. This part holds ragged loads and stores, and plain reductions.</summary>
internal sealed unsafe partial class VectorKernels<T, TVector, TSimd> : Kernels<T>
    where T : unmanaged, IFloatingPointIeee754<T>
    where TVector : unmanaged
    where TSimd : struct, ISimd<TVector, T>
{
    // Kernels skip the JIT's unoptimised first tier.
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    [MethodImpl(Hot)]
    public override T Sum(ReadOnlySpan<T> x)
    {
        TVector sum = default;
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            sum = TSimd.Add(sum, Read(x, i));
        }

        return TSimd.Sum(sum);
    }

    [MethodImpl(Hot)]
    public override T Dot(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
    {
        TVector sum = default;
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            sum = TSimd.MultiplyAdd(Read(x, i), Read(y, i), sum);
        }

        return TSimd.Sum(sum);
    }

    [MethodImpl(Hot)]
    public override void Scale(Span<T> x, T factor)
    {
        TVector factors = TSimd.Splat(factor);
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            Write(Flush(TSimd.Multiply(Read(x, i), factors)), x, i);
        }
    }

    [MethodImpl(Hot)]
    public override void DivideWherePositive(Span<T> x, ReadOnlySpan<T> divisor)
    {
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector by = Read(divisor, i);
            Write(TSimd.WhereGreater(by, TSimd.Splat(Tiny), TSimd.Divide(Read(x, i), by)), x, i);
        }
    }

    [MethodImpl(Hot)]
    public override void Discount(ReadOnlySpan<T> counts, T discount, Span<T> kept)
    {
        TVector discounts = TSimd.Splat(discount);
        for (int i = 0; i < counts.Length; i += TSimd.Lanes)
        {
            TVector c = Read(counts, i);
            Write(TSimd.Subtract(c, TSimd.Divide(TSimd.Multiply(discounts, c), TSimd.Add(c, Constant(1)))), kept, i);
        }
    }

    [MethodImpl(Inline)]
    private static TVector Constant(double value) =>
        TSimd.Splat(typeof(T) == typeof(float) ? (T)(object)(float)value : (T)(object)value);

    [MethodImpl(Inline)]
    private static TVector Flush(TVector value) =>
        TSimd.WhereGreater(TSimd.Abs(value), Constant(typeof(T) == typeof(float) ? 5e-37 : 5e-301), value);

    /// <summary>The vector at <paramref name="index"/>. Lanes past the span's end hold the filler.</summary>
    [MethodImpl(Inline)]
    private static TVector Read(ReadOnlySpan<T> x, int index, T filler = default)
    {
        if (index <= x.Length - TSimd.Lanes)
        {
            return Unsafe.ReadUnaligned<TVector>(ref Unsafe.As<T, byte>(ref At(x, index)));
        }

        TVector part = TSimd.Splat(filler);
        for (int lane = 0; lane < x.Length - index; lane++)
        {
            ((T*)&part)[lane] = At(x, index + lane);
        }

        return part;
    }

    /// <summary>Stores the lanes that fall inside the span.</summary>
    [MethodImpl(Inline)]
    private static void Write(TVector value, Span<T> x, int index)
    {
        if (index <= x.Length - TSimd.Lanes)
        {
            Unsafe.WriteUnaligned(ref Unsafe.As<T, byte>(ref At(x, index)), value);
            return;
        }

        TVector part = value;
        for (int lane = 0; lane < x.Length - index; lane++)
        {
            At(x, index + lane) = ((T*)&part)[lane];
        }
    }

    [MethodImpl(Inline)]
    private static ref T At(ReadOnlySpan<T> x, int index) =>
        ref Unsafe.Add(ref MemoryMarshal.GetReference(x), (uint)index);

    [MethodImpl(Inline)]
    private static T LargestLane(TVector value)
    {
        T largest = T.NegativeInfinity;
        for (int lane = 0; lane < TSimd.Lanes; lane++)
        {
            T candidate = ((T*)&value)[lane];
            largest = candidate > largest ? candidate : largest;
        }

        return largest;
    }
}
