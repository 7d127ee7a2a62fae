using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions;

/// <summary>A covariance matrix, factored for the columns that are observed.</summary>
internal sealed class Covariance
{
    /// <summary>
    /// No fitted variance, in any direction, is below this share of the data's. Raising eigenvalues to a floor is the exact
    /// maximum under that constraint, so the likelihood still never falls.
    /// </summary>
    public const double Floor = 1e-9;

    /// <exception cref="ArgumentException">The matrix is not positive definite.</exception>
    public Covariance(Dense whole, int[] observed)
    {
        Observed = observed;
        Lower = DenseMatrix.Create(observed.Length, observed.Length, (i, j) => whole[observed[i], observed[j]]).Cholesky().Factor;
        Whitening = Lower.Inverse();
        LogPeak = (-0.5 * observed.Length * Math.Log(2 * Math.PI)) - Lower.Diagonal().Sum(Math.Log);
        Dense across =
            DenseMatrix.Create(whole.RowCount, observed.Length, (i, j) => whole[i, observed[j]]) * Whitening.Transpose();
        Gain = across * Whitening;
        Remaining = whole - across.TransposeAndMultiply(across);
    }

    public int[] Observed { get; }

    /// <summary>L, with L Lᵀ the covariance of the observed columns.</summary>
    public Dense Lower { get; }

    /// <summary>L⁻¹.</summary>
    public Dense Whitening { get; }

    /// <summary>The log density at the mean.</summary>
    public double LogPeak { get; }

    /// <summary>all × observed: turns the observed residuals into the expected residuals of all columns.</summary>
    public Dense Gain { get; }

    /// <summary>all × all: the covariance that is left, given the observed columns.</summary>
    public Dense Remaining { get; }

    /// <summary>Applies a function to the eigenvalues of a symmetric matrix.</summary>
    public static Dense MapEigenvalues(Dense matrix, Func<double, double> map)
    {
        Evd<double> parts = ((matrix + matrix.Transpose()) / 2).Evd(Symmetricity.Symmetric);
        Dense mapped = parts.EigenVectors * DenseMatrix.OfDiagonalArray([.. parts.EigenValues.Select(value => map(value.Real))]);
        mapped = mapped.TransposeAndMultiply(parts.EigenVectors);
        return (mapped + mapped.Transpose()) / 2;
    }
}
