using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using Table = Marginalia.Numerics.Matrix<double>;

namespace Marginalia.Inference.Gaussian;

/// <summary>
/// Algebra on the short-lived matrices of Gaussian posteriors, which have tens of rows and are made by the million. They are
/// ordinary arrays, not pinned ones, and any size may be zero.
/// </summary>
internal static class Small
{
    public static readonly double LogTwoPi = Math.Log(2 * Math.PI);

    public static Table Zeros(int rows, int columns) => new(new double[(long)rows * columns], 0, rows, columns, columns);

    public static Table Of(int rows, int columns, Func<int, int, double> entry)
    {
        Table matrix = Zeros(rows, columns);
        for (int row = 0; row < rows; row++)
        {
            Span<double> values = matrix[row];
            for (int column = 0; column < columns; column++)
            {
                values[column] = entry(row, column);
            }
        }

        return matrix;
    }

    public static int[] Range(int first, int count) => [.. Enumerable.Range(first, count)];

    public static Table Identity(int size) => Of(size, size, (row, column) => row == column ? 1 : 0);

    public static Table Product(Operand<double> left, Operand<double> right)
    {
        Table product = Zeros(left.Rows, right.Columns);
        MatrixProduct.Multiply(left, right, product, accumulate: true);
        return product;
    }

    /// <summary>map · inner · mapᵀ.</summary>
    public static Table Sandwich(Operand<double> map, Table inner) => Product(Product(map, inner), map.Transposed);

    public static Table Clone(this Table matrix) => Zeros(matrix.Rows, matrix.Columns).Add(matrix);

    /// <summary>Some rows and columns, with zeros where an index is negative.</summary>
    public static Table Pick(this Table matrix, int[] rows, int[] columns) =>
        Of(
            rows.Length,
            columns.Length,
            (row, column) => (rows[row] | columns[column]) < 0 ? 0 : matrix[rows[row], columns[column]]);

    public static double[] Diagonal(this Table matrix) => [.. Enumerable.Range(0, matrix.Rows).Select(row => matrix[row, row])];

    /// <summary>sum += weight · other. Returns the sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Table Add(this Table sum, Table other, double weight = 1)
    {
        for (int row = 0; row < sum.Rows; row++)
        {
            AddScaled(sum[row], other[row], weight);
        }

        return sum;
    }

    /// <summary>sum[rows, columns] += weight · block, leaving out negative indexes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddAt(this Table sum, int[] rows, int[] columns, Operand<double> block, double weight = 1)
    {
        for (int row = 0; row < rows.Length; row++)
        {
            for (int column = 0; column < columns.Length; column++)
            {
                if ((rows[row] | columns[column]) >= 0)
                {
                    sum[rows[row], columns[column]] +=
                        weight * (block.IsTransposed ? block.Stored[column, row] : block.Stored[row, column]);
                }
            }
        }
    }

    /// <summary>sum += weight · vector · vectorᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddSquare(this Table sum, ReadOnlySpan<double> vector, double weight)
    {
        for (int row = 0; row < sum.Rows; row++)
        {
            AddScaled(sum[row], vector, weight * vector[row]);
        }
    }

    /// <summary>sum += matrix · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddProduct(Span<double> sum, Operand<double> matrix, ReadOnlySpan<double> vector)
    {
        for (int row = 0; row < matrix.Stored.Rows; row++)
        {
            if (matrix.IsTransposed)
            {
                AddScaled(sum, matrix.Stored[row], vector[row]);
            }
            else
            {
                sum[row] += Dot(matrix.Stored[row], vector);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> first, ReadOnlySpan<double> second) => TensorPrimitives.Dot(first, second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> sum, ReadOnlySpan<double> other, double weight) =>
        TensorPrimitives.MultiplyAdd(other, weight, sum, sum);

    /// <summary>Whether two covariances or precisions agree to rounding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool AreClose(Table first, Table second)
    {
        for (int row = 0; row < first.Rows; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                double gap = first[row, column] - second[row, column];
                if (gap * gap > 1e-24 * first[row, row] * first[column, column])
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>The eigenvalues of a symmetric matrix from the largest down, and their vectors as columns.</summary>
    public static (double[] Values, Table Vectors) Eigen(Table symmetric)
    {
        int size = symmetric.Rows;
        var parts = DenseMatrix.Create(size, size, (row, column) => symmetric[Math.Max(row, column), Math.Min(row, column)])
            .Evd(Symmetricity.Symmetric);
        return (
            [.. parts.EigenValues.Select(value => value.Real).Reverse()],
            Of(size, size, (row, column) => parts.EigenVectors[row, size - 1 - column]));
    }
}
