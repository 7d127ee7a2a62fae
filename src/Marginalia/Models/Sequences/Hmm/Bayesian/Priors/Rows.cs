using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Marginalia.Models.Sequences;

/// <summary>Fused operations on rows of counts. The rows are so short that a second call would cost more than the sums.</summary>
internal static class Rows
{
    /// <summary>first += factor · x, and the same for second.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaledToBoth(ReadOnlySpan<double> x, double factor, Span<double> first, Span<double> second)
    {
        int i = 0;
        for (; i <= first.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            Vector<double> scaled = factor * new Vector<double>(x[i..]);
            (new Vector<double>(first[i..]) + scaled).CopyTo(first[i..]);
            (new Vector<double>(second[i..]) + scaled).CopyTo(second[i..]);
        }

        for (; i < first.Length; i++)
        {
            first[i] += factor * x[i];
            second[i] += factor * x[i];
        }
    }

    /// <summary>sum += a · x + b · y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddTwo(ReadOnlySpan<double> x, double a, ReadOnlySpan<double> y, double b, Span<double> sum)
    {
        Span<Vector<double>> sums = MemoryMarshal.Cast<double, Vector<double>>(sum);
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        ReadOnlySpan<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y);
        for (int i = 0; i < sums.Length; i++)
        {
            sums[i] += (a * xs[i]) + (b * ys[i]);
        }

        for (int i = sums.Length * Vector<double>.Count; i < sum.Length; i++)
        {
            sum[i] += (a * x[i]) + (b * y[i]);
        }
    }

    /// <summary>(counts + prior) · x, and Σ counts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double Dot, double Sum) SmoothedDotAndSum(
        ReadOnlySpan<double> counts, ReadOnlySpan<double> prior, ReadOnlySpan<double> x)
    {
        ReadOnlySpan<Vector<double>> whole = MemoryMarshal.Cast<double, Vector<double>>(counts);
        ReadOnlySpan<Vector<double>> priors = MemoryMarshal.Cast<double, Vector<double>>(prior);
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        (Vector<double> dots, Vector<double> sums) = (Vector<double>.Zero, Vector<double>.Zero);
        for (int i = 0; i < whole.Length; i++)
        {
            dots += (whole[i] + priors[i]) * xs[i];
            sums += whole[i];
        }

        (double dot, double sum) = (Vector.Sum(dots), Vector.Sum(sums));
        for (int i = whole.Length * Vector<double>.Count; i < counts.Length; i++)
        {
            dot += (counts[i] + prior[i]) * x[i];
            sum += counts[i];
        }

        return (dot, sum);
    }

    /// <summary>result ← (counts + prior) ⊙ scales, where a count that rounding has made negative is zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SmoothAndScale(ReadOnlySpan<double> counts, double prior, ReadOnlySpan<double> scales, Span<double> result)
    {
        var priors = new Vector<double>(prior);
        int i = 0;
        for (; i <= result.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            (Vector.MaxNative(new Vector<double>(counts[i..]) + priors, priors) * new Vector<double>(scales[i..]))
                .CopyTo(result[i..]);
        }

        for (; i < result.Length; i++)
        {
            result[i] = double.MaxNative(counts[i] + prior, prior) * scales[i];
        }
    }

    /// <summary>Σ counts · log weights, where a weight of zero has no count.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double DotWithLogs(ReadOnlySpan<double> counts, ReadOnlySpan<double> weights)
    {
        Span<double> logs = counts.Length <= 512 ? stackalloc double[counts.Length] : new double[counts.Length];
        TensorPrimitives.MaxNumber(weights[..counts.Length], 1e-300, logs);
        TensorPrimitives.Log(logs, logs);
        return TensorPrimitives.Dot(counts, logs);
    }
}
