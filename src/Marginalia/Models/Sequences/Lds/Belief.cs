using MathNet.Numerics.Distributions;

namespace Marginalia;

/// <summary>A Gaussian belief about one number.</summary>
/// <param name="Mean">The best guess.</param>
/// <param name="Deviation">The standard deviation, which is zero for a value that was observed.</param>
public readonly record struct Belief(double Mean, double Deviation)
{
    /// <summary>The central interval that holds the number with a given probability.</summary>
    /// <param name="level">That probability.</param>
    /// <exception cref="InputException">It is not between 0 and 1.</exception>
    public (double Lower, double Upper) Interval(double level = 0.95)
    {
        TrainingOptions.Require(level is > 0 and < 1, "level", level, "a probability between 0 and 1, such as 0.95");
        double reach = -Deviation * Normal.InvCDF(0, 1, (1 - level) / 2);
        return (Mean - reach, Mean + reach);
    }
}
