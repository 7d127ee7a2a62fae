using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Distributions;

/// <summary>x log p + (1 - x) log(1 - p).</summary>
internal sealed class BernoulliColumn() : ColumnFamily("bernoulli", new ParameterTable("probabilities", 0, 1))
{
    public override int Features => 2;

    public override string? Refuse(double value) => value is 0 or 1 ? null : "0 or 1";

    public override Family Conjugate(ColumnScale scale, double? strength) => DirichletFamily.Bernoulli(1, strength ?? 0.5);

    public override double[] Broad(ColumnScale scale) => [0.5];

    public override void Describe(double value, ColumnScale scale, Span<double> features) =>
        (features[0], features[1]) = (value, 1 - value);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void DescribeRun(ReadOnlySpan<double> values, ReadOnlySpan<ColumnScale> scales, Span<double> features)
    {
        for (int column = 0; column < values.Length; column++)
        {
            double value = values[column];
            (features[2 * column], features[(2 * column) + 1]) = double.IsNaN(value) ? (0, 0) : (value, 1 - value);
        }
    }

    public override void DescribeByFeature(ReadOnlySpan<double> values, bool hasGap, ColumnScale scale, Matrix<double> features)
    {
        values.CopyTo(features[0]);
        LaneKernels.Best.Standardise(values, 1, -1, features[1]);
        ClearGaps(hasGap ? values : [], features);
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights) =>
        (weights[0], weights[1]) = (Math.Log(parameters[0]), Math.Log(1 - parameters[0]));

    public override double Weight(ReadOnlySpan<double> statistics) => statistics[0] + statistics[1];

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters) =>
        parameters[0] = parameters[0] is 0 or 1
            ? parameters[0]
            : Math.Clamp(statistics[0] / Weight(statistics), Emissions.LeastCount, 1 - Emissions.LeastCount);

    public override double Draw(ReadOnlySpan<double> parameters, Random random) => random.NextDouble() < parameters[0] ? 1 : 0;

    public override Margin MarginOf(double[] parameters) =>
        new(parameters[0], parameters[0] * (1 - parameters[0]), value => value < 0 ? 0 : value < 1 ? 1 - parameters[0] : 1);
}
