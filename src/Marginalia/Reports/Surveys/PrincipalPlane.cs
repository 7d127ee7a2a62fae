using System.Numerics.Tensors;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Reports.Surveys;

/// <summary>The first two principal components of standardised rows. A missing value counts as its column's mean.</summary>
internal sealed class PrincipalPlane
{
    private const int Iterations = 100;

    private readonly ColumnScales scales;
    private readonly double[] across;
    private readonly double[] up;

    /// <param name="rows">rows × columns.</param>
    public PrincipalPlane(Matrix<double> rows)
    {
        scales = ColumnScales.Of(rows);
        Matrix<double> standard = Matrix.OfRows([.. rows.ToRows().Select(Standardise)]);
        across = LeadingAxis(standard, new double[rows.Columns], seed: 1);
        up = LeadingAxis(standard, across, seed: 2);
    }

    public (double X, double Y) Project(double[] row)
    {
        double[] standard = Standardise(row);
        return (TensorPrimitives.Dot<double>(standard, across), TensorPrimitives.Dot<double>(standard, up));
    }

    // Power iteration, v ← Xᵀ X v, at right angles to an axis. It needs no columns × columns matrix.
    private static double[] LeadingAxis(Matrix<double> rows, double[] taken, int seed)
    {
        var random = new Random(seed);
        double[] axis = [.. taken.Select(_ => random.NextDouble() - 0.5)];
        double[] scores = new double[rows.Rows];
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            Array.Clear(scores);
            VectorProducts.AddMatrixTimesColumn<double>(rows, axis, 1, scores);
            Array.Clear(axis);
            VectorProducts.AddRowTimesMatrix<double>(scores, rows, axis);
            TensorPrimitives.MultiplyAdd<double>(taken, -TensorPrimitives.Dot<double>(axis, taken), axis, axis);

            // What is left of rows on one line is rounding error, and no axis.
            double length = TensorPrimitives.Norm<double>(axis);
            TensorPrimitives.Multiply<double>(axis, length > 1e-9 ? 1 / length : 0, axis);
        }

        return axis;
    }

    private double[] Standardise(double[] row) =>
        [.. row.Select((value, column) => double.IsNaN(value) ? 0 : (value - scales.Centre[column]) / scales.Scale[column])];
}
