using Marginalia.Numerics;
using MathNet.Numerics;

namespace Marginalia.Distributions;

/// <summary>
/// A gamma distribution by its mean and deviation, beside a mass at exactly zero (Michelot, Langrock and Patterson 2016). The
/// features are whether the value is zero, whether it is not, x and log x.
/// </summary>
/// <param name="hasZeros">Whether the mass at zero counts as a parameter.</param>
internal sealed class GammaColumn(bool hasZeros = true) : ColumnFamily(
    "gamma", new("gamma_means", Least), new("gamma_deviations", Least), new("zero_masses", 0, 1, IsOptional: true))
{
    private const double Least = 1e-100;

    // The log density of a larger shape loses its precision.
    private const double MostShape = 1e7;

    public override int FreeParameters => hasZeros ? 3 : 2;

    public override int Features => 4;

    public override string? Refuse(double value) => value is >= 0 and <= 1e100 ? null : "a number from 0 to 1e100";

    public override bool Notes(double value) => value == 0;

    public override ColumnFamily For(double[] noted) => new GammaColumn(noted.Length > 0);

    // The states' spreads grow with their means, which a cube root evens out.
    public override double[] Locate(double value, ColumnScale scale) =>
        [3 * Math.Cbrt(value * scale.Mean * scale.Mean) / scale.Deviation];

    public override double[] Broad(ColumnScale scale) => [Math.Max(Least, scale.Mean), scale.Deviation, 0.01];

    public override void Describe(double value, ColumnScale scale, Span<double> features) =>
        (features[0], features[1], features[2], features[3]) = value > 0 ? (0, 1, value, Math.Log(value)) : (1, 0, 0, 0);

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights)
    {
        (double shape, double rate) = ShapeAndRate(parameters[0], parameters[1]);
        weights[0] = Math.Log(parameters[2]);
        weights[1] = Math.Log(1 - parameters[2]) + (shape * Math.Log(rate)) - Gammas.Log(shape);
        weights[2] = -rate;
        weights[3] = shape - 1;
    }

    public override double Weight(ReadOnlySpan<double> statistics) => statistics[0] + statistics[1];

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters)
    {
        parameters[2] = parameters[2] is 0 or 1
            ? parameters[2]
            : Math.Clamp(statistics[0] / Weight(statistics), Emissions.LeastCount, 1 - Emissions.LeastCount);
        if (statistics[1] < Emissions.LeastWeight)
        {
            return;
        }

        double mean = Math.Max(Least, statistics[2] / statistics[1]);
        double meanLog = statistics[3] / statistics[1];
        double deviation = mean / Math.Sqrt(Gammas.Shape(Math.Max(0.5 / MostShape, Math.Log(mean) - meanLog)));
        double least = Math.Sqrt(scale.LeastVariance);
        parameters[0] = deviation < least ? BestMean(mean, meanLog, least) : mean;
        parameters[1] = Math.Clamp(Math.Max(deviation, least), Least, 1e100);
    }

    public override double Draw(ReadOnlySpan<double> parameters, Random random)
    {
        (double shape, double rate) = ShapeAndRate(parameters[0], parameters[1]);
        return random.NextDouble() < parameters[2] ? 0 : Math.Max(1e-300, Math.Exp(Gammas.LogDraw(shape, random)) / rate);
    }

    public override Margin MarginOf(double[] parameters)
    {
        (double mean, double deviation, double zero) = (parameters[0], parameters[1], parameters[2]);
        (double shape, double rate) = ShapeAndRate(mean, deviation);
        double Below(double value) => SpecialFunctions.GammaLowerRegularized(shape, Math.Min(1e100, rate * value));
        return new(
            (1 - zero) * mean,
            (1 - zero) * ((deviation * deviation) + (zero * mean * mean)),
            value => value < 0 ? 0 : zero + ((1 - zero) * Below(value)));
    }

    public override double Width(ReadOnlySpan<double> parameters) => parameters[1] * parameters[1];

    private static (double Shape, double Rate) ShapeAndRate(double mean, double deviation)
    {
        double shape = Math.Clamp(Math.Pow(mean / deviation, 2), 1e-100, 1e100);
        return (shape, shape / mean);
    }

    /// <summary>The likeliest mean for a deviation that is held at its floor, by ternary search.</summary>
    private static double BestMean(double mean, double meanLog, double deviation)
    {
        double Fit(double candidate)
        {
            (double shape, double rate) = ShapeAndRate(candidate, deviation);
            return (shape * (Math.Log(rate) + meanLog)) - Gammas.Log(shape) - (rate * mean);
        }

        (double low, double high) = (Math.Max(mean / 2, mean - deviation), mean + (2 * deviation));
        for (int iteration = 0; iteration < 40; iteration++)
        {
            double third = (high - low) / 3;
            (low, high) = Fit(low + third) < Fit(high - third) ? (low + third, high) : (low, high - third);
        }

        return (low + high) / 2;
    }
}
