using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Bayesian regressions of several targets on the same causes, in units of each target's noise.</summary>
internal sealed class Regression
{
    /// <param name="moments">Σ E z zᵀ.</param>
    /// <param name="targets">Their places in z.</param>
    /// <param name="causes">The same.</param>
    /// <param name="precisions">The prior precision of each cause's weights.</param>
    public Regression(Matrix<double> moments, int[] targets, int[] causes, double[] precisions)
    {
        Matrix<double> precision = moments.Pick(causes, causes);
        for (int cause = 0; cause < causes.Length; cause++)
        {
            precision[cause, cause] += precisions[cause];
        }

        Cholesky factored = Cholesky.Of(precision);
        Matrix<double> whitening = factored.Whitening();
        Matrix<double> explained = Small.Product(moments.Pick(targets, causes), whitening.Transposed);
        Covariance = Small.Product(whitening.Transposed, whitening);
        Mean = Small.Product(explained, whitening);
        Residuals = moments.Pick(targets, targets).Add(Small.Product(explained, explained.Transposed), -1);
        LogPrior = (precisions.Sum(Math.Log) - (causes.Length * Small.LogTwoPi)) / 2;
        LogOccam = (precisions.Sum(Math.Log) - factored.LogDeterminant) / 2;
    }

    /// <summary>targets × causes.</summary>
    public Matrix<double> Mean { get; }

    /// <summary>That of each target's weights.</summary>
    public Matrix<double> Covariance { get; }

    /// <summary>targets × targets: the residuals' scatter at the mean, with the prior's.</summary>
    public Matrix<double> Residuals { get; }

    /// <summary>The log normaliser of one target's prior.</summary>
    public double LogPrior { get; }

    /// <summary>What integrating out one target's weights adds to its log likelihood.</summary>
    public double LogOccam { get; }

    /// <summary>
    /// E Wᵀ diag(1 / noise) W, over the number of targets. Its diagonal gives each cause's best prior variance.
    /// </summary>
    public Matrix<double> Usage(double[]? noise)
    {
        Matrix<double> usage = Covariance.Clone();
        for (int target = 0; target < Mean.Rows; target++)
        {
            usage.AddSquare(Mean[target], 1 / (Mean.Rows * (noise?[target] ?? 1)));
        }

        return usage;
    }
}
