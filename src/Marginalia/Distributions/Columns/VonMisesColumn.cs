using System.Numerics;
using MathNet.Numerics;

namespace Marginalia.Distributions;

/// <summary>κ cos(x - μ) - log 2π I₀(κ), for an angle x. The features are 1, cos x and sin x.</summary>
/// <param name="inDegrees">Whether values and directions are in degrees. The concentration κ is the same either way.</param>
internal sealed class VonMisesColumn(bool inDegrees) : ColumnFamily(
    inDegrees ? "von-mises-degrees" : "von-mises",
    inDegrees ? new("directions_in_degrees", -360, 360) : new("directions", -FullTurn, FullTurn),
    new("concentrations", 0, MostConcentration))
{
    private const double MostConcentration = 1e6;

    // 2π, as it may have been rounded.
    private const double FullTurn = 6.3;

    // Radians in one of the column's units.
    private readonly double unit = inDegrees ? Math.PI / 180 : 1;

    public override int Features => 3;

    public override string? Refuse(double value) => Math.Abs(value) <= (inDegrees ? 360 : FullTurn) ? null
        : inDegrees ? "an angle in degrees, from -360 to 360"
        : "an angle in radians, from -2π to 2π (for degrees, the family is von-mises-degrees)";

    public override double[] Locate(double value, ColumnScale scale) => [Math.Cos(unit * value), Math.Sin(unit * value)];

    public override double[] Broad(ColumnScale scale) => [0, 0];

    public override void Describe(double value, ColumnScale scale, Span<double> features)
    {
        features[0] = 1;
        (features[2], features[1]) = Math.SinCos(unit * value);
    }

    public override void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights)
    {
        double concentration = parameters[1];
        weights[0] = -concentration - Math.Log(2 * Math.PI * SpecialFunctions.BesselIScaled(0, concentration) / unit);
        weights[1] = concentration * Math.Cos(unit * parameters[0]);
        weights[2] = concentration * Math.Sin(unit * parameters[0]);
    }

    public override void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters)
    {
        // A narrow distribution is nearly normal, with the variance 1 / κ.
        double most = Math.Min(MostConcentration, 1 / (unit * unit * scale.Floor));
        double length = double.Hypot(statistics[1], statistics[2]) / statistics[0];
        parameters[0] = Math.Atan2(statistics[2], statistics[1]) / unit;
        parameters[1] = length >= Resultant(most) ? most : Math.Min(most, Concentration(length));
    }

    // Best and Fisher (1979): rejection from a wrapped Cauchy distribution.
    public override double Draw(ReadOnlySpan<double> parameters, Random random)
    {
        double concentration = Math.Max(1e-6, parameters[1]);
        double peak = (1 + Math.Sqrt(1 + (4 * concentration * concentration))) / (2 * concentration);
        while (true)
        {
            double wave = double.CosPi(random.NextDouble());
            double cosine = (1 + (peak * wave)) / (peak + wave);
            double excess = concentration * (peak - cosine);
            if (Math.Log(excess / (1 - random.NextDouble())) + 1 >= excess)
            {
                double turn = Math.CopySign(Math.Acos(Math.Clamp(cosine, -1, 1)), random.NextDouble() - 0.5);
                return Math.IEEERemainder((unit * parameters[0]) + turn, 2 * Math.PI) / unit;
            }
        }
    }

    public override Margin MarginOf(double[] parameters) => MarginOf([parameters], [1]);

    /// <summary>The circle is cut opposite the mean direction, so that an interval lies around that.</summary>
    public override Margin MarginOf(double[][] parameters, double[] shares)
    {
        // Σ share · Iⱼ(κ) / I₀(κ) · exp(i j μ) for j from 1, which are the density's Fourier coefficients.
        int terms = 20 + (int)(9 * Math.Sqrt(parameters.Max(own => own[1])));
        var moments = new Complex[terms];
        foreach ((double[] own, double share) in parameters.Zip(shares))
        {
            double size = share;
            foreach ((int index, double ratio) in Ratios(own[1], terms).Index())
            {
                moments[index] += Complex.FromPolarCoordinates(size *= ratio, (index + 1) * unit * own[0]);
            }
        }

        double mean = moments[0].Phase;
        double Series(Func<int, double, double> term) =>
            moments.Select((moment, index) => moment.Magnitude * term(index + 1, moment.Phase - ((index + 1) * mean))).Sum();
        double Below(double turn) => 0.5 + (turn / (2 * Math.PI))
            + (Series((j, phase) => (Math.Sin((j * turn) - phase) - Math.Sin((-j * Math.PI) - phase)) / j) / Math.PI);
        double variance = (Math.PI * Math.PI / 3) + (4 * Series((j, phase) => double.CosPi(j) * Math.Cos(phase) / j / j));
        return new(mean / unit, variance / unit / unit, value => Below(Math.Clamp((unit * value) - mean, -Math.PI, Math.PI)));
    }

    public override double Width(ReadOnlySpan<double> parameters) => 1 / (unit * unit * parameters[1]);

    /// <summary>I₁(κ) / I₀(κ), the length of the mean of (cos x, sin x).</summary>
    private static double Resultant(double concentration) =>
        SpecialFunctions.BesselIScaled(1, concentration) / SpecialFunctions.BesselIScaled(0, concentration);

    /// <summary>The inverse of that, by Newton's method from the guess of Banerjee et al. (2005).</summary>
    private static double Concentration(double length)
    {
        double guess = length * (2 - (length * length)) / (1 - (length * length));
        for (int iteration = 0; guess > 1e-6 && iteration < 5; iteration++)
        {
            double resultant = Resultant(guess);
            guess -= (resultant - length) / (1 - (resultant * resultant) - (resultant / guess));
        }

        return guess;
    }

    /// <summary>Iⱼ(κ) / Iⱼ₋₁(κ) for j from 1, by the recurrence run downward from where the terms have vanished.</summary>
    private static double[] Ratios(double concentration, int terms)
    {
        double[] ratios = new double[terms];
        double next = 0;
        for (int j = terms; j >= 1; j--)
        {
            ratios[j - 1] = next = concentration / ((2 * j) + (concentration * next));
        }

        return ratios;
    }
}
