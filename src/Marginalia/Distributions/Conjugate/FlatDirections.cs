using Marginalia.Numerics;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Symmetricity = MathNet.Numerics.LinearAlgebra.Symmetricity;

namespace Marginalia.Distributions.Conjugate;

/// <summary>
/// The directions in which the data does not vary: constant columns, and those that others determine. There a cluster's variance
/// would be its prior's over its size, so the largest cluster would win every row. Each row is therefore taken to have a little
/// noise in them, which is the same for every cluster.
/// </summary>
/// <param name="Axes">Unit vectors, in units of the columns' deviations.</param>
internal sealed record FlatDirections(double[][] Axes)
{
    // Far above what a point estimate's prior adds, which is 1e-7 over the rows.
    private const double PointNoise = 1e-6;

    /// <param name="sample">Some rows, with NaN where a value is missing.</param>
    /// <param name="scale">Each column's unit.</param>
    /// <param name="isFull">Whether columns may be combined.</param>
    /// <param name="isPoint">Whether clusters are point estimates, whose prior hides much less than a Bayesian one.</param>
    public static FlatDirections? Find(Matrix<double> sample, double[] scale, bool isFull, bool isPoint)
    {
        int size = scale.Length;
        double[][] rows = [.. sample.ToRows().Where(row => row.All(double.IsFinite))];
        double[][] axes;
        if (isFull && rows.Length > 2 * size)
        {
            double[] means = [.. scale.Select((_, column) => rows.Average(row => row[column]))];
            Dense centred =
                Dense.Build.Dense(rows.Length, size, (row, column) => (rows[row][column] - means[column]) / scale[column]);
            var parts = (centred.TransposeThisAndMultiply(centred) / rows.Length).Evd(Symmetricity.Symmetric);
            axes = [.. Enumerable.Range(0, size).Where(axis => parts.EigenValues[axis].Real < (isPoint ? 1e-7 : 1e-5))
                .Select(axis => parts.EigenVectors.Column(axis).ToArray())];
        }
        else
        {
            bool IsConstant(int column) =>
                !Enumerable.Range(0, sample.Rows).Select(row => sample[row, column]).Where(double.IsFinite).Distinct().Skip(1)
                    .Any();
            axes = [.. Enumerable.Range(0, size).Where(IsConstant)
                .Select(flat => scale.Select((_, column) => column == flat ? 1.0 : 0).ToArray())];
        }

        return axes.Length > 0 ? new(axes) : null;
    }

    /// <summary>The features of that noise, for a full covariance.</summary>
    public double[] OfMoments(Moments moments, CovariancePrior prior, bool isPoint)
    {
        double[] features = new double[moments.Count];
        foreach (double[] axis in Axes)
        {
            double noise = NoiseAlong(axis, prior, isPoint);
            for (int row = 0; row < axis.Length; row++)
            {
                for (int column = 0; column <= row; column++)
                {
                    features[moments[1 + row, 1 + column]] += noise * axis[row] * axis[column];
                }
            }
        }

        return features;
    }

    /// <summary>The same for independent columns, whose squares are the last third of their features.</summary>
    public double[] OfSquares(CovariancePrior prior, bool isPoint)
    {
        int size = prior.Variances.Length;
        double[] features = new double[3 * size];
        Array.ForEach(Axes, axis => features[(2 * size) + Array.IndexOf(axis, 1.0)] = NoiseAlong(axis, prior, isPoint));
        return features;
    }

    // Noise that the prior expects favours no size of cluster.
    private static double NoiseAlong(double[] axis, CovariancePrior prior, bool isPoint) =>
        isPoint ? PointNoise : axis.Zip(prior.Variances, (part, variance) => part * part * variance).Sum();
}
