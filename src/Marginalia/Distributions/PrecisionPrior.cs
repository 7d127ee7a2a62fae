using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>A Gamma distribution over the precision of a zero-mean Gaussian.</summary>
internal readonly record struct PrecisionPrior(double Shape, double Rate)
{
    private const double LeastShape = 1e-3;

    public double Mean => Shape / Rate;

    public double MeanLog => Gammas.Digamma(Shape) - Math.Log(Rate);

    /// <summary>
    /// The prior that fits some posteriors best (Beal 2003, eq. 4.62 and 5.138). Where they are all alike its shape would grow
    /// without end, so it has a limit.
    /// </summary>
    public static PrecisionPrior Fit(IReadOnlyCollection<PrecisionPrior> posteriors, double mostShape)
    {
        double mean = posteriors.Average(posterior => posterior.Mean);
        double gap = Math.Log(mean) - posteriors.Average(posterior => posterior.MeanLog);

        // Solves log a - ψ(a) = gap by Newton's method on 1 / a, from where 1 / 2a = gap.
        double shape = 0.5 / Math.Max(gap, 1e-6);
        for (int round = 0; round < 8 && gap > 1e-6; round++)
        {
            double miss = Math.Log(shape) - Gammas.Digamma(shape) - gap;
            shape = 1 / ((1 / shape) + (miss / (shape * (1 - (shape * Gammas.Trigamma(shape))))));
        }

        shape = Math.Clamp(shape, LeastShape, mostShape);
        return new(shape, shape / mean);
    }

    /// <summary>The posterior after so many values, with the given sum of squares.</summary>
    public PrecisionPrior Given(double count, double squares) => new(Shape + (count / 2), Rate + (squares / 2));

    /// <summary>The log density of those values with the precision integrated out, which is Student's t.</summary>
    public double LogEvidence(double count, double squares) =>
        Given(count, squares).LogNormaliser() - LogNormaliser() - (count / 2 * Math.Log(2 * Math.PI));

    /// <summary>KL(this ‖ other).</summary>
    public double DivergenceFrom(PrecisionPrior other) =>
        other.LogNormaliser() - LogNormaliser() + ((Shape - other.Shape) * MeanLog) - ((Rate - other.Rate) * Mean);

    private double LogNormaliser() => Gammas.Log(Shape) - (Shape * Math.Log(Rate));
}
