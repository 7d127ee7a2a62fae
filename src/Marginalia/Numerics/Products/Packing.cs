using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>Copies blocks of the operands into the order in which the register tile reads them.</summary>
internal static unsafe class Packing<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int TileRows = Kernels<T>.TileRows;
    private const int RowsAhead = 6;

    /// <summary>Row p of <paramref name="panels"/> gets columns p · width onward, depth-major, padded with zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void PackRight(Operand<T> right, int width, Matrix<T> panels)
    {
        int depth = right.Rows;
        int whole = right.IsTransposed ? 0 : right.Columns / width;
        CopyWholePanels(right.Stored, whole, width, panels);
        for (int panel = whole; panel * width < right.Columns; panel++)
        {
            int columns = Math.Min(width, right.Columns - (panel * width));
            if (columns < width)
            {
                panels[panel].Clear();
            }

            Matrix<T> source = right.Slice(0, depth, panel * width, columns).Stored;
            Matrix<T> target = panels.Fold(panel, width);
            if (right.IsTransposed)
            {
                Transposition.Copy(source, target);
                continue;
            }

            for (int k = 0; k < depth; k++)
            {
                source[k].CopyTo(target[k]);
            }
        }
    }

    /// <summary>Row t of <paramref name="tiles"/> gets columns 6t to 6t + 5 of a depth × rows block, depth-major.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void PackTransposedLeft(Matrix<T> stored, Matrix<T> tiles)
    {
        int whole = stored.Columns / TileRows;
        int rest = stored.Columns % TileRows;
        fixed (T* origin = &stored.Origin, packed = &tiles.Origin)
        {
            for (int k = 0; k < stored.Rows; k++)
            {
                T* from = origin + ((nint)k * stored.Stride);
                T* to = packed + (k * TileRows);
                Prefetch(from + (RowsAhead * (nint)stored.Stride), stored.Columns);
                for (int tile = 0; tile < whole; tile++, from += TileRows, to += tiles.Stride)
                {
                    Unsafe.CopyBlockUnaligned(to, from, (uint)(TileRows * sizeof(T)));
                }

                for (int i = 0; i < rest; i++)
                {
                    to[i] = from[i];
                }
            }
        }
    }

    // A block's rows are too short and too far apart for the hardware prefetcher.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Prefetch(T* row, int length)
    {
        for (int i = 0; Sse.IsSupported && i < length; i += 64 / sizeof(T))
        {
            Sse.Prefetch1(row + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyWholePanels(Matrix<T> source, int count, int width, Matrix<T> panels)
    {
        fixed (T* origin = &source.Origin, packed = &panels.Origin)
        {
            for (int k = 0; count > 0 && k < source.Rows; k++)
            {
                T* from = origin + ((nint)k * source.Stride);
                T* to = packed + (k * width);
                Prefetch(from + (RowsAhead * (nint)source.Stride), count * width);
                for (int panel = 0; panel < count; panel++, from += width, to += panels.Stride)
                {
                    for (int i = 0; i < width; i += Vector256<T>.Count)
                    {
                        Vector256.Load(from + i).Store(to + i);
                    }
                }
            }
        }
    }
}
