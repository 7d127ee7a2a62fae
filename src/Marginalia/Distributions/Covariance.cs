using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions;

/// <summary>A covariance matrix, factored.</summary>
internal sealed class Covariance
{
    /// <summary>
    /// No fitted variance, in any direction, is below this share of the data's. Raising eigenvalues to a floor is the exact
    /// maximum under that constraint, so the likelihood still never falls.
    /// </summary>
    public const double Floor = 1e-9;

    /// <exception cref="ArgumentException">The matrix is not positive definite.</exception>
    public Covariance(Dense whole)
    {
        Lower = whole.Cholesky().Factor;
        Whitening = InverseOfLower(Lower);
        LogPeak = (-0.5 * whole.RowCount * Math.Log(2 * Math.PI)) - Lower.Diagonal().Sum(Math.Log);
    }

    /// <summary>L, with L Lᵀ the covariance.</summary>
    public Dense Lower { get; }

    /// <summary>L⁻¹.</summary>
    public Dense Whitening { get; }

    /// <summary>The log density at the mean.</summary>
    public double LogPeak { get; }

    /// <summary>
    /// The likeliest covariance that is at least a diagonal of floors in every direction, given the likeliest of all, L Lᵀ.
    /// </summary>
    /// <returns>It, and the trace of I - raised⁻¹ L Lᵀ. Null if L Lᵀ is wide enough.</returns>
    public static (Dense Raised, double Slack)? Raise(Dense lower, double[] floors)
    {
        if (!floors.Any(floor => floor > 0))
        {
            return null;
        }

        // The floors, where the covariance is the identity. No eigenvalue is above the trace.
        Dense whitened = InverseOfLower(lower);
        double[] entries = whitened.AsColumnMajorArray();
        for (int column = 0; column < floors.Length; column++)
        {
            Span<double> own = entries.AsSpan(column * floors.Length, floors.Length);
            TensorPrimitives.Multiply(own, Math.Sqrt(floors[column]), own);
        }

        if (TensorPrimitives.SumOfSquares<double>(entries) <= 1)
        {
            return null;
        }

        Dense wanted = whitened.TransposeAndMultiply(whitened);
        double slack = 0;
        Dense raised = lower * MapEigenvalues(wanted, value =>
        {
            slack += 1 - (1 / Math.Max(1, value));
            return Math.Max(1, value);
        }).TransposeAndMultiply(lower);
        return slack > 0 ? ((raised + raised.Transpose()) / 2, slack) : null;
    }

    /// <summary>The inverse of a lower triangle, by substitution, in a tenth of the time of a general inverse.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Dense InverseOfLower(Dense lower)
    {
        int size = lower.RowCount;
        double[] factors = lower.AsColumnMajorArray() ?? lower.ToColumnMajorArray();
        double[] inverse = new double[size * size];
        for (int column = 0; column < size; column++)
        {
            Span<double> own = inverse.AsSpan(column * size, size);
            own[column] = 1;
            for (int solved = column; solved < size; solved++)
            {
                ReadOnlySpan<double> below = factors.AsSpan(solved * size, size);
                double entry = own[solved] /= below[solved];
                for (int row = solved + 1; row < size; row++)
                {
                    own[row] -= entry * below[row];
                }
            }
        }

        return new DenseMatrix(size, size, inverse);
    }

    /// <summary>Applies a function to the eigenvalues of a symmetric matrix.</summary>
    public static Dense MapEigenvalues(Dense matrix, Func<double, double> map)
    {
        Evd<double> parts = ((matrix + matrix.Transpose()) / 2).Evd(Symmetricity.Symmetric);
        Dense mapped = parts.EigenVectors * DenseMatrix.OfDiagonalArray([.. parts.EigenValues.Select(value => map(value.Real))]);
        mapped = mapped.TransposeAndMultiply(parts.EigenVectors);
        return (mapped + mapped.Transpose()) / 2;
    }
}
