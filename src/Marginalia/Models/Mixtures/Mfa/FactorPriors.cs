using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>The hyperparameters of a mixture of analysers, in standard units.</summary>
/// <param name="Concentration">The Dirichlet's entry for each component, α* / S.</param>
/// <param name="Relevance">The prior on the precision of each factor's loadings, a* and b*.</param>
/// <param name="Centre">The prior mean of the components' means, μ*.</param>
/// <param name="CentreVariance">Their prior variance, 1 / ν*.</param>
/// <param name="Noise">The variances that all components share, Ψ.</param>
internal sealed record FactorPriors(
    double Concentration, PrecisionPrior Relevance, double[] Centre, double[] CentreVariance, double[] Noise)
{
    public const double LeastNoise = 1e-6;

    // Fitted to a few like components, these priors would narrow without end and then forbid any new one.
    private const double MostConcentration = 10;
    private const double MostShape = 4;

    /// <summary>For point estimates, what BIC charges for a parameter, ½ log n. Null for a posterior.</summary>
    public double? Penalty { get; init; }

    /// <summary>Each column's least noise, from its resolution, or none.</summary>
    public double[] Floors { get; init; } = [];

    public static FactorPriors First(int width, double? penalty) =>
        new(1, new(1, 1), new double[width], [.. Enumerable.Repeat(1.0, width)], [.. Enumerable.Repeat(0.1, width)])
        {
            Penalty = penalty,
        };

    public static FactorPriors Read(ModelFile file, double[] noise)
    {
        Matrix<double> scalars = file.Within("priors", 1, 3, "concentration, shape and rate", 1e-100);
        return new(
            scalars[0, 0],
            new(scalars[0, 1], scalars[0, 2]),
            file.Within("prior_means", 1, noise.Length, "one entry a column")[0].ToArray(),
            file.Within("prior_variances", 1, noise.Length, "one entry a column", 1e-100)[0].ToArray(),
            noise);
    }

    public void Write(ModelFile file)
    {
        file.Add("priors", [Concentration, Relevance.Shape, Relevance.Rate]);
        file.Add("prior_means", Centre);
        file.Add("prior_variances", CentreVariance);
    }

    public WeightPrior Weights(int components) =>
        Penalty is null ? new DirichletWeights(Concentration * components) : new PointWeights();

    /// <summary>The best hyperparameters for some analysers and their new statistics (Beal 2003, eq. 4.59 to 4.71).</summary>
    public FactorPriors Learn(Analyser[] analysers, FactorSums[] sums)
    {
        double[] noise = [.. Enumerable.Range(0, Noise.Length).Select(column => NoiseOf(column, analysers, sums))];
        if (Penalty is not null)
        {
            return WithNoise(noise);
        }

        PrecisionPrior[] precisions =
            [.. analysers.SelectMany(analyser => analyser.Lengths()).Select(length => Relevance.Given(Noise.Length, length))];
        double[] centre = [.. Noise.Select((_, column) => analysers.Average(analyser => analyser.Mean[column, analyser.Dim]))];
        double SpreadOf(int column) => analysers.Average(analyser =>
            Math.Pow(analyser.Mean[column, analyser.Dim] - centre[column], 2) + analyser.Variance(column, analyser.Dim));
        double leastSpread = Math.Pow(analysers.Length, -2);
        return WithNoise(noise) with
        {
            Concentration = ConcentrationOf([.. sums.Select(own => own.Count)]),
            Relevance = precisions.Length > 0 ? PrecisionPrior.Fit(precisions, MostShape) : Relevance,
            Centre = centre,
            CentreVariance = [.. centre.Select((_, column) => Math.Max(leastSpread, SpreadOf(column)))],
        };
    }

    /// <summary>The same with other noise, which is raised to the floors.</summary>
    public FactorPriors WithNoise(double[] noise) =>
        this with { Noise = [.. noise.Select((variance, column) => Math.Max(variance, Floors.ElementAtOrDefault(column)))] };

    private double NoiseOf(int column, Analyser[] analysers, FactorSums[] sums)
    {
        (double squares, double count) = (0, 0);
        foreach ((Analyser analyser, FactorSums own) in analysers.Zip(sums))
        {
            Matrix<double> moments = own.MomentsWith(column);
            Span<double> mean = analyser.Mean[column];
            squares += own.Squares[column] - (2 * Small.Dot(mean, own.Cross[column]));
            count += own.CountWith(column);
            for (int factor = 0; factor < mean.Length; factor++)
            {
                squares += mean[factor] * Small.Dot(moments[factor], mean);
                squares += analyser.Covariances is { } all ? Small.Dot(moments[factor], all[column][factor]) : 0;
            }
        }

        return count > 1e-6 ? Math.Max(LeastNoise, squares / count) : Noise[column];
    }

    // A step of Minka's (2000) fixed point, which never lowers the bound.
    private double ConcentrationOf(double[] counts)
    {
        double total = Concentration * counts.Length;
        double above = counts.Average(count => Gammas.Digamma(count + Concentration)) - Gammas.Digamma(Concentration);
        double below = Gammas.Digamma(counts.Sum() + total) - Gammas.Digamma(total);
        return Math.Clamp(Concentration * above / below, 0.01, MostConcentration);
    }
}
