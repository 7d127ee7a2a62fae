using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// Bregman k-means++ (Hughes 2016, Algorithms 2.1 and 2.2): seeds are drawn in proportion to their divergence from the
/// nearest one so far, and then items and components are fitted to each other in turn.
/// </summary>
internal static class BregmanStart
{
    /// <summary>Fills components × features statistics and each component's count, which must be zeros.</summary>
    public static void Fit(
        Family family, ItemBatch items, int rounds, RandomStream random, Matrix<double> statistics, double[] counts)
    {
        Family simple = family.ForStart;
        var features = new FeatureBatch(simple, items, new Arena<double>());
        int[] nearest = Seed(simple, features, counts.Length, random);
        var memory = new Arena<double>();
        for (int round = 0; round < rounds; round++)
        {
            memory.Reset();
            Matrix<double> weights = memory.TakeZeros(counts.Length, simple.Features);
            Matrix<double> scores = memory.Take(items.Count, counts.Length);
            Sum(features, nearest, weights, new double[counts.Length]);
            simple.WeighAll(weights, weights);
            features.Score(new FeatureBatch.Weights(weights, items.HasBags, memory), scores);
            nearest = [.. nearest.Select((_, item) => TensorPrimitives.IndexOfMax<double>(scores[item]))];
        }

        Sum(simple == family ? features : new FeatureBatch(family, items, memory), nearest, statistics, counts);
    }

    private static void Sum(FeatureBatch features, int[] nearest, Matrix<double> statistics, double[] counts)
    {
        for (int item = 0; item < nearest.Length; item++)
        {
            features.AddTo(item, features.Items.Mass(item), statistics[nearest[item]]);
            counts[nearest[item]] += features.Items.Mass(item);
        }
    }

    // For rows, each seed is the best of a few draws. Documents are all far apart, and gain nothing from that.
    private static int[] Seed(Family family, FeatureBatch features, int components, RandomStream random)
    {
        ItemBatch items = features.Items;
        int draws = items.HasBags ? 1 : 2 + (int)Math.Log(components);
        int[] nearest = new int[items.Count];
        double[] masses = [.. Enumerable.Range(0, items.Count).Select(items.Mass)];
        double[] distances = [.. nearest.Select(_ => double.PositiveInfinity)];
        for (int component = 0; component < components; component++)
        {
            double[] chances = [.. masses.Zip(distances, (mass, distance) => mass * (component == 0 ? 1 : distance + 1e-12))];
            TensorPrimitives.Divide(chances, chances.Sum(), chances);
            double[] best = Enumerable.Range(0, component == 0 ? 1 : draws)
                .Select(_ => Nearer(family.DivergenceFrom(features, random.NextIndex<double>(chances)), distances))
                .MinBy(after => TensorPrimitives.Dot<double>(after, masses))!;
            for (int item = 0; item < items.Count; item++)
            {
                nearest[item] = best[item] < distances[item] ? component : nearest[item];
            }

            distances = best;
        }

        return nearest;
    }

    private static double[] Nearer(Func<int, double> divergence, double[] distances)
    {
        double[] after = new double[distances.Length];
        Workers.ForRows(after.Length, 256, (divergence, distances, after), static (job, item) =>
            job.after[item] = Math.Min(job.distances[item], job.divergence(item)));
        return after;
    }
}
