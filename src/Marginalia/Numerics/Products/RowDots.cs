using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>result += left · rightᵀ for long rows that fill whole steps of <see cref="LaneKernels"/>.</summary>
internal static class RowDots
{
    private const int FewestRowsToPack = 12;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(Matrix<double> left, Matrix<double> right, Matrix<double> result)
    {
        // The product's tile is half as fast again, if it is nearly full and enough rows share the packing.
        int tile = Kernels<double>.Best.TileColumns;
        if (left.Rows >= FewestRowsToPack && right.Rows >= 24 && 4 * right.Rows >= 3 * tile * Workers.Pieces(right.Rows, tile))
        {
            MatrixProduct.Multiply<double>(left, right.Transposed, result.Slice(0, left.Rows, 0, right.Rows), accumulate: true);
        }
        else
        {
            LaneKernels.Best.AddDots(left, right, result);
        }
    }
}
