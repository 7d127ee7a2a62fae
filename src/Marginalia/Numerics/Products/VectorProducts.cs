using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>Products in which one side is a single vector, so that packing would cost more than it saves.</summary>
internal static class VectorProducts
{
    /// <summary>sum += row · matrix.</summary>
    public static void AddRowTimesMatrix<T>(ReadOnlySpan<T> row, Matrix<T> matrix, Span<T> sum)
        where T : unmanaged, IFloatingPointIeee754<T> => Kernels<T>.Best.AddWeightedRows(row[..matrix.Rows], [], matrix, sum);

    /// <summary>sum += factor · matrix · column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddMatrixTimesColumn<T>(Matrix<T> matrix, ReadOnlySpan<T> column, T factor, Span<T> sum)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        for (int row = 0; row < matrix.Rows; row++)
        {
            sum[row] += factor * TensorPrimitives.Dot(matrix[row], column);
        }
    }

    /// <summary>sum += column · row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddOuter<T>(ReadOnlySpan<T> column, ReadOnlySpan<T> row, Matrix<T> sum)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        for (int index = 0; index < sum.Rows; index++)
        {
            Span<T> target = sum[index];
            TensorPrimitives.MultiplyAdd(row, column[index], target, target);
        }
    }
}
