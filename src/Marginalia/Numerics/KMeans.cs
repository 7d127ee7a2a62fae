using System.Numerics.Tensors;

namespace Marginalia.Numerics;

/// <summary>Lloyd's k-means, from the centres of k-means++ (Arthur and Vassilvitskii 2007).</summary>
internal sealed class KMeans
{
    private const double Far = 1e100;

    private readonly Matrix<double> points;
    private readonly double[] weights;
    private readonly int[] nearest;
    private readonly double[] distances;

    private KMeans(Matrix<double> points, double[] weights)
    {
        this.points = points;
        this.weights = weights;
        nearest = new int[points.Rows];
        distances = [.. Enumerable.Repeat(Far, points.Rows)];
    }

    /// <summary>The cluster of each point. A cluster may end up empty.</summary>
    /// <param name="points">points × columns.</param>
    /// <param name="weights">How much each point counts.</param>
    /// <param name="clusters">How many centres to draw.</param>
    /// <param name="rounds">How often the centres move to their points' means.</param>
    /// <param name="random">The random numbers.</param>
    public static int[] Cluster(Matrix<double> points, double[] weights, int clusters, int rounds, RandomStream random)
    {
        var search = new KMeans(points, weights);
        search.DrawCentres(clusters, random);
        for (int round = 0; round < rounds && clusters > 1; round++)
        {
            search.MoveCentres(clusters);
        }

        return search.nearest;
    }

    // Each is drawn in proportion to its squared distance from the nearest one so far.
    private void DrawCentres(int clusters, RandomStream random)
    {
        for (int cluster = 0; cluster < clusters; cluster++)
        {
            double[] chances = [.. distances.Zip(weights, (distance, weight) => weight * ((distance * distance) + 1e-18))];
            TensorPrimitives.Divide(chances, chances.Sum(), chances);
            Attract(cluster, points[random.NextIndex<double>(chances)]);
        }
    }

    private void MoveCentres(int clusters)
    {
        Matrix<double> centres = Matrix.Zeros<double>(clusters, points.Columns);
        double[] masses = new double[clusters];
        for (int point = 0; point < points.Rows; point++)
        {
            Span<double> centre = centres[nearest[point]];
            TensorPrimitives.MultiplyAdd(points[point], weights[point], centre, centre);
            masses[nearest[point]] += weights[point];
        }

        Array.Fill(distances, Far);
        foreach (int cluster in Enumerable.Range(0, clusters).Where(cluster => masses[cluster] > 0))
        {
            TensorPrimitives.Divide(centres[cluster], masses[cluster], centres[cluster]);
            Attract(cluster, centres[cluster]);
        }
    }

    private void Attract(int cluster, ReadOnlySpan<double> centre)
    {
        for (int point = 0; point < points.Rows; point++)
        {
            double distance = TensorPrimitives.Distance(points[point], centre);
            if (distance < distances[point])
            {
                distances[point] = distance;
                nearest[point] = cluster;
            }
        }
    }
}
