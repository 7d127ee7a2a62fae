using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Products;

/// <summary>Transposes a block on the calling thread.</summary>
internal static unsafe class Transposition
{
    /// <summary>destination[j, i] ← source[i, j].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Copy<T>(Matrix<T> source, Matrix<T> destination)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(destination.Rows, source.Columns);
        ArgumentOutOfRangeException.ThrowIfLessThan(destination.Columns, source.Rows);
        nint fromStride = source.Stride;
        nint toStride = destination.Stride;
        fixed (T* from = &source.Origin, to = &destination.Origin)
        {
            for (int row = 0; row < source.Rows; row += 8)
            {
                int height = Math.Min(8, source.Rows - row);
                int column = 0;
                for (; sizeof(T) == 4 && Avx.IsSupported && height == 8 && column + 4 <= source.Columns; column += 4)
                {
                    float* corner = (float*)from + (row * fromStride) + column;
                    EightByFour(corner, fromStride, (float*)to + (column * toStride) + row, toStride);
                }

                for (; sizeof(T) == 8 && Avx.IsSupported && height == 8 && column + 2 <= source.Columns; column += 2)
                {
                    double* corner = (double*)from + (row * fromStride) + column;
                    double* target = (double*)to + (column * toStride) + row;
                    FourByTwo(corner, fromStride, target, toStride);
                    FourByTwo(corner + (4 * fromStride), fromStride, target + 4, toStride);
                }

                for (; column < source.Columns; column++)
                {
                    for (int i = row; i < row + height; i++)
                    {
                        to[(column * toStride) + i] = from[(i * fromStride) + column];
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void EightByFour(float* from, nint fromStride, float* to, nint toStride)
    {
        // Each vector holds rows i and i + 4, so two 4 × 4 transpositions run side by side.
        Vector256<float> a = TwoRows(from, fromStride);
        Vector256<float> b = TwoRows(from + fromStride, fromStride);
        Vector256<float> c = TwoRows(from + (2 * fromStride), fromStride);
        Vector256<float> d = TwoRows(from + (3 * fromStride), fromStride);
        Vector256<double> lowAb = Avx.UnpackLow(a, b).AsDouble();
        Vector256<double> highAb = Avx.UnpackHigh(a, b).AsDouble();
        Vector256<double> lowCd = Avx.UnpackLow(c, d).AsDouble();
        Vector256<double> highCd = Avx.UnpackHigh(c, d).AsDouble();
        Avx.UnpackLow(lowAb, lowCd).AsSingle().Store(to);
        Avx.UnpackHigh(lowAb, lowCd).AsSingle().Store(to + toStride);
        Avx.UnpackLow(highAb, highCd).AsSingle().Store(to + (2 * toStride));
        Avx.UnpackHigh(highAb, highCd).AsSingle().Store(to + (3 * toStride));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FourByTwo(double* from, nint fromStride, double* to, nint toStride)
    {
        Vector256<double> even = Vector256.Create(Vector128.Load(from), Vector128.Load(from + (2 * fromStride)));
        Vector256<double> odd = Vector256.Create(Vector128.Load(from + fromStride), Vector128.Load(from + (3 * fromStride)));
        Avx.UnpackLow(even, odd).Store(to);
        Avx.UnpackHigh(even, odd).Store(to + toStride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> TwoRows(float* row, nint stride) =>
        Vector256.Create(Vector128.Load(row), Vector128.Load(row + (4 * stride)));
}
