using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Products;

/// <summary>
/// One block of a product whose operands are rounded to bfloat16, with sums in single precision. The processor multiplies pairs,
/// each in the place of one float. Entry k of the depth is paired with entry k + depth / 2, so packing needs no shuffle.
/// </summary>
internal static unsafe class Bfloat16Product
{
    public const int BlockDepth = 2 * MatrixProduct.BlockDepth;
    private const int Width = Bfloat16Tile.Columns;
    private const int Height = Bfloat16Tile.Rows;
    private const int RowsAtOnce = 16 * Height;
    private const int RowsAhead = 4;

    // Each is an odd number of cache lines, so that a tile's lines spread over the cache.
    private const int PlainStride = MatrixProduct.BlockDepth + 16;
    private const int TransposedStride = RowsAtOnce + 16;

    // For a plain and then a transposed left operand: the tile that writes its result, and the one that adds to it.
    private static readonly nint[] Tiles =
        OperatingSystem.IsLinux() && Processor.HasFastBfloat16 && Environment.GetEnvironmentVariable("MARGINALIA_BFLOAT16") != "0"
            ?
            [
                Bfloat16Tile.Assemble(PlainStride * sizeof(float), sizeof(float), accumulate: false),
                Bfloat16Tile.Assemble(PlainStride * sizeof(float), sizeof(float), accumulate: true),
                Bfloat16Tile.Assemble(sizeof(float), TransposedStride * sizeof(float), accumulate: false),
                Bfloat16Tile.Assemble(sizeof(float), TransposedStride * sizeof(float), accumulate: true),
            ]
            : [0];

    public static bool IsAvailable { get; } = Array.TrueForAll(Tiles, tile => tile != 0);

