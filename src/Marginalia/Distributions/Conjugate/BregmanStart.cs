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
        var features = new FeatureBatch(family, items, new Arena<double>());
        int[] nearest = Seed(family, features, counts.Length, random);
        var memory = new Arena<double>();
        for (int round = 0; ; round++)
        {
            for (int item = 0; item < items.Count; item++)
            {
                features.AddTo(item, items.Mass(item), statistics[nearest[item]]);
                counts[nearest[item]] += items.Mass(item);
            }

            if (round == rounds)
            {
                return;
            }

            memory.Reset();
            Matrix<double> weights = memory.Take(counts.Length, family.Features);
            Matrix<double> scores = memory.Take(items.Count, counts.Length);
            family.WeighAll(statistics, weights);
            features.Score(new FeatureBatch.Weights(weights, items.HasBags, memory), scores);
            nearest = [.. nearest.Select((_, item) => TensorPrimitives.IndexOfMax<double>(scores[item]))];
            statistics.Clear();
            Array.Clear(counts);
        }
    }

    private static int[] Seed(Family family, FeatureBatch features, int components, RandomStream random)
    {
        ItemBatch items = features.Items;
        int[] nearest = new int[items.Count];
        double[] distances = [.. nearest.Select(_ => double.PositiveInfinity)];
        for (int component = 0; component < components; component++)
        {
            double[] chances =
                [.. distances.Select((distance, item) => items.Mass(item) * (component == 0 ? 1 : distance + 1e-12))];
            TensorPrimitives.Divide(chances, chances.Sum(), chances);
            Func<int, double> divergence = family.DivergenceFrom(features, random.NextIndex<double>(chances));
            Workers.ForRows(items.Count, 256, component, (seed, item) =>
            {
                if (divergence(item) is var distance && distance < distances[item])
                {
                    (distances[item], nearest[item]) = (distance, seed);
                }
            });
        }

        return nearest;
    }
}
