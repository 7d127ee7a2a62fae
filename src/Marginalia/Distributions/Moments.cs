using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Marginalia.Distributions;

/// <summary>
/// The features of a full Gaussian: the products of pairs from a vector whose first entry is one, as a packed lower triangle.
/// Weights for them are a quadratic form.
/// </summary>
/// <param name="Size">The vector's length.</param>
/// <param name="VectorFirst">Whether the triangle's first column, which is the vector itself, comes before the rest.</param>
internal readonly record struct Moments(int Size, bool VectorFirst = false)
{
    public int Count => Size * (Size + 1) / 2;

    /// <summary>The place of a pair's product.</summary>
    public int this[int i, int j]
    {
        get
        {
            (int row, int column) = (Math.Max(i, j), Math.Min(i, j));
            return !VectorFirst ? (row * (row + 1) / 2) + column
                : column == 0 ? row
                : Size + (row * (row - 1) / 2) + column - 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Describe(ReadOnlySpan<double> vector, Span<double> features)
    {
        int place = 0;
        if (VectorFirst)
        {
            vector.CopyTo(features);
            place = Size;
            vector = vector[1..];
        }

        for (int row = 0; row < vector.Length; row++)
        {
            // A vector kernel pays for its call only on longer rows.
            if (row >= 8)
            {
                TensorPrimitives.Multiply(vector[..(row + 1)], vector[row], features[place..]);
                place += row + 1;
                continue;
            }

            for (int column = 0; column <= row; column++)
            {
                features[place++] = vector[row] * vector[column];
            }
        }
    }

    /// <summary>The weights that give the squared length of the vector's image under a map.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Squares(Dense map)
    {
        (double[] columns, int height) = (map.AsColumnMajorArray() ?? map.ToColumnMajorArray(), map.RowCount);
        double[] weights = new double[Count];
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double dot = TensorPrimitives.Dot<double>(columns.AsSpan(i * height, height), columns.AsSpan(j * height, height));
                weights[this[i, j]] = (i == j ? 1 : 2) * dot;
            }
        }

        return weights;
    }
}
