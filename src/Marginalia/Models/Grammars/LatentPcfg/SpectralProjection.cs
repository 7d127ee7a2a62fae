using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Square = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Models.Grammars;

/// <summary>
/// One symbol's projections Y = Uᵀφ and Z = Σ⁻¹Vᵀψ, from the truncated SVD of Ω = E[φψᵀ] (Cohen et al., Figure 8). Ω is never
/// formed: subspace iteration from a random start multiplies by the sparse features of the symbol's nodes.
/// </summary>
internal static class SpectralProjection
{
    private const int SpareColumns = 8;
    private const int Rounds = 4;
    private const double SmallestShare = 1e-6;

    /// <summary>Y and Z with a row for each node. They have fewer columns than asked if Ω's rank is lower.</summary>
    public static (Matrix<double> Y, Matrix<double> Z) Of(FeatureRows inside, FeatureRows outside, int rank, RandomStream random)
    {
        int width = Math.Min(rank + SpareColumns, Math.Min(inside.Rows, Math.Min(inside.Columns, outside.Columns)));
        Matrix<double> u = Matrix.Of(inside.Columns, width, (_, _) => random.NextNormal());
        for (int round = 0; round < Rounds; round++)
        {
            u = Orthonormalise(inside.TransposedTimes(outside.Times(outside.TransposedTimes(inside.Times(u)))));
        }

        // With B = Ωᵀu, the eigenvectors of BᵀB turn u into U, and B into VΣ.
        Matrix<double> b = outside.TransposedTimes(inside.Times(u));
        b.Scale(1.0 / inside.Rows);
        (Matrix<double> turn, double[] squares) = Eigenvectors(b, rank, SmallestShare * SmallestShare);
        Matrix<double> scaled = Matrix.Of(turn.Rows, turn.Columns, (row, column) => turn[row, column] / squares[column]);
        return (inside.Times(MatrixProduct.Of<double>(u, turn)), outside.Times(MatrixProduct.Of<double>(b, scaled)));
    }

    /// <summary>Whitens twice by the Gram matrix, which drops dependent columns and is all matrix products.</summary>
    private static Matrix<double> Orthonormalise(Matrix<double> columns)
    {
        for (int pass = 0; pass < 2; pass++)
        {
            (Matrix<double> turn, double[] squares) = Eigenvectors(columns, columns.Columns, 1e-15);
            columns = MatrixProduct.Of<double>(
                columns, Matrix.Of(turn.Rows, turn.Columns, (row, column) => turn[row, column] / Math.Sqrt(squares[column])));
        }

        return columns;
    }

    /// <summary>The leading eigenvectors of AᵀA as columns, without those whose value is a tiny share of the largest.</summary>
    private static (Matrix<double> Vectors, double[] Values) Eigenvectors(Matrix<double> a, int most, double share)
    {
        Matrix<double> gram = MatrixProduct.Of<double>(a.Transposed, a);
        Evd<double> parts =
            Square.Build.Dense(gram.Rows, gram.Columns, (row, column) => gram[Math.Min(row, column), Math.Max(row, column)])
            .Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Symmetric);
        double[] values = [.. parts.EigenValues.Select(value => value.Real)];
        int[] kept = [.. Enumerable.Range(0, values.Length).OrderByDescending(index => values[index])
            .TakeWhile(index => values[index] > share * values.Max()).Take(most)];
        Matrix<double> vectors = Matrix.Of(gram.Rows, kept.Length, (row, column) => parts.EigenVectors[row, kept[column]]);
        return (vectors, Array.ConvertAll(kept, index => values[index]));
    }
}

/// <summary>
/// Indicator features with a row for each node. A feature seen c times is scaled by 1 / √(c + κ), which evens out their
/// variances.
/// </summary>
internal sealed class FeatureRows
{
    private const double Damping = 5;
    private readonly Dictionary<SpectralFeatures.Feature, int> numbers = [];
    private readonly List<int> counts = [];
    private readonly List<int[]> rows = [];

    public int Rows => rows.Count;

    public int Columns => counts.Count;

    public void Add(SpectralFeatures.Feature[] features) => rows.Add(Array.ConvertAll(features, feature =>
    {
        if (numbers.TryAdd(feature, counts.Count))
        {
            counts.Add(0);
        }

        counts[numbers[feature]]++;
        return numbers[feature];
    }));

    public Matrix<double> Times(Matrix<double> right) => Multiply(right, isTransposed: false);

    public Matrix<double> TransposedTimes(Matrix<double> right) => Multiply(right, isTransposed: true);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix<double> Multiply(Matrix<double> right, bool isTransposed)
    {
        double[] scales = [.. counts.Select(count => Math.Sqrt(Rows / (count + Damping)))];
        Matrix<double> product = Matrix.Zeros<double>(isTransposed ? Columns : Rows, right.Columns);
        for (int row = 0; row < rows.Count; row++)
        {
            foreach (int feature in rows[row])
            {
                Span<double> sum = product[isTransposed ? feature : row];
                TensorPrimitives.MultiplyAdd(right[isTransposed ? row : feature], scales[feature], sum, sum);
            }
        }

        return product;
    }
}
