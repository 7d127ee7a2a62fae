using System.Numerics;
using System.Runtime.CompilerServices;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Numerics.Products;

/// <summary>
/// result (+)= left · right, blocked for the cache and split across the workers by output tile. Each element is summed
/// in blocks of <see cref="BlockDepth"/>, in order, so it depends on neither the threads nor the other rows.
/// </summary>
internal static class MatrixProduct
{
    public const int BlockDepth = 256;

    // Below this on any side, rounding the operands costs more than it saves.
    private const int LeastRounded = 96;
    private const int PackedLeftRows = 192;
    private const long MultipliesPerTask = 1 << 19;

    // A block of the right operand takes half of the second-level cache.
    private static readonly int BlockBytes = Math.Min(Processor.CacheBytes / 2, 1 << 20);

    public static void Multiply<T>(
        Operand<T> left, Operand<T> right, Matrix<T> result, bool accumulate = false, Kernels<T>? kernels = null)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        CheckShapes(left, right.Rows, right.Columns, result);
        new Plan<T>(left, right, null, result, accumulate, kernels ?? Kernels<T>.Best).Run();
    }

    public static void Multiply<T>(Operand<T> left, PackedMatrix<T> right, Matrix<T> result, bool accumulate = false)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        CheckShapes(left, right.Rows, right.Columns, result);
        new Plan<T>(left, default, right, result, accumulate, right.Kernels).Run();
    }

    /// <summary>The same with the operands rounded to bfloat16, where the processor and the sizes make that faster.</summary>
    public static void MultiplyRounded(Operand<float> left, Operand<float> right, Matrix<float> result, bool accumulate = false)
    {
        CheckShapes(left, right.Rows, right.Columns, result);
        int shortest = Math.Min(left.Columns, Math.Min(result.Rows, result.Columns));
        bool rounds = shortest >= LeastRounded && Bfloat16Product.IsAvailable;
        new Plan<float>(left, right, null, result, accumulate, Kernels<float>.Best) { Rounds = rounds }.Run();
    }

    /// <summary>The product as a new matrix.</summary>
    public static Matrix<T> Of<T>(Operand<T> left, Operand<T> right)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        Matrix<T> result = Matrix.Uninitialized<T>(left.Rows, right.Columns);
        Multiply(left, right, result);
        return result;
    }

    private static void CheckShapes<T>(Operand<T> left, int rightRows, int rightColumns, Matrix<T> result)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(rightRows, left.Columns);
        ArgumentOutOfRangeException.ThrowIfNotEqual(result.Rows, left.Rows);
        ArgumentOutOfRangeException.ThrowIfNotEqual(result.Columns, rightColumns);
    }

    private struct Plan<T>(
        Operand<T> left, Operand<T> right, PackedMatrix<T>? packed, Matrix<T> result, bool accumulate, Kernels<T> kernels)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        private const int TileRows = Kernels<T>.TileRows;

        [ThreadStatic]
        private static Arena<T>? scratch;

        private int rowParts;
        private int columnParts;

        /// <summary>Whether to multiply in bfloat16, which only floats do.</summary>
        public bool Rounds { get; init; }

        public void Run()
        {
            if (left.Columns == 0 && !accumulate)
            {
                result.Clear();
            }

            if (left.Columns > 0 && !result.IsEmpty)
            {
                Divide();
                Workers.For(rowParts * columnParts, this, static (plan, task) => plan.RunTask(task));
            }
        }

        // Columns are cut first, because tasks that share columns each read and pack the same right operand.
        private void Divide()
        {
            int panels = Workers.Pieces(result.Columns, kernels.TileColumns);
            int tiles = Workers.Pieces(result.Rows, TileRows);
            long multiplies = (long)Math.Max(result.Rows, TileRows) * result.Columns * left.Columns;
            int threads = (int)Math.Clamp(multiplies / MultipliesPerTask, 1, Workers.Count);
            int depth = Rounds ? Math.Min(BlockDepth, left.Columns / 2) : BlockDepth;
            int panelsPerBlock = Math.Max(1, BlockBytes / (depth * kernels.TileColumns * Unsafe.SizeOf<T>()));
            columnParts = Workers.Pieces(panels, panelsPerBlock);
            rowParts = 1;
            if (threads == 1)
            {
                return;
            }

            if (result.Rows <= result.Columns)
            {
                columnParts = Math.Min(panels, Workers.Pieces(columnParts, threads) * threads);
            }

            // Tall results get spare tasks, so that a thread that falls behind does not hold up the rest.
            int rounds = Math.Clamp(result.Rows / (1024 * threads), 1, 4);
            rowParts = Math.Min(tiles, Workers.Pieces(rounds * threads, columnParts));
            while (rowParts < tiles && rowParts * columnParts % threads != 0 && rowParts * columnParts < 8 * threads)
            {
                rowParts++;
            }
        }

        private readonly void RunTask(int task)
        {
            (int row, int rows) = Part(task % rowParts, rowParts, result.Rows, TileRows);
            (int column, int columns) = Part(task / rowParts, columnParts, result.Columns, kernels.TileColumns);
            int step = Rounds ? Bfloat16Product.BlockDepth : BlockDepth;
            for (int k = 0; k < left.Columns; k += step)
            {
                int depth = Math.Min(step, left.Columns - k);
                scratch ??= new Arena<T>();
                scratch.Reset();
                if (typeof(T) == typeof(float) && Rounds)
                {
                    Bfloat16Product.Multiply(
                        (Operand<float>)(object)left.Slice(row, rows, k, depth),
                        (Operand<float>)(object)right.Slice(k, depth, column, columns),
                        (Matrix<float>)(object)result.Slice(row, rows, column, columns),
                        accumulate || k > 0,
                        (Arena<float>)(object)scratch);
                    continue;
                }

                Matrix<T> panels = packed?.Block(k, depth, column, columns)
                    ?? PackRight(right.Slice(k, depth, column, columns), scratch);
                Matrix<T> block = left.Slice(row, rows, k, depth).Stored;
                Matrix<T> target = result.Slice(row, rows, column, columns);
                if (left.IsTransposed)
                {
                    MultiplyTransposed(block, panels, target, accumulate || k > 0, scratch);
                }
                else
                {
                    kernels.MultiplyBlock(block, leftIsPacked: false, panels, target, accumulate || k > 0);
                }
            }
        }

        private readonly Matrix<T> PackRight(Operand<T> block, Arena<T> memory)
        {
            int width = kernels.TileColumns;
            Matrix<T> panels = memory.Take(Workers.Pieces(block.Columns, width), block.Rows * width);
            Packing<T>.PackRight(block, width, panels);
            return panels;
        }

        private readonly void MultiplyTransposed(
            Matrix<T> block, Matrix<T> panels, Matrix<T> target, bool add, Arena<T> memory)
        {
            // The extra line keeps the tiles from sharing a few cache sets.
            Matrix<T> tiles = memory.Take(PackedLeftRows / TileRows, (block.Rows * TileRows) + 16);
            for (int row = 0; row < target.Rows; row += PackedLeftRows)
            {
                int rows = Math.Min(PackedLeftRows, target.Rows - row);
                Packing<T>.PackTransposedLeft(block.SliceColumns(row, rows), tiles);
                kernels.MultiplyBlock(tiles, leftIsPacked: true, panels, target.SliceRows(row, rows), add);
            }
        }

        /// <summary>One of several nearly equal parts of a length, cut at multiples of a unit.</summary>
        private static (int First, int Count) Part(int index, int parts, int length, int unit)
        {
            long units = Workers.Pieces(length, unit);
            int first = (int)(units * index / parts * unit);
            int end = (int)Math.Min(length, units * (index + 1) / parts * unit);
            return (first, end - first);
        }
    }
}
