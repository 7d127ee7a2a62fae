using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Benchmarks.Kernels;

/// <summary>The most single-precision operations a second that the cores can do, with nothing but registers.</summary>
internal static class MultiplyAddPeak
{
    private const int Rounds = 100_000_000;

    // Enough independent sums to cover the instruction's latency on every port.
    private const int Chains = 12;

    public static double Measure(int threads) => Enumerable.Range(0, 5).Max(_ =>
        Vector512.IsHardwareAccelerated ? Measure<Vector512<float>, Simd512<float>>(threads)
        : Vector256.IsHardwareAccelerated ? Measure<Vector256<float>, Simd256<float>>(threads)
        : Measure<Vector128<float>, Simd128<float>>(threads));

    private static double Measure<TVector, TSimd>(int threads)
        where TVector : unmanaged
        where TSimd : struct, ISimd<TVector, float>
    {
        using Workers.Scope scope = Workers.Limit(threads);
        var clock = Stopwatch.StartNew();
        Workers.For(threads, new float[threads], static (results, thread) => results[thread] = Spin<TVector, TSimd>(1e-9f));
        return 2.0 * threads * Rounds * Chains * TSimd.Lanes / clock.Elapsed.TotalSeconds;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static float Spin<TVector, TSimd>(float seed)
        where TVector : unmanaged
        where TSimd : struct, ISimd<TVector, float>
    {
        TVector x = TSimd.Splat(seed);
        Four<TVector, TSimd> a = new(seed), b = new(5 * seed), c = new(25 * seed);
        for (int round = 0; round < Rounds; round++)
        {
            a.Add(x);
            b.Add(x);
            c.Add(x);
        }

        return a.Sum() + b.Sum() + c.Sum();
    }

    private struct Four<TVector, TSimd>
        where TVector : unmanaged
        where TSimd : struct, ISimd<TVector, float>
    {
        private TVector first;
        private TVector second;
        private TVector third;
        private TVector fourth;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Four(float seed)
        {
            first = TSimd.Splat(seed);
            second = TSimd.Splat(2 * seed);
            third = TSimd.Splat(3 * seed);
            fourth = TSimd.Splat(4 * seed);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(TVector x)
        {
            first = TSimd.MultiplyAdd(x, x, first);
            second = TSimd.MultiplyAdd(x, x, second);
            third = TSimd.MultiplyAdd(x, x, third);
            fourth = TSimd.MultiplyAdd(x, x, fourth);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly float Sum() => TSimd.Sum(TSimd.Add(TSimd.Add(first, second), TSimd.Add(third, fourth)));
    }
}
