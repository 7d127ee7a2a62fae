using Marginalia.Data;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Common;

/// <summary>
/// Each column's centre and scale. A model sees (value - centre) / scale, so that its priors mean the same in any units.
/// </summary>
internal sealed record ColumnScales(double[] Centre, double[] Scale)
{
    /// <summary>The furthest that a value may lie from its centre, in scales, so that squares stay finite.</summary>
    public const double Furthest = 1e50;

    /// <summary>For training data, each column's least variance in standard units, from its resolution.</summary>
    public double[] Floors { get; init; } = [];

    public static ColumnScales Of(Matrix<double> values)
    {
        var columns = new Observations([0, values.Rows]) { Values = values };
        return new(columns.Means, columns.Deviations)
        {
            Floors = [.. columns.Floors.Zip(columns.Deviations, (floor, unit) => floor / unit / unit)],
        };
    }

    /// <summary>Tables without a centre or a scale are in the data's own units.</summary>
    public static ColumnScales Read(ModelFile file, int width) => new(
        file.Vector("centre", width, otherwise: 0, least: -1e100), file.Vector("scale", width, otherwise: 1, least: 1e-200));

    public void Write(ModelFile file)
    {
        file.Add("centre", Centre);
        file.Add("scale", Scale);
    }

    /// <param name="values">rows × columns, with NaN where a value is missing.</param>
    /// <param name="error">Makes the error for a problem in a row.</param>
    public Matrix<double> Standardise(Matrix<double> values, Func<int, string, InputException> error) =>
        Small.Of(values.Rows, values.Columns, (row, column) =>
        {
            double standard = (values[row, column] - Centre[column]) / Scale[column];
            return Math.Abs(standard) > Furthest
                ? throw error(row, Invariant($"{values[row, column]} is too far from its column's usual values. Correct it."))
                : standard;
        });

    public double Restore(int column, double standard) => Centre[column] + (Scale[column] * standard);
}
