using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Models.Topics;

/// <summary>How often each count occurs, which is all that a Dirichlet-multinomial likelihood needs of them.</summary>
internal sealed class CountHistogram
{
    private readonly long[] small = new long[128];
    private readonly List<int> large = [];

    public static CountHistogram Of(int[] counts)
    {
        var histogram = new CountHistogram();
        Array.ForEach(counts, histogram.Add);
        return histogram;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int count)
    {
        if ((uint)count < (uint)small.Length)
        {
            small[count]++;
        }
        else
        {
            large.Add(count);
        }
    }

    /// <summary>Σ log Γ(count + prior) - log Γ(prior).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogRise(double prior)
    {
        (double sum, double rise) = (-large.Count * Gammas.Log(prior), 0);
        for (int count = 1; count < small.Length; count++)
        {
            rise += Math.Log(prior + (count - 1));
            sum += small[count] * rise;
        }

        foreach (int count in large)
        {
            sum += Gammas.Log(count + prior);
        }

        return sum;
    }

    /// <summary>The derivative of that by the prior.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Slope(double prior)
    {
        (double sum, double rise) = (-large.Count * Gammas.Digamma(prior), 0);
        for (int count = 1; count < small.Length; count++)
        {
            rise += 1 / (prior + (count - 1));
            sum += small[count] * rise;
        }

        foreach (int count in large)
        {
            sum += Gammas.Digamma(count + prior);
        }

        return sum;
    }
}
