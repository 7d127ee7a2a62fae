using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>A normal distribution. The features are 1, z and z², with z standardised over the whole data.</summary>
internal sealed class NormalColumn() : ColumnFamily("gaussian", new("means"), new("variances", 1e-250, 1e250))
{
    public override int Features => 3;

    public override bool IsDirect => true;

    public override Family Conjugate(ColumnScale scale, double? strength) =>
        new NormalGammaFamily([scale.Mean], [scale.Deviation], isSpherical: false, strength ?? 0.1) { Floors = [scale.Floor] };

    public override double[] Broad(ColumnScale scale) => [scale.Mean, scale.Deviation * scale.Deviation];

    public override void Describe(double value, ColumnScale scale, Span<double> features)
    {
        double z = scale.Standardise(value);
        (features[0], features[1], features[2]) = (1, z, z * z);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void DescribeRun(ReadOnlySpan<double> values, ReadOnlySpan<ColumnScale> scales, Span<double> features)
    {
        for (int column = 0; column < values.Length; column++)
        {
            double z = scales[column].Standardise(values[column]);
            (features[3 * column], features[(3 * column) + 1], features[(3 * column) + 2]) =
                double.IsNaN(z) ? (0, 0, 0) : (1, z, z * z);
        }
    }

    public override void DescribeByFeature(ReadOnlySpan<double> values, bool hasGap, ColumnScale scale, Matrix<double> features)
    {
        features[0].Fill(1);
        LaneKernels.Best.Standardise(values, scale.Mean, scale.Deviation, features[1]);
        LaneKernels.Best.MultiplyPairs(features.SliceRows(1, 1), features.SliceRows(2, 1));
        ClearGaps(hasGap ? values : [], features);
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights)
    {
        double mean = scale.Standardise(parameters[0]);
        double precision = scale.Deviation * scale.Deviation / parameters[1];
        weights[0] = -(Math.Log(2 * Math.PI * parameters[1]) + (precision * mean * mean)) / 2;
        weights[1] = precision * mean;
        weights[2] = -precision / 2;
    }

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters)
    {
        double mean = statistics[1] / statistics[0];
        double variance = (statistics[2] / statistics[0]) - (mean * mean);
        parameters[0] = scale.Mean + (scale.Deviation * mean);
        parameters[1] = Math.Max(scale.LeastVariance, scale.Deviation * scale.Deviation * variance);
    }

    public override double Draw(ReadOnlySpan<double> parameters, Random random) =>
        Normal.Sample(random, parameters[0], Math.Sqrt(parameters[1]));

    public override Margin MarginOf(double[] parameters) => Margin.OfNormal(parameters[0], parameters[1]);

    public override double Width(ReadOnlySpan<double> parameters) => parameters[1];

    public override double[] Coefficients(ReadOnlySpan<double> parameters) =>
        [-0.5 * Math.Log(2 * Math.PI * parameters[1]), parameters[0], 1 / Math.Sqrt(2 * parameters[1])];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddLogDensities(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
        Kernels<double> kernels = Kernels<double>.Best;
        ReadOnlySpan<double> means = coefficients[1];
        ReadOnlySpan<double> scales = coefficients[2];
        for (int row = 0; row < values.Length; row++)
        {
            if (double.IsNaN(values[row]))
            {
                TensorPrimitives.Subtract(logs[row], coefficients[0], logs[row]);
            }
            else
            {
                kernels.SubtractSquares(means, values[row], scales, logs[row]);
            }
        }
    }

    public override void AddLogsByState(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
        for (int state = 0; state < logs.Rows; state++)
        {
            (double peak, double mean, double scale) = (coefficients[0, state], coefficients[1, state], coefficients[2, state]);
            LaneKernels.Best.AddSquares(peak, mean, scale, values, logs[state]);
        }
    }
}
