using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>Weighted rows in standard units.</summary>
/// <param name="Values">rows × columns, with zero where a value is missing.</param>
/// <param name="Weights">How much each row counts.</param>
/// <param name="Missing">Each row's missing columns. Rows that miss the same ones share an array.</param>
/// <param name="MayMiss">Whether the data that these come from has missing values.</param>
internal sealed record FactorRows(Matrix<double> Values, double[] Weights, int[][] Missing, bool MayMiss)
{
    public int Count => Values.Rows;

    public int Width => Values.Columns;

    /// <summary>Takes over a matrix that has NaN for missing values.</summary>
    public static FactorRows Of(Matrix<double> values)
    {
        Dictionary<string, int[]> patterns = [];
        int[][] missing = new int[values.Rows][];
        for (int row = 0; row < values.Rows; row++)
        {
            missing[row] = [];
            if (values[row].Contains(double.NaN))
            {
                int[] columns = [.. Enumerable.Range(0, values.Columns).Where(column => double.IsNaN(values[row, column]))];
                string key = string.Join(',', columns);
                missing[row] = patterns.TryAdd(key, columns) ? columns : patterns[key];
                values[row].Replace(double.NaN, 0);
            }
        }

        return new(values, [.. Enumerable.Repeat(1.0, values.Rows)], missing, patterns.Count > 0);
    }

    public FactorRows Slice(int first, int count) =>
        new(Values.SliceRows(first, count), Weights[first..(first + count)], Missing[first..(first + count)], MayMiss);

    public FactorRows Select(int[] rows)
    {
        Matrix<double> values = Small.Zeros(rows.Length, Width);
        for (int place = 0; place < rows.Length; place++)
        {
            Values[rows[place]].CopyTo(values[place]);
        }

        return new(values, Array.ConvertAll(rows, row => Weights[row]), Array.ConvertAll(rows, row => Missing[row]), MayMiss);
    }

    /// <summary>The rows with other weights, without those whose weight is negligible.</summary>
    public FactorRows Reweigh(Func<int, double> weight)
    {
        int[] kept = [.. Enumerable.Range(0, Count).Where(row => weight(row) > 1e-4)];
        return Select(kept) with { Weights = Array.ConvertAll(kept, row => weight(row)) };
    }

    public double[] Mean()
    {
        double[] mean = new double[Width];
        double total = Weights.Sum();
        Small.AddProduct(mean, Values.Transposed, Array.ConvertAll(Weights, weight => weight / total));
        return mean;
    }
}
