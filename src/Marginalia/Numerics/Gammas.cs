using System.Runtime.CompilerServices;

namespace Marginalia.Numerics;

/// <summary>
/// log Γ and its first two derivatives, for positive numbers. Each shifts its argument past 8 and sums the asymptotic
/// series, to about 1e-12. Topic models call them millions of times a pass, with no room for general-purpose ones.
/// </summary>
internal static class Gammas
{
    private const double Large = 8;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Log(double x)
    {
        double product = 1;
        for (; x < Large; x++)
        {
            product *= x;
        }

        double s = 1 / (x * x);
        double series = ((1.0 / 12) - (s * ((1.0 / 360) - (s * ((1.0 / 1260) - (s * ((1.0 / 1680) - (s / 1188)))))))) / x;
        return ((x - 0.5) * Math.Log(x)) - x + series + 0.9189385332046728 - (product == 1 ? 0 : Math.Log(product));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Digamma(double x)
    {
        // Σ 1 / x is kept as one fraction.
        (double above, double below) = (0, 1);
        for (; x < Large; x++)
        {
            (above, below) = ((above * x) + below, below * x);
        }

        double s = 1 / (x * x);
        double series = s * ((1.0 / 12) - (s * ((1.0 / 120) - (s * ((1.0 / 252) - (s * ((1.0 / 240) - (s / 132))))))));
        return Math.Log(x) - (0.5 / x) - series - (above / below);
    }

    public static double Trigamma(double x)
    {
        double sum = 0;
        for (; x < Large; x++)
        {
            sum += 1 / (x * x);
        }

        double s = 1 / (x * x);
        double series = s * ((1.0 / 6) - (s * ((1.0 / 30) - (s * ((1.0 / 42) - (s * ((1.0 / 30) - (s * 5 / 66))))))));
        return sum + ((1 + (0.5 / x) + series) / x);
    }

    /// <summary>
    /// The a at which log a - ψ(a) is a positive number: the likeliest shape of a gamma distribution (Minka 2002).
    /// </summary>
    public static double Shape(double logMeanLessMeanLog)
    {
        double gap = logMeanLessMeanLog;
        double shape = (3 - gap + Math.Sqrt(((gap - 3) * (gap - 3)) + (24 * gap))) / (12 * gap);

        // Newton's method on 1 / a. For large shapes the first guess is better than the rounding of these differences.
        for (int iteration = 0; shape < 1e4 && iteration < 5; iteration++)
        {
            double excess = Math.Log(shape) - Digamma(shape) - gap;
            shape = 1 / ((1 / shape) + (excess / (shape * (1 - (shape * Trigamma(shape))))));
        }

        return shape;
    }

    public static double LogBeta(double a, double b) => Log(a) + Log(b) - Log(a + b);

    /// <summary>The logarithm of a draw from Gamma(shape, 1), which stays finite for the smallest shapes.</summary>
    public static double LogDraw(double shape, Random random) =>
        Math.Log(MathNet.Numerics.Distributions.Gamma.Sample(random, shape + 1, 1)) + (Math.Log(1 - random.NextDouble()) / shape);
}
