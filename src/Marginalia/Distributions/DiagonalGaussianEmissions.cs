using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>Independent normal columns. A value's statistics are 1, z and z², with z standardised over the whole data.</summary>
internal sealed class DiagonalGaussianEmissions : Emissions
{
    private readonly Matrix<double> means;
    private readonly Matrix<double> variances;

    // columns × states, so that the work on one value runs along the states.
    private readonly Matrix<double> centres;
    private readonly Matrix<double> scales;
    private readonly Matrix<double> logPeaks;
    private readonly double[] logPeakOfAll;

    public DiagonalGaussianEmissions(Matrix<double> means, Matrix<double> variances)
        : base(means.Rows)
    {
        this.means = means;
        this.variances = variances;
        centres = Matrix.Copy(means.Transposed);
        scales = Matrix.Of(Columns, States, (column, state) => 1 / Math.Sqrt(2 * variances[state, column]));
        logPeaks = Matrix.Of(Columns, States, (column, state) => -0.5 * Math.Log(2 * Math.PI * variances[state, column]));
        logPeakOfAll = new double[States];
        logPeaks.AddRowsTo(logPeakOfAll);
    }

    public override int Columns => means.Columns;

    public override double FreeParameters => 2.0 * States * Columns;

    public override (int Rows, int Columns) StatisticsShape => (3 * Columns, States);

    public static DiagonalGaussianEmissions Read(ModelFile file, int states)
    {
        Matrix<double> means = file.Within("means", states, null, "states × columns");
        return new(means, file.Within("variances", states, means.Columns, "states × columns", least: 1e-250, most: 1e250));
    }

    public override Emissions Estimate(Matrix<double> statistics, Observations data)
    {
        double Moment(int state, int column, int power) =>
            statistics[(3 * column) + power, state] / statistics[3 * column, state];
        double Mean(int state, int column) => data.Means[column] + (data.Deviations[column] * Moment(state, column, 1));
        double Variance(int state, int column) => Math.Pow(data.Deviations[column], 2)
            * Math.Max(Covariance.Floor, Moment(state, column, 2) - Math.Pow(Moment(state, column, 1), 2));
        Matrix<double> Fit(Matrix<double> old, Func<int, int, double> fit) => Matrix.Of(States, Columns, (state, column) =>
            statistics[3 * column, state] < LeastWeight ? old[state, column] : fit(state, column));

        return new DiagonalGaussianEmissions(Fit(means, Mean), Fit(variances, Variance));
    }

    public override void Write(ModelFile file)
    {
        file.Add("means", means);
        file.Add("variances", variances);
    }

    public override void Draw(int state, Observations data, int step, Random random)
    {
        for (int column = 0; column < Columns; column++)
        {
            data.Values[step, column] = Normal.Sample(random, means[state, column], Math.Sqrt(variances[state, column]));
        }
    }

    public override double[] Mean(int state, Observations data, int step) => means[state].ToArray();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void LogDensitiesOfPart(Steps steps, Matrix<double> result)
    {
        Kernels<double> kernels = Kernels<double>.Best;
        for (int row = 0; row < steps.Count; row++)
        {
            ReadOnlySpan<double> values = steps.Values(row);
            Span<double> logs = result[row];
            logPeakOfAll.CopyTo(logs);
            for (int column = 0; column < values.Length; column++)
            {
                if (double.IsNaN(values[column]))
                {
                    TensorPrimitives.Subtract(logs, logPeaks[column], logs);
                }
                else
                {
                    kernels.SubtractSquares(centres[column], values[column], scales[column], logs);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void AddStatisticsOfPart(Steps steps, Matrix<double> weights, Matrix<double> statistics)
    {
        Matrix<double> features = steps.Memory.Take(steps.Count, 3 * Columns);
        (double[] middles, double[] deviations) = (steps.Data.Means, steps.Data.Deviations);
        for (int row = 0; row < steps.Count; row++)
        {
            ReadOnlySpan<double> values = steps.Values(row);
            Span<double> powers = features[row];
            for (int column = 0; column < values.Length; column++)
            {
                bool isMissing = double.IsNaN(values[column]);
                double z = isMissing ? 0 : (values[column] - middles[column]) / deviations[column];
                powers[3 * column] = isMissing ? 0 : 1;
                powers[(3 * column) + 1] = z;
                powers[(3 * column) + 2] = z * z;
            }
        }

        MatrixProduct.Multiply<double>(features.Transposed, weights, statistics, accumulate: true);
    }
}
