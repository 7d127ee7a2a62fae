using System.Globalization;
using Marginalia.Numerics;

namespace Marginalia.Benchmarks.Synthetic;

/// <summary>The synthetic data of the papers on mixtures and topics, made from their descriptions.</summary>
internal static class ComponentData
{
    public const int EdgePatterns = 8;
    private const int PatchSide = 5;

    /// <summary>
    /// Patches of 5 × 5 (Hughes 2016, Figure 4.6). Each is one of eight half-planes times a normal brightness, plus noise.
    /// </summary>
    public static Dataset Edges(int count, long seed)
    {
        double[] Patch(int item)
        {
            RandomStream random = new RandomStream(seed).Fork(item);
            (double sine, double cosine) = double.SinCosPi(2.0 * (item % EdgePatterns) / EdgePatterns);
            double brightness = random.NextNormal();
            return [.. Enumerable.Range(0, PatchSide * PatchSide).Select(pixel =>
                ((((pixel / PatchSide) - 2) * sine) + (((pixel % PatchSide) - 2) * cosine) > 0.01 ? brightness : 0)
                + (Math.Sqrt(3.5e-5) * random.NextNormal()))];
        }

        return Labelled(Dataset.FromRows(Enumerable.Range(0, count).Select(Patch)), EdgePatterns);
    }

    /// <summary>Unit Gaussians of equal weight, whose means are normal with the given spread.</summary>
    public static Dataset Blobs(int count, int columns, int clusters, double spread, long seed)
    {
        double[] Row(int item)
        {
            RandomStream centre = new RandomStream(0).Fork(item % clusters);
            RandomStream noise = new RandomStream(seed).Fork("noise").Fork(item);
            return [.. Enumerable.Range(0, columns).Select(_ => (spread * centre.NextNormal()) + noise.NextNormal())];
        }

        return Labelled(Dataset.FromRows(Enumerable.Range(0, count).Select(Row)), clusters);
    }

    /// <summary>
    /// Documents over a square of words (Hughes 2016, Figure 5.6). Each mixes one to three of the horizontal and vertical
    /// bars, and a bar has 95% of its mass on its own words.
    /// </summary>
    public static IEnumerable<string[]> Bars(int count, int length, int side, int barsEachWay, long seed)
    {
        string[] names = [.. Enumerable.Range(0, side * side).Select(word => $"r{word / side}c{word % side}")];
        int thickness = side / barsEachWay;
        return Enumerable.Range(0, count).Select(item =>
        {
            RandomStream random = new RandomStream(seed).Fork(item);
            int[] bars = [.. Enumerable.Range(0, 2 * barsEachWay)];
            random.Shuffle<int>(bars);
            int used = 1 + random.Next(3);
            return Enumerable.Range(0, length).Select(_ =>
            {
                int bar = bars[random.Next(used)];
                (int across, int along) = ((bar / 2 * thickness) + random.Next(thickness), random.Next(side));
                return names[random.NextDouble() < 0.05 ? random.Next(names.Length)
                    : bar % 2 == 0 ? (across * side) + along
                    : (along * side) + across];
            }).ToArray();
        });
    }

    /// <summary>How many bars have a topic with nine tenths of its mass on them.</summary>
    public static int BarsFound(TopicModel model, int side, int barsEachWay)
    {
        int BarOf(string word, int way) =>
            int.Parse(word[1..].Split('c')[way], CultureInfo.InvariantCulture) / (side / barsEachWay);
        double[][] topics = model.Table("emission");
        return Enumerable.Range(0, 2 * barsEachWay).Count(bar =>
            topics.Any(topic => topic.Where((_, word) => BarOf(model.Vocabulary[word], bar % 2) == bar / 2).Sum() > 0.9));
    }

    private static Dataset Labelled(Dataset data, int labels) =>
        data.WithLabels(Enumerable.Range(0, data.Count).Select(item => $"{item % labels}"));
}
