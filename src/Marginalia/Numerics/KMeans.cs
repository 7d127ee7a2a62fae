using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics;

/// <summary>Lloyd's k-means, from the centres of k-means++ (Arthur and Vassilvitskii 2007).</summary>
internal sealed class KMeans
{
    private const double Far = 1e100;

    // So many points stay in cache while every centre is measured against them.
    private const int PointsInPart = 256;

    private readonly Matrix<double> points;
    private readonly double[] weights;
    private readonly int[] nearest;

    // columns × points, so that distances are measured along the points.
    private readonly Matrix<double> byColumn;

    // Squared distances: from the nearest centre, and from the one at hand.
    private readonly double[] distances;
    private readonly double[] measured;

    private KMeans(Matrix<double> points, double[] weights)
    {
        this.points = points;
        this.weights = weights;
        byColumn = Matrix.Copy(points.Transposed);
        nearest = new int[points.Rows];
        measured = new double[points.Rows];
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
        search.DrawCentres(clusters, draws: 1, random);
        search.Settle(clusters, rounds);
        return search.nearest;
    }

    /// <summary>
    /// The same with more care. Each centre is the best of a few draws, and there are spare ones so that no group goes without.
    /// Then the nearest clusters are joined, by Ward's (1963) rule.
    /// </summary>
    public static int[] ClusterWell(Matrix<double> points, int clusters, int spare, RandomStream random)
    {
        const int Rounds = 4;
        var search = new KMeans(points, [.. Enumerable.Repeat(1.0, points.Rows)]);
        search.DrawCentres(clusters + spare, draws: 2 + (int)Math.Log(clusters), random);
        search.Settle(clusters + spare, Rounds);
        search.Join(clusters + spare, clusters);
        search.Settle(clusters, Rounds);
        return search.nearest;
    }

    private void Settle(int clusters, int rounds)
    {
        for (int round = 0; round < rounds && clusters > 1; round++)
        {
            (Matrix<double> centres, double[] masses) = Means(clusters);
            Array.Fill(distances, Far);
            ForEachPart(part =>
            {
                for (int cluster = 0; cluster < clusters; cluster++)
                {
                    if (masses[cluster] > 0)
                    {
                        Measure(centres[cluster], part, measured);
                        Attract(cluster, part, measured);
                    }
                }
            });
        }
    }

    private void Join(int clusters, int wanted)
    {
        (Matrix<double> centres, double[] masses) = Means(clusters);
        for (int last = clusters - 1; last >= wanted; last--)
        {
            double Cost((int First, int Second) pair) =>
                Math.Pow(TensorPrimitives.Distance<double>(centres[pair.First], centres[pair.Second]), 2)
                * masses[pair.First] * masses[pair.Second] / (masses[pair.First] + masses[pair.Second] + 1e-100);
            (int kept, int gone) = Enumerable.Range(0, last + 1)
                .SelectMany(second => Enumerable.Range(0, second), (second, first) => (first, second)).MinBy(Cost);
            TensorPrimitives.Lerp(
                centres[kept], centres[gone], masses[gone] / (masses[kept] + masses[gone] + 1e-100), centres[kept]);
            masses[kept] += masses[gone];

            // The last cluster takes the number that has come free.
            nearest.AsSpan().Replace(gone, kept);
            nearest.AsSpan().Replace(last, gone);
            centres[last].CopyTo(centres[gone]);
            masses[gone] = masses[last];
        }
    }

    // Each is drawn in proportion to its squared distance from the nearest one so far.
    private void DrawCentres(int clusters, int draws, RandomStream random)
    {
        double[] chances = new double[points.Rows];
        double[][] after = [.. Enumerable.Range(0, draws).Select(_ => new double[points.Rows])];
        for (int cluster = 0; cluster < clusters; cluster++)
        {
            TensorPrimitives.AddMultiply(distances, 1e-18, weights, chances);
            TensorPrimitives.Divide(chances, TensorPrimitives.Sum<double>(chances), chances);
            int[] drawn = [.. Enumerable.Range(0, cluster == 0 ? 1 : draws).Select(_ => random.NextIndex<double>(chances))];
            ForEachPart(part =>
            {
                for (int draw = 0; draw < drawn.Length; draw++)
                {
                    Measure(points[drawn[draw]], part, after[draw]);
                    TensorPrimitives.MinNumber(after[draw].AsSpan(part), distances.AsSpan(part), after[draw].AsSpan(part));
                }
            });
            Attract(cluster, .., after[..drawn.Length].MinBy(squares => TensorPrimitives.Dot<double>(squares, weights))!);
        }
    }

    private (Matrix<double> Centres, double[] Masses) Means(int clusters)
    {
        Matrix<double> centres = Matrix.Zeros<double>(clusters, points.Columns);
        double[] masses = new double[clusters];
        for (int point = 0; point < points.Rows; point++)
        {
            Span<double> centre = centres[nearest[point]];
            TensorPrimitives.MultiplyAdd(points[point], weights[point], centre, centre);
            masses[nearest[point]] += weights[point];
        }

        foreach (int cluster in Enumerable.Range(0, clusters).Where(cluster => masses[cluster] > 0))
        {
            TensorPrimitives.Divide(centres[cluster], masses[cluster], centres[cluster]);
        }

        return (centres, masses);
    }

    private void ForEachPart(Action<Range> work) => Workers.ForRows(
        Workers.Pieces(points.Rows, PointsInPart), (long)PointsInPart * points.Columns, (work, points.Rows), static (job, part) =>
            job.work((part * PointsInPart)..Math.Min(job.Rows, (part + 1) * PointsInPart)));

    /// <summary>Gives a cluster those of some points that are nearer to it than to any so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Attract(int cluster, Range part, double[] squares)
    {
        (int first, int count) = part.GetOffsetAndLength(points.Rows);
        for (int point = first; point < first + count; point++)
        {
            if (squares[point] < distances[point])
            {
                distances[point] = squares[point];
                nearest[point] = cluster;
            }
        }
    }

    /// <summary>Writes some points' squared distances from a centre.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Measure(ReadOnlySpan<double> centre, Range part, double[] squares)
    {
        (int first, int count) = part.GetOffsetAndLength(points.Rows);
        LaneKernels.Best.SquareDistances(centre, byColumn.SliceColumns(first, count), squares.AsSpan(part));
    }
}