    /// <summary>result (+)= left · right, with a depth of at most <see cref="BlockDepth"/>.</summary>
    public static void Multiply(Operand<float> left, Operand<float> right, Matrix<float> result, bool add, Arena<float> memory)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(left.Columns, BlockDepth);
        int pairs = Workers.Pieces(left.Columns, 2);
        Matrix<float> panels = memory.Take(Workers.Pieces(right.Columns, Width), (pairs * Width) + 16);
        Matrix<float> plain = memory.Take(RowsAtOnce, PlainStride);
        Matrix<float> paired = left.IsTransposed ? memory.Take(pairs, TransposedStride) : plain;
        PackRight(right, pairs, panels, plain);
        for (int row = 0; row < result.Rows; row += RowsAtOnce)
        {
            int rows = Math.Min(RowsAtOnce, result.Rows - row);
            Matrix<float> stored = left.Slice(row, rows, 0, left.Columns).Stored;
            if (left.IsTransposed)
            {
                PairRows(stored, paired, paired.Stride, Width);
            }
            else
            {
                PairColumns(stored, paired);
            }

            MultiplyPaired(paired, left.IsTransposed, panels, pairs, result.SliceRows(row, rows), add);
        }
    }

    // The tile reads whole panels and six rows. What lies past the operands' edges is arbitrary, and its results are dropped.
    private static void PackRight(Operand<float> right, int pairs, Matrix<float> panels, Matrix<float> scratch)
    {
        if (!right.IsTransposed)
        {
            PairRows(right.Stored, panels, Width, panels.Stride);
            return;
        }

        for (int panel = 0; panel < panels.Rows; panel++)
        {
            int columns = Math.Min(Width, right.Columns - (panel * Width));
            PairColumns(right.Stored.SliceRows(panel * Width, columns), scratch);
            Transposition.Copy(scratch.Slice(0, columns, 0, pairs), panels.Fold(panel, Width));
        }
    }

    /// <summary>Pairs each row of the upper half with one of the lower, and writes a tile's width of them at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void PairRows(Matrix<float> source, Matrix<float> target, nint rowStep, nint panelStep)
    {
        int pairs = (source.Rows + 1) / 2;
        nint stride = source.Stride;
        fixed (float* origin = &source.Origin, packed = &target.Origin)
        {
            for (int pair = 0; pair < pairs; pair++)
            {
                float* first = origin + (pair * stride);
                float* to = packed + (pair * rowStep);
                for (int column = 0; column < source.Columns; column += Width, to += panelStep)
                {
                    int count = Math.Min(Width, source.Columns - column);
                    int partners = pair + pairs < source.Rows ? count : 0;
                    Pair(first + column, first + column + (pairs * stride), to, count, partners, RowsAhead * stride);
                }
            }
        }
    }

    /// <summary>Pairs each column of the left half with one of the right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void PairColumns(Matrix<float> source, Matrix<float> target)
    {
        int pairs = (source.Columns + 1) / 2;
        nint stride = source.Stride;
        fixed (float* origin = &source.Origin, packed = &target.Origin)
        {
            for (int row = 0; row < source.Rows; row++)
            {
                float* first = origin + (row * stride);
                Pair(first, first + pairs, packed + (row * target.Stride), pairs, source.Columns - pairs, RowsAhead * stride);
            }
        }
    }

    /// <summary>Rounds two runs of numbers into one of pairs. The second may be shorter, and then counts as zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Pair(float* first, float* second, float* to, int count, int partners, nint ahead)
    {
        const uint Half = 0x8000, Upper = 0xFFFF0000;
        int place = 0;
        for (; place + Vector512<uint>.Count <= partners; place += Vector512<uint>.Count)
        {
            Sse.Prefetch0(first + place + ahead);
            Sse.Prefetch0(second + place + ahead);
            Vector512<uint> low = (Vector512.Load((uint*)first + place) + Vector512.Create(Half)) >>> 16;
            Vector512<uint> high = (Vector512.Load((uint*)second + place) + Vector512.Create(Half)) & Vector512.Create(Upper);
            (low | high).Store((uint*)to + place);
        }

        for (; place < count; place++)
        {
            uint high = place < partners ? (((uint*)second)[place] + Half) & Upper : 0;
            ((uint*)to)[place] = ((((uint*)first)[place] + Half) >> 16) | high;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MultiplyPaired(
        Matrix<float> left, bool isTransposed, Matrix<float> panels, int pairs, Matrix<float> result, bool add)
    {
        float* edge = stackalloc float[Height * Width];
        nint stride = result.Stride;
        fixed (float* leftOrigin = &left.Origin, panelOrigin = &panels.Origin, resultOrigin = &result.Origin)
        {
            for (int row = 0; row < result.Rows; row += Height)
            {
                for (int column = 0; column < result.Columns; column += Width)
                {
                    (int height, int width) = (Math.Min(Height, result.Rows - row), Math.Min(Width, result.Columns - column));
                    bool isWhole = height == Height && width == Width;
                    float* corner = resultOrigin + (row * stride) + column;
                    float* panel = panelOrigin + ((nint)(column / Width) * panels.Stride);
                    for (int line = 0; line < height * 4; line++)
                    {
                        Sse.Prefetch1(corner + ((line >> 2) * stride) + ((line & 3) * 16));
                    }

                    var tile = (delegate* unmanaged[SuppressGCTransition]<float*, float*, float*, float*, nint, void>)
                        Tiles[(isTransposed ? 2 : 0) + (add && isWhole ? 1 : 0)];
                    tile(
                        leftOrigin + (row * (isTransposed ? 1 : PlainStride)),
                        panel,
                        panel + (pairs * Width),
                        isWhole ? corner : edge,
                        (isWhole ? stride : Width) * sizeof(float));
                    for (int line = 0; !isWhole && line < height; line++)
                    {
                        CopyEdge(new(edge + (line * Width), width), new(corner + (line * stride), width), add);
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CopyEdge(ReadOnlySpan<float> edge, Span<float> target, bool add)
    {
        if (add)
        {
            TensorPrimitives.Add(edge, target, target);
        }
        else
        {
            edge.CopyTo(target);
        }
    }
}
