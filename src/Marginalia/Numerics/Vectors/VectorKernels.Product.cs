using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Vectors;

// The product's register tile: up to six rows by four vectors, or two where there are only 16 registers.
internal sealed unsafe partial class VectorKernels<T, TVector, TSimd>
{
    private interface IHeight
    {
        static abstract int Rows { get; }
    }

    public override int TileColumns => PanelWidth;

    private static int PanelWidth
    {
        [MethodImpl(Inline)]
        get => TSimd.Lanes * (TSimd.HasManyRegisters ? 4 : 2);
    }

    [MethodImpl(Hot)]
    public override void MultiplyBlock(
        Matrix<T> left, bool leftIsPacked, Matrix<T> panels, Matrix<T> result, bool accumulate)
    {
        T* edge = stackalloc T[TileRows * PanelWidth];
        fixed (T* leftOrigin = &left.Origin, panelOrigin = &panels.Origin, resultOrigin = &result.Origin)
        {
            Tile tile = default;
            tile.Depth = panels.Columns / PanelWidth;
            tile.LeftRowStep = leftIsPacked ? 1 : left.Stride;
            tile.LeftDepthStep = leftIsPacked ? TileRows : 1;
            for (int row = 0; row < result.Rows; row += TileRows)
            {
                int height = Math.Min(TileRows, result.Rows - row);
                tile.Left = leftOrigin + ((nint)(leftIsPacked ? row / TileRows : row) * left.Stride);
                for (int column = 0; column < result.Columns; column += PanelWidth)
                {
                    int width = Math.Min(PanelWidth, result.Columns - column);
                    bool whole = width == PanelWidth;
                    T* corner = resultOrigin + ((nint)row * result.Stride) + column;
                    tile.Panel = panelOrigin + ((nint)(column / PanelWidth) * panels.Stride);
                    tile.Result = whole ? corner : edge;
                    tile.ResultStride = whole ? result.Stride : PanelWidth;
                    tile.Accumulate = whole && accumulate;
                    MultiplyTile(in tile, height);
                    if (!whole)
                    {
                        CopyEdge(edge, height, width, corner, result.Stride, accumulate);
                    }
                }
            }
        }
    }

    [MethodImpl(Hot)]
    private static void CopyEdge(T* edge, int height, int width, T* corner, nint stride, bool accumulate)
    {
        for (int row = 0; row < height; row++)
        {
            var target = new Span<T>(corner + (row * stride), width);
            for (int i = 0; i < width; i += TSimd.Lanes)
            {
                TVector value = TSimd.Load(edge + (row * PanelWidth) + i);
                Write(accumulate ? TSimd.Add(value, Read(target, i)) : value, target, i);
            }
        }
    }

    // Heights of 1, 3 and 5 compute their last row twice: three compiled copies start faster than six.
    [MethodImpl(Inline)]
    private static void MultiplyTile(in Tile tile, int height)
    {
        if (height > 4)
        {
            MultiplyTile<Six>(in tile, height);
        }
        else if (height > 2)
        {
            MultiplyTile<Four>(in tile, height);
        }
        else
        {
            MultiplyTile<Two>(in tile, height);
        }
    }

    [MethodImpl(Hot | MethodImplOptions.NoInlining)]
    private static void MultiplyTile<THeight>(in Tile tile, int height)
        where THeight : struct, IHeight
    {
        TileRow row0 = default, row1 = default, row2 = default, row3 = default, row4 = default, row5 = default;
        T* left = tile.Left;
        T* panel = tile.Panel;
        nint step = tile.LeftDepthStep;
        nint at1 = Math.Min(1, height - 1) * tile.LeftRowStep;
        nint at2 = 2 * tile.LeftRowStep;
        nint at3 = Math.Min(3, height - 1) * tile.LeftRowStep;
        nint at4 = 4 * tile.LeftRowStep;
        nint at5 = Math.Min(5, height - 1) * tile.LeftRowStep;
        PrefetchResult(in tile, height);
        for (T* end = panel + (tile.Depth * PanelWidth); panel < end; panel += PanelWidth, left += step)
        {
            TileRow right = TileRow.Load(panel);
            row0.Add(left[0], in right);
            row1.Add(left[at1], in right);
            if (THeight.Rows > 2)
            {
                row2.Add(left[at2], in right);
                row3.Add(left[at3], in right);
            }

            if (THeight.Rows > 4)
            {
                row4.Add(left[at4], in right);
                row5.Add(left[at5], in right);
            }
        }

        row0.Store(in tile, 0, height);
        row1.Store(in tile, 1, height);
        if (THeight.Rows > 2)
        {
            row2.Store(in tile, 2, height);
            row3.Store(in tile, 3, height);
        }

        if (THeight.Rows > 4)
        {
            row4.Store(in tile, 4, height);
            row5.Store(in tile, 5, height);
        }
    }

    // The result's lines arrive from memory while the tile is being computed.
    [MethodImpl(Inline)]
    private static void PrefetchResult(in Tile tile, int height)
    {
        for (int row = 0; Sse.IsSupported && row < height; row++)
        {
            for (int column = 0; column < PanelWidth; column += 64 / sizeof(T))
            {
                Sse.Prefetch1(tile.Result + (row * tile.ResultStride) + column);
            }
        }
    }

    private struct Tile
    {
        public T* Left;
        public nint LeftRowStep;
        public nint LeftDepthStep;
        public T* Panel;
        public nint Depth;
        public T* Result;
        public nint ResultStride;
        public bool Accumulate;
    }

    /// <summary>One row of a tile. The JIT keeps its vectors in registers.</summary>
    private struct TileRow
    {
        private TVector first;
        private TVector second;
        private TVector third;
        private TVector fourth;

        [MethodImpl(Inline)]
        public static TileRow Load(T* source)
        {
            TileRow row = default;
            row.first = TSimd.Load(source);
            row.second = TSimd.Load(source + TSimd.Lanes);
            if (TSimd.HasManyRegisters)
            {
                row.third = TSimd.Load(source + (2 * TSimd.Lanes));
                row.fourth = TSimd.Load(source + (3 * TSimd.Lanes));
            }

            return row;
        }

        [MethodImpl(Inline)]
        public void Add(T factor, in TileRow right)
        {
            TVector factors = TSimd.Splat(factor);
            first = TSimd.MultiplyAdd(factors, right.first, first);
            second = TSimd.MultiplyAdd(factors, right.second, second);
            if (TSimd.HasManyRegisters)
            {
                third = TSimd.MultiplyAdd(factors, right.third, third);
                fourth = TSimd.MultiplyAdd(factors, right.fourth, fourth);
            }
        }

        [MethodImpl(Inline)]
        public readonly void Store(in Tile tile, int row, int height)
        {
            if (row >= height)
            {
                return;
            }

            T* target = tile.Result + (row * tile.ResultStride);
            Store(first, target, tile.Accumulate);
            Store(second, target + TSimd.Lanes, tile.Accumulate);
            if (TSimd.HasManyRegisters)
            {
                Store(third, target + (2 * TSimd.Lanes), tile.Accumulate);
                Store(fourth, target + (3 * TSimd.Lanes), tile.Accumulate);
            }
        }

        [MethodImpl(Inline)]
        private static void Store(TVector value, T* target, bool accumulate) =>
            TSimd.Store(accumulate ? TSimd.Add(value, TSimd.Load(target)) : value, target);
    }

    private readonly struct Two : IHeight
    {
        public static int Rows => 2;
    }

    private readonly struct Four : IHeight
    {
        public static int Rows => 4;
    }

    private readonly struct Six : IHeight
    {
        public static int Rows => 6;
    }
}
