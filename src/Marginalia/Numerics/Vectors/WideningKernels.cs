using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Vectors;

/// <summary>Kernels that read a table in single precision and sum in double. Several rows keep the memory busier.</summary>
internal abstract class WideningKernels
{
    public static WideningKernels Best { get; } =
        Vector512.IsHardwareAccelerated ? new WideningKernels<Vector512<double>, Simd512<double>>()
        : Vector256.IsHardwareAccelerated ? new WideningKernels<Vector256<double>, Simd256<double>>()
        : new WideningKernels<Vector128<double>, Simd128<double>>();

    /// <summary>sum += Σ factors[i] · table[rows[i]], for i below four.</summary>
    public abstract void AddFour(Matrix<float> table, ReadOnlySpan<int> rows, ReadOnlySpan<double> factors, Span<double> sum);

    /// <summary>For i below eight: dots[i] ← table[rows[i]] · first, and dots[8 + i] ← table[rows[i]] · second.</summary>
    public abstract void DotEightTwice(
        Matrix<float> table, ReadOnlySpan<int> rows, ReadOnlySpan<double> first, ReadOnlySpan<double> second, Span<double> dots);
}

internal sealed unsafe class WideningKernels<TVector, TSimd> : WideningKernels
    where TVector : unmanaged
    where TSimd : struct, ISimd<TVector, double>
{
    // The numbers in a cache line, and how many numbers ahead of their use they are fetched.
    private const int Line = 16;
    private const int Ahead = 128;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddFour(Matrix<float> table, ReadOnlySpan<int> rows, ReadOnlySpan<double> factors, Span<double> sum)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(sum.Length, table.Columns);
        TVector factor0 = TSimd.Splat(factors[0]), factor1 = TSimd.Splat(factors[1]);
        TVector factor2 = TSimd.Splat(factors[2]), factor3 = TSimd.Splat(factors[3]);
        fixed (float* row0 = table[rows[0]], row1 = table[rows[1]], row2 = table[rows[2]], row3 = table[rows[3]])
        fixed (double* target = sum)
        {
            nint place = 0;
            for (; place + TSimd.Lanes <= sum.Length; place += TSimd.Lanes)
            {
                TVector total = TSimd.MultiplyAdd(Widen(row0 + place), factor0, TSimd.Load(target + place));
                total = TSimd.MultiplyAdd(Widen(row1 + place), factor1, total);
                total = TSimd.MultiplyAdd(Widen(row2 + place), factor2, total);
                TSimd.Store(TSimd.MultiplyAdd(Widen(row3 + place), factor3, total), target + place);
            }

            for (; place < sum.Length; place++)
            {
                target[place] += (row0[place] * factors[0]) + (row1[place] * factors[1]);
                target[place] += (row2[place] * factors[2]) + (row3[place] * factors[3]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void DotEightTwice(
        Matrix<float> table, ReadOnlySpan<int> rows, ReadOnlySpan<double> first, ReadOnlySpan<double> second, Span<double> dots)
    {
        int whole = table.Columns / Line * Line;
        float** starts = stackalloc float*[8];
        fixed (float* pinned = &table.Origin)
        fixed (double* one = first[..table.Columns], other = second[..table.Columns], results = dots[..16])
        {
            for (int member = 0; member < 8; member++)
            {
                starts[member] = (float*)Unsafe.AsPointer(ref table[rows[member], 0]);
            }

            DotWholeLines(starts, one, other, whole, results);
            for (int column = whole; column < table.Columns; column++)
            {
                for (int member = 0; member < 8; member++)
                {
                    results[member] += starts[member][column] * one[column];
                    results[8 + member] += starts[member][column] * other[column];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void DotWholeLines(float** rows, double* first, double* second, nint length, double* dots)
    {
        float* row0 = rows[0], row1 = rows[1], row2 = rows[2], row3 = rows[3];
        float* row4 = rows[4], row5 = rows[5], row6 = rows[6], row7 = rows[7];
        TVector a0 = default, a1 = default, a2 = default, a3 = default, a4 = default, a5 = default, a6 = default, a7 = default;
        TVector b0 = default, b1 = default, b2 = default, b3 = default, b4 = default, b5 = default, b6 = default, b7 = default;
        for (nint place = 0; place < length; place += TSimd.Lanes)
        {
            if (Sse.IsSupported && (place & (Line - 1)) == 0)
            {
                // The processor's own prefetching starts afresh at each page.
                Fetch(place + Ahead, row0, row1, row2, row3);
                Fetch(place + Ahead, row4, row5, row6, row7);
            }

            TVector one = TSimd.Load(first + place);
            TVector other = TSimd.Load(second + place);
            AddTwice(row0 + place, one, other, ref a0, ref b0);
            AddTwice(row1 + place, one, other, ref a1, ref b1);
            AddTwice(row2 + place, one, other, ref a2, ref b2);
            AddTwice(row3 + place, one, other, ref a3, ref b3);
            AddTwice(row4 + place, one, other, ref a4, ref b4);
            AddTwice(row5 + place, one, other, ref a5, ref b5);
            AddTwice(row6 + place, one, other, ref a6, ref b6);
            AddTwice(row7 + place, one, other, ref a7, ref b7);
        }

        (dots[0], dots[1], dots[2], dots[3]) = (TSimd.Sum(a0), TSimd.Sum(a1), TSimd.Sum(a2), TSimd.Sum(a3));
        (dots[4], dots[5], dots[6], dots[7]) = (TSimd.Sum(a4), TSimd.Sum(a5), TSimd.Sum(a6), TSimd.Sum(a7));
        (dots[8], dots[9], dots[10], dots[11]) = (TSimd.Sum(b0), TSimd.Sum(b1), TSimd.Sum(b2), TSimd.Sum(b3));
        (dots[12], dots[13], dots[14], dots[15]) = (TSimd.Sum(b4), TSimd.Sum(b5), TSimd.Sum(b6), TSimd.Sum(b7));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Fetch(nint place, float* row0, float* row1, float* row2, float* row3)
    {
        Sse.Prefetch0(row0 + place);
        Sse.Prefetch0(row1 + place);
        Sse.Prefetch0(row2 + place);
        Sse.Prefetch0(row3 + place);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTwice(float* values, TVector one, TVector other, ref TVector first, ref TVector second)
    {
        TVector wide = Widen(values);
        first = TSimd.MultiplyAdd(wide, one, first);
        second = TSimd.MultiplyAdd(wide, other, second);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TVector Widen(float* values) =>
        typeof(TVector) == typeof(Vector512<double>)
            ? Unsafe.BitCast<Vector512<double>, TVector>(Vector512.WidenLower(Vector256.Load(values).ToVector512Unsafe()))
        : typeof(TVector) == typeof(Vector256<double>)
            ? Unsafe.BitCast<Vector256<double>, TVector>(Vector256.WidenLower(Vector128.Load(values).ToVector256Unsafe()))
        : Unsafe.BitCast<Vector128<double>, TVector>(Vector128.WidenLower(Vector128.CreateScalar(*(long*)values).AsSingle()));
}
