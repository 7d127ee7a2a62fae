using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Learning;

/// <summary>
/// Sums counts over items in a number of parts that the data fixes, so that the sum is the same with any threads.
/// </summary>
internal static class Shards
{
    public const int Most = 16;

    /// <param name="processes">The processes that share the items.</param>
    /// <param name="items">How many items there are.</param>
    /// <param name="size">The length of the counts.</param>
    /// <param name="shards">How many parts to use, at most.</param>
    /// <param name="newCounter">Makes a part's function, which adds an item's counts and returns its log-likelihood.</param>
    public static (double[] Counts, double LogLikelihood) Sum(
        Processes processes, int items, int size, int shards, Func<Func<int, double[], double>> newCounter)
    {
        double[][] counts = new double[Math.Clamp(shards, 1, Most)][];
        double[] logs = new double[counts.Length];
        Workers.For(counts.Length, counts, (counts, shard) =>
        {
            Func<int, double[], double> count = newCounter();
            counts[shard] = new double[size];
            for (int item = (shard * processes.Count) + processes.Rank; item < items; item += counts.Length * processes.Count)
            {
                logs[shard] += count(item, counts[shard]);
            }
        });
        foreach (double[] part in counts.Skip(1))
        {
            TensorPrimitives.Add(counts[0], part, counts[0]);
        }

        processes.Sum<double>(counts[0]);
        return (counts[0], processes.Total(logs.Sum()));
    }
}
