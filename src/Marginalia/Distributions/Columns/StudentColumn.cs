using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>
/// Student's t: a normal distribution whose precision is multiplied by a hidden u ~ Gamma(ν / 2, ν / 2). With z standardised,
/// the features are 1, u, u z, u z² and log u. They are described with a guess at u, which gives a first fit.
/// </summary>
internal sealed class StudentColumn() : ColumnFamily(
    "student-t", new("locations"), new("scales", 1e-125), new("degrees", 0.01, 1e6))
{
    private const double FewestDegrees = 1;
    private const double MostDegrees = 200;
    private const double FirstDegrees = 8;

    private static readonly double FirstLog = Gammas.Digamma(FirstDegrees / 2) - Math.Log(FirstDegrees / 2);

    public override int Features => 5;

    public override bool IsLatent => true;

    public override bool IsDirect => true;

    public override double[] Broad(ColumnScale scale) => [scale.Mean, scale.Deviation, FirstDegrees];

    public override void Describe(double value, ColumnScale scale, Span<double> features)
    {
        double z = scale.Standardise(value);
        (features[0], features[1], features[2], features[3], features[4]) = (1, 1, z, z * z, FirstLog);
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights)
    {
        double location = scale.Standardise(parameters[0]);
        double precision = Math.Pow(scale.Deviation / parameters[1], 2);
        double half = parameters[2] / 2;
        weights[0] = (half * Math.Log(half)) - Gammas.Log(half) - Math.Log(Math.Sqrt(2 * Math.PI) * parameters[1]);
        weights[1] = -half - (precision * location * location / 2);
        weights[2] = precision * location;
        weights[3] = -precision / 2;
        weights[4] = half - 0.5;
    }

    // Given the value, u has a gamma distribution again.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override (double Gain, double Entropy) Complete(
        double value, ColumnScale scale, ReadOnlySpan<double> weights, Span<double> lacking)
    {
        double z = scale.Standardise(value);
        double shape = weights[4] + 1;
        double rate = RateOf(z, weights);
        double logRate = Math.Log(rate);
        double log = Gammas.Digamma(shape) - logRate;
        double more = (shape / rate) - 1;
        (lacking[0], lacking[1], lacking[2], lacking[3], lacking[4]) = (0, more, more * z, more * z * z, log - FirstLog);
        double logTotal = Gammas.Log(shape) - (shape * logRate);
        return (logTotal + rate - (weights[4] * FirstLog), logTotal + shape - (weights[4] * log));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddLacking(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> shares,
        ColumnScale scale,
        ReadOnlySpan<double> weights,
        Span<double> sums)
    {
        // A part has at most a few hundred steps. Their logarithms are taken together.
        Span<double> rates = stackalloc double[values.Length];
        Span<double> seen = stackalloc double[values.Length];
        (double shape, double unit) = (weights[4] + 1, 1 / scale.Deviation);
        (double total, double first, double second, double third) = (0, 0, 0, 0);
        for (int step = 0; step < values.Length; step++)
        {
            (double z, double share) = double.IsNaN(values[step]) ? (0, 0) : ((values[step] - scale.Mean) * unit, shares[step]);
            (rates[step], seen[step]) = (RateOf(z, weights), share);
            double more = share * ((shape / rates[step]) - 1);
            (total, first, second, third) = (total + share, first + more, second + (more * z), third + (more * z * z));
        }

        TensorPrimitives.Log(rates, rates);
        sums[1] += first;
        sums[2] += second;
        sums[3] += third;
        sums[4] += (total * (Gammas.Digamma(shape) - FirstLog)) - TensorPrimitives.Dot<double>(seen, rates);
    }

    // The mean of u is fitted too, and then moved into the scale, which converges faster (Liu, Rubin and Wu 1998).
    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters)
    {
        double location = statistics[2] / statistics[1];
        double meanOfU = MeanOfU(statistics, scale);
        double gap = (statistics[1] / statistics[0] / meanOfU) - 1 + Math.Log(meanOfU) - (statistics[4] / statistics[0]);
        parameters[0] = scale.Mean + (scale.Deviation * location);
        parameters[1] = Math.Sqrt(Math.Max(scale.LeastVariance, Scatter(statistics, scale) / meanOfU));
        parameters[2] = Math.Clamp(2 * Gammas.Shape(Math.Max(1e-9, gap)), FewestDegrees, MostDegrees);
    }

    public override double LogFit(ReadOnlySpan<double> statistics, ReadOnlySpan<double> parameters, ColumnScale scale)
    {
        double mean = MeanOfU(statistics, scale);
        double shift = statistics[0] * Math.Log(mean);
        double[] moved = [statistics[0], statistics[1] / mean, statistics[2] / mean, statistics[3] / mean, statistics[4] - shift];
        return base.LogFit(moved, parameters, scale) - shift;
    }

    public override double Draw(ReadOnlySpan<double> parameters, Random random) =>
        StudentT.Sample(random, parameters[0], parameters[1], parameters[2]);

    // With one degree or fewer there is no mean, and the centre of symmetry stands for it.
    public override Margin MarginOf(double[] parameters) => new(
        parameters[0],
        parameters[2] > 2 ? parameters[1] * parameters[1] * parameters[2] / (parameters[2] - 2) : double.PositiveInfinity,
        value => StudentT.CDF(0, 1, parameters[2], Math.Clamp((value - parameters[0]) / parameters[1], -1e150, 1e150)));

    public override double Width(ReadOnlySpan<double> parameters) => parameters[1] * parameters[1];

    public override double[] Coefficients(ReadOnlySpan<double> parameters)
    {
        (double width, double power) = (parameters[1] * Math.Sqrt(parameters[2]), (parameters[2] + 1) / 2);
        return [-Gammas.LogBeta(0.5, parameters[2] / 2) - Math.Log(width), parameters[0], 1 / width, power];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddLogDensities(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
        // A part has at most a few hundred steps. Their logarithms are taken together.
        Span<double> tails = stackalloc double[values.Length];
        for (int state = 0; state < logs.Columns; state++)
        {
            (double peak, double location) = (coefficients[0, state], coefficients[1, state]);
            (double sharpness, double power) = (coefficients[2, state], coefficients[3, state]);
            for (int row = 0; row < tails.Length; row++)
            {
                double distance = (values[row] - location) * sharpness;
                tails[row] = double.IsNaN(distance) ? 1 : 1 + (distance * distance);
            }

            TensorPrimitives.Log(tails, tails);
            for (int row = 0; row < tails.Length; row++)
            {
                logs[row, state] -= double.IsNaN(values[row]) ? peak : power * tails[row];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddLogsByState(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
        Span<double> tails = stackalloc double[values.Length];
        for (int state = 0; state < logs.Rows; state++)
        {
            tails.Clear();
            LaneKernels.Best.AddSquares(0, coefficients[1, state], coefficients[2, state], values, tails);
            TensorPrimitives.Subtract(1, tails, tails);
            TensorPrimitives.Log(tails, tails);
            (double peak, double power) = (coefficients[0, state], coefficients[3, state]);
            Span<double> own = logs[state];
            for (int step = 0; step < own.Length; step++)
            {
                own[step] += double.IsNaN(values[step]) ? 0 : peak - (power * tails[step]);
            }
        }
    }

    /// <summary>The rate of u's distribution given a value. Rounding must not take it below half the degrees.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double RateOf(double z, ReadOnlySpan<double> weights) =>
        double.MaxNative(weights[4] + 0.5, -(weights[1] + (z * (weights[2] + (z * weights[3])))));

    /// <summary>The mean of u (x - location)².</summary>
    private static double Scatter(ReadOnlySpan<double> statistics, ColumnScale scale) =>
        scale.Deviation * scale.Deviation * (statistics[3] - (statistics[2] * statistics[2] / statistics[1])) / statistics[0];

    /// <summary>It stays at one where moving it would take the scale under its floor.</summary>
    private static double MeanOfU(ReadOnlySpan<double> statistics, ColumnScale scale)
    {
        double mean = statistics[1] / statistics[0];
        return Scatter(statistics, scale) / mean >= scale.LeastVariance ? mean : 1;
    }
}
