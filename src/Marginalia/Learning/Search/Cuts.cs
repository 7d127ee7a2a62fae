using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>Rough ways to cut a cloud of points in two, each of which says for every point which side it is on.</summary>
internal static class Cuts
{
    private const int PowerRounds = 6;
    private const int MostWhitenedColumns = 32;
    private const int MostJudged = 1000;

    /// <summary>The cuts across the directions in which the points most look like two groups.</summary>
    /// <param name="points">Centred points.</param>
    /// <param name="count">How many cuts to give, at most.</param>
    /// <param name="random">The random numbers.</param>
    public static IEnumerable<bool[]> AcrossGaps(Matrix<double> points, int count, RandomStream random)
    {
        int judged = Math.Min(points.Rows, MostJudged);
        Matrix<double> few =
            Small.Of(judged, points.Columns, (row, column) => points[(int)((long)row * points.Rows / judged), column]);
        double[][] columns = Small.Identity(points.Columns).ToRows();
        double Clarity(double[] direction) => BestThreshold(Project(few, direction)).Explained;
        double[][] directions = points.Columns == 1
            ? columns
            : [MainAxis(few, random), .. columns.Concat(LeastNormal(few)).OrderByDescending(Clarity).Take(count - 1)];
        return directions.Select(
            direction => Above(Project(points, direction), BestThreshold(Project(few, direction)).Threshold));
    }

    /// <summary>The cut at the mean of the main axis.</summary>
    public static bool[] AcrossMainAxis(Matrix<double> points, RandomStream random) =>
        Above(Project(points, MainAxis(points, random)), 0);

    public static bool[] Above(double[] values, double threshold) => Array.ConvertAll(values, value => value > threshold);

    /// <summary>Some rows less their mean, with one more column for their log densities if those are given.</summary>
    public static Matrix<double> Centred(Matrix<double> points, int[] items, double[]? logDensities = null)
    {
        Matrix<double> rows = ItemBatch.NewRows(items.Length, points.Columns + (logDensities is null ? 0 : 1));
        for (int place = 0; place < items.Length; place++)
        {
            points[items[place]].CopyTo(rows[place]);
            if (logDensities is not null)
            {
                rows[place][^1] = logDensities[place];
            }
        }

        double[] mean = new double[rows.Columns];
        rows.AddRowsTo(mean);
        TensorPrimitives.Divide(mean, items.Length, mean);
        for (int place = 0; place < items.Length; place++)
        {
            TensorPrimitives.Subtract(rows[place], mean, rows[place]);
        }

        return rows;
    }

    /// <summary>At most so many of the items, in evenly spaced runs.</summary>
    public static int[] Thin(int[] items, int most, int run)
    {
        int runs = Math.Max(1, most / run);
        return items.Length <= Math.Max(most, run)
            ? items
            : [.. Enumerable.Range(0, runs).SelectMany(place => items.Skip((int)((long)place * items.Length / runs)).Take(run))];
    }

    private static double[] Project(Matrix<double> points, double[] direction)
    {
        double[] projected = new double[points.Rows];
        Small.AddProduct(projected, points, direction);
        return projected;
    }

    // By the power method.
    private static double[] MainAxis(Matrix<double> points, RandomStream random)
    {
        double[] axis = [.. Enumerable.Range(0, points.Columns).Select(_ => random.NextNormal())];
        Matrix<double> scatter = Small.Product(points.Transposed, points);
        for (int round = 0; round < 3 * PowerRounds; round++)
        {
            axis = Project(scatter, axis);
            TensorPrimitives.Divide(axis, Math.Max(1e-100, TensorPrimitives.Norm<double>(axis)), axis);
        }

        return axis;
    }

    /// <summary>
    /// After whitening, the directions of the most skew and the least kurtosis (Cardoso 1989). They part long clusters that lie
    /// side by side, which the main axis would cut across.
    /// </summary>
    private static IEnumerable<double[]> LeastNormal(Matrix<double> points)
    {
        int size = points.Columns;
        if (size > MostWhitenedColumns || points.Rows < 5 * size)
        {
            return [];
        }

        Matrix<double> scatter = Small.Product(points.Transposed, points);
        scatter.Add(Small.Identity(size), (1e-9 * scatter.Diagonal().Sum()) + 1e-100);
        Matrix<double> whitening = Cholesky.Of(scatter).Whitening();
        Matrix<double> white = Small.Product(points, whitening.Transposed);
        Matrix<double> fourth = Small.Zeros(size, size);
        double[] skew = new double[size];
        for (int row = 0; row < white.Rows; row++)
        {
            double length = Small.Dot(white[row], white[row]);
            fourth.AddSquare(white[row], length);
            Small.AddScaled(skew, white[row], length);
        }

        (double[] values, Matrix<double> vectors) = Small.Eigen(fourth);
        int flattest = Array.IndexOf(values, values.Min());
        double[][] directions = [skew, [.. Enumerable.Range(0, size).Select(row => vectors[row, flattest])]];
        return directions.Select(direction => Project(Matrix.Copy(whitening.Transposed), direction));
    }

    /// <summary>Exact two-means on a line, and the share of the variance that it explains.</summary>
    private static (double Threshold, double Explained) BestThreshold(double[] values)
    {
        Array.Sort(values);
        double mean = values.Average();
        double total = values.Sum(value => (value - mean) * (value - mean));
        (double threshold, double best, double below) = (mean, 0, 0);
        for (int count = 1; count < values.Length; count++)
        {
            below += values[count - 1] - mean;
            double between = below * below * values.Length / count / (values.Length - count);
            (threshold, best) = between > best ? ((values[count - 1] + values[count]) / 2, between) : (threshold, best);
        }

        return (threshold, total > 1e-20 ? best / total : 0);
    }
}
