using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>The global step for one component: the best analyser for its statistics, and its part of the bound.</summary>
internal sealed class FittedAnalyser
{
    // The prior precision that keeps a point estimate finite.
    private const double Ridge = 1e-9;
    private const int StartingRounds = 3;

    private readonly FactorPriors priors;

    // For each row of [Λ μ], its precision L Lᵀ and L⁻¹ times its pull. Most fits need only the bound, which these give.
    private readonly Cholesky[] rowPrecisions;
    private readonly Matrix<double> whitenedPulls;

    /// <param name="sums">The statistics.</param>
    /// <param name="lengths">The squared length of each factor's loadings, which fixes the posterior of its precision.</param>
    /// <param name="priors">The hyperparameters.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FittedAnalyser(FactorSums sums, double[] lengths, FactorPriors priors)
    {
        (Sums, Lengths, this.priors) = (sums, lengths, priors);
        (int width, int dim, bool isPoint) = (sums.Width, sums.Dim, priors.Penalty is not null);
        double[] precisions = new double[dim + 1];
        double bound = sums.Entropy - (priors.Penalty * ((width * (dim + 1.0)) - (dim * (dim - 1) / 2.0) + 1) ?? 0);
        for (int factor = 0; factor < dim; factor++)
        {
            PrecisionPrior relevance = priors.Relevance.Given(width, lengths[factor]);
            precisions[factor] = isPoint ? Ridge : relevance.Mean;
            bound -= sums.Moments[factor, factor] / 2;
            bound += isPoint ? 0 : (width * relevance.MeanLog / 2) - relevance.DivergenceFrom(priors.Relevance);
        }

        // Each row of [Λ μ] is a Bayesian regression of one column on x̃, which integrates out in closed form.
        rowPrecisions = new Cholesky[width];
        whitenedPulls = Small.Zeros(width, dim + 1);
        Matrix<double> precision = Small.Zeros(dim + 1, dim + 1);
        for (int column = 0; column < width; column++)
        {
            (double noise, double centre) = (priors.Noise[column], priors.Centre[column]);
            precisions[dim] = isPoint ? Ridge : 1 / priors.CentreVariance[column];
            Matrix<double> moments = sums.MomentsWith(column);
            Span<double> pull = whitenedPulls[column];
            for (int factor = 0; factor <= dim; factor++)
            {
                TensorPrimitives.Multiply(moments[factor], 1 / noise, precision[factor]);
                precision[factor, factor] += precisions[factor];
                pull[factor] = sums.Cross[column, factor] / noise;
            }

            pull[dim] += precisions[dim] * centre;
            Cholesky factored = rowPrecisions[column] = Cholesky.Of(precision);
            factored.Whiten(pull);
            bound += (Small.Dot(pull, pull) - (precisions[dim] * centre * centre) - (sums.Squares[column] / noise)) / 2;
            bound -= sums.CountWith(column) * (Small.LogTwoPi + Math.Log(noise)) / 2;
            bound += isPoint ? 0 : (Math.Log(precisions[dim]) - factored.LogDeterminant) / 2;
        }

        Bound = bound;
    }

    public FactorSums Sums { get; }

    public double[] Lengths { get; }

    public Analyser Posterior => field ??= Solve();

    /// <summary>The component's part of the bound, without that of the mixing weights.</summary>
    public double Bound { get; }

    /// <summary>An analyser along the main axes of some rows, by a few rounds of expanded EM from random loadings.</summary>
    public static Analyser Start(FactorRows rows, int mostDim, FactorPriors priors, RandomStream random)
    {
        int dim = (int)Math.Clamp(rows.Weights.Sum() - 2, 0, mostDim);
        double[] mean = rows.Mean();
        var analyser = new Analyser(Small.Of(rows.Width, dim + 1, (column, factor) =>
            factor == dim ? mean[column] : 3 * Math.Sqrt(priors.Noise[column]) * random.NextNormal()));
        for (int round = 0; round < StartingRounds; round++)
        {
            FactorSums sums = new FactorPass([analyser], [0], priors.Noise).Summarise(rows)[0];
            analyser = new FittedAnalyser(sums, new double[dim], priors with { Penalty = 0 }).Straightened().Posterior;
        }

        return analyser;
    }

