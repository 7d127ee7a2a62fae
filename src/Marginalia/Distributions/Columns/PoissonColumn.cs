using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>x log rate - rate - log x!.</summary>
internal sealed class PoissonColumn() : ColumnFamily("poisson", new ParameterTable("rates", 0, Largest))
{
    private const double Largest = 1e9;

    private static readonly double[] LogFactorials = [.. Enumerable.Range(0, 256).Select(SpecialFunctions.FactorialLn)];

    public override int Features => 2;

    public override string? Refuse(double value) =>
        value is >= 0 and <= Largest && double.IsInteger(value) ? null : "a whole number from 0 to a billion";

    public override Family Conjugate(ColumnScale scale, double? strength) =>
        new PoissonFamily([Math.Max(scale.Mean, 1e-3)], strength ?? 1);

    public override double[] Broad(ColumnScale scale) => [1];

    public override void Describe(double value, ColumnScale scale, Span<double> features) =>
        (features[0], features[1]) = (1, value);

    public override void DescribeByFeature(ReadOnlySpan<double> values, bool hasGap, ColumnScale scale, Matrix<double> features)
    {
        features[0].Fill(1);
        values.CopyTo(features[1]);
        ClearGaps(hasGap ? values : [], features);
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights) =>
        (weights[0], weights[1]) = (-parameters[0], Math.Log(parameters[0]));

    public override double LogBase(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
        {
            sum -= LogFactorial(value);
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddLogBases(ReadOnlySpan<double> values, Span<double> sums)
    {
        for (int step = 0; step < values.Length; step++)
        {
            sums[step] -= LogFactorial(values[step]);
        }
    }

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters) =>
        parameters[0] = parameters[0] == 0 ? 0 : Math.Clamp(statistics[1] / statistics[0], Emissions.LeastCount, Largest);

    public override double Draw(ReadOnlySpan<double> parameters, Random random) =>
        parameters[0] > 0 ? Poisson.Sample(random, parameters[0]) : 0;

    public override Margin MarginOf(double[] parameters) => new(parameters[0], parameters[0], value =>
        value < 0 ? 0 : value > 2 * Largest ? 1 : SpecialFunctions.GammaUpperRegularized(Math.Floor(value) + 1, parameters[0]));

    /// <summary>A missing value counts as zero.</summary>
    private static double LogFactorial(double value) =>
        value >= LogFactorials.Length ? SpecialFunctions.FactorialLn((int)value) : LogFactorials[(int)value];
}
