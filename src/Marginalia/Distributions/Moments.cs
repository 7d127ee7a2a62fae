using System.Numerics;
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
            // A row's last vector may run on into the next row, which then overwrites it.
            Span<double> products = features[place..Count];
            int column = 0;
            for (int room = Math.Min(vector.Length, products.Length) - Vector<double>.Count;
                column <= Math.Min(row, room);
                column += Vector<double>.Count)
            {
                (Vector.LoadUnsafe(in vector[column]) * vector[row]).StoreUnsafe(ref products[column]);
            }

            for (; column <= row; column++)
            {
                products[column] = vector[row] * vector[column];
            }

            place += row + 1;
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
                double dot = Dot(columns.AsSpan(i * height, height), columns.AsSpan(j * height, height));
                weights[this[i, j]] = (i == j ? 1 : 2) * dot;
            }
        }

        return weights;
    }

    /// <summary>For vectors that are too short to pay for the call of a kernel. The second may be the longer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        (Vector<double> sums, int place) = (default, 0);
        for (; place + Vector<double>.Count <= x.Length; place += Vector<double>.Count)
        {
            sums += new Vector<double>(x[place..]) * new Vector<double>(y[place..]);
        }

        double sum = Vector.Sum(sums);
        for (; place < x.Length; place++)
        {
            sum += x[place] * y[place];
        }

        return sum;
    }
}