    /// <summary>
    /// The same component with its factors straightened, and its weakest removed, wherever that raises the bound.
    /// </summary>
    public FittedAnalyser Tidied()
    {
        if (Sums.Count < 1)
        {
            return this;
        }

        FittedAnalyser best = Straightened() is var straight && straight.Bound > Bound ? straight : this;
        while (best.Sums.Dim > 0 && best.WithoutWeakest() is { } smaller && smaller.Bound > best.Bound)
        {
            best = smaller;
        }

        return best;
    }

    private Analyser Solve()
    {
        Matrix<double> means = Small.Zeros(Sums.Width, Sums.Dim + 1);
        var covariances = new Matrix<double>[Sums.Width];
        for (int column = 0; column < Sums.Width; column++)
        {
            Matrix<double> whitening = rowPrecisions[column].Whitening();
            Small.AddProduct(means[column], whitening.Transposed, whitenedPulls[column]);
            covariances[column] = priors.Penalty is null ? Small.Product(whitening.Transposed, whitening) : default;
        }

        return new(means, priors.Penalty is null ? covariances : null);
    }

    /// <summary>
    /// Moves the factors to where they have mean zero, unit covariance and orthogonal loadings (Luttinen and Ilin 2010). The
    /// fit to the data stays the same, and coordinate ascent would take hundreds of iterations to get there.
    /// </summary>
    private FittedAnalyser Straightened()
    {
        (int dim, double count) = (Sums.Dim, Sums.Count);
        Matrix<double> moments = Sums.Moments;
        double[] mean = [.. moments[dim][..dim].ToArray().Select(sum => sum / count)];
        Matrix<double> covariance = Small.Zeros(dim, dim).Add(moments.Slice(0, dim, 0, dim), 1 / count);
        covariance.AddSquare(mean, -1);
        if (dim == 0 || Cholesky.TryOf(covariance) is not { } spread)
        {
            return this;
        }

        (double[] lengths, Matrix<double> axes) =
            Small.Eigen(Small.Sandwich(spread.Lower.Transposed, Posterior.Gram(_ => 1).Slice(0, dim, 0, dim)));
        Matrix<double> turn = Small.Product(axes.Transposed, spread.Whitening());
        Matrix<double> map = Small.Of(dim + 1, dim + 1, (row, column) =>
            row == dim ? (column == dim ? 1 : 0) : column < dim ? turn[row, column] : -Small.Dot(turn[row], mean));
        return new(Sums.Transform(map, -spread.LogDeterminant / 2), [.. lengths.Select(length => Math.Max(0, length))], priors);
    }

    // Summing a factor out loses its entropy given the others, which is at most that under the mean covariance.
    private FittedAnalyser? WithoutWeakest()
    {
        int dim = Sums.Dim;
        int weakest = Array.IndexOf(Lengths, Lengths.Min());
        int[] kept = [.. Enumerable.Range(0, dim + 1).Where(factor => factor != weakest)];
        int[] weakestLast = [.. kept[..^1], weakest];
        if (Cholesky.TryOf(Sums.Spread.Pick(weakestLast, weakestLast)) is not { } spread)
        {
            return null;
        }

        double entropy = 0.5 + Math.Log(spread.Lower[dim - 1, dim - 1]) - (Math.Log(Sums.Count) / 2);
        Matrix<double> map = Small.Of(dim, dim + 1, (row, column) => kept[row] == column ? 1 : 0);
        return new(Sums.Transform(map, -entropy), [.. kept[..^1].Select(factor => Lengths[factor])], priors);
    }
}
