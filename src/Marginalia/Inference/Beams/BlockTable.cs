using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference.Beams;

/// <summary>The entries of a table that are not zero, a row at a time.</summary>
internal interface ISparseRows
{
    /// <summary>A row's columns, in order.</summary>
    ReadOnlySpan<int> ColumnsOf(int row);

    /// <summary>Writes the values that go with them.</summary>
    void WriteValues(int row, Span<float> values);
}

/// <summary>
/// A rows × states table, sparse + left · rightᵀ, laid out for <see cref="BeamChain"/>. States come in blocks of 16, which
/// is one cache line. Each row has its sum over every block, and finds its entries in a block with one look-up. A block
/// keeps only its heaviest ranks, and one more term for the rest, so its cost does not grow with the rank.
/// </summary>
internal sealed unsafe class BlockTable
{
    public const int BlockSize = 16;

    // The low-rank terms of a block.
    private const int Terms = 16;

    private readonly Arena<float> rowMemory = new();
    private readonly Arena<float> stateMemory = new();
    private readonly Arena<ushort> numberMemory = new();
    private readonly PackedMatrix<float> blockRight = new();
    private int[] firstLines = [];
    private int[] ranksOfBlock = [];
    private Matrix<ushort> lineNumbers;
    private Matrix<ushort> lines;

    // blocks × (terms · 16): for each block, a line of its states for each term.
    private Matrix<float> panels;

    public int Blocks { get; private set; }

    /// <summary>A multiple of 16. The rest of a block's ranks go by this number.</summary>
    public int Rank => RankShares.Length;

    /// <summary>Each rank's share of the right factor. A row's weight on the rest is its mean under these.</summary>
    public float[] RankShares { get; private set; } = [];

    /// <summary>rows × rank.</summary>
    public Matrix<float> Left { get; private set; }

    /// <summary>rows × blocks, padded with zeros to whole vectors.</summary>
    public Matrix<float> BlockSums { get; private set; }

    /// <summary>The memory of a table with so many sparse entries, which share a line with one other on average.</summary>
    public static MemoryDemand Demand(double rows, double states, double rank, double entries) =>
        MemoryDemand.Floats(rows, (states / BlockSize) + rank, 2) + MemoryDemand.Floats(entries, BlockSize / 4);

    /// <summary>Takes the right factor: states × rank.</summary>
    public void SetStates(Matrix<float> right)
    {
        Blocks = Workers.Pieces(right.Rows, BlockSize);
        stateMemory.Reset();
        panels = stateMemory.Take(Blocks, Terms * BlockSize);
        Buffers.Reserve(ref ranksOfBlock, Blocks * Terms);
        Matrix<float> sums = stateMemory.TakeZeros(Workers.Pieces(Blocks, BlockSize) * BlockSize, right.Columns);
        Workers.ForRows(Blocks, 64L * right.Columns, (table: this, right, sums), static (job, block) =>
            job.table.FillPanel(block, job.right, job.sums[block]));
        RankShares = new float[right.Columns];
        sums.AddRowsTo(RankShares);
        TensorPrimitives.Divide(RankShares, TensorPrimitives.Sum<float>(RankShares) + float.Epsilon, RankShares);
        blockRight.Pack(sums.Transposed);
    }

    /// <summary>Takes the rows, after the states. The factor must not change while the table is in use.</summary>
    public void SetRows(Matrix<float> left, ISparseRows sparse)
    {
        Left = left;
        rowMemory.Reset();
        numberMemory.Reset();
        lineNumbers = numberMemory.Take(left.Rows, Blocks);
        BlockSums = rowMemory.Take(left.Rows, blockRight.Columns);
        MatrixProduct.Multiply<float>(left, blockRight, BlockSums);

        // A row's first line holds zeros, and stands for every block in which it has no entry.
        Buffers.Reserve(ref firstLines, left.Rows + 1)[0] = 0;
        Workers.ForRows(left.Rows, 256, (firstLines, sparse), static (job, row) =>
            job.firstLines[row + 1] = 1 + CountLines(job.sparse.ColumnsOf(row)));
        for (int row = 0; row < left.Rows; row++)
        {
            firstLines[row + 1] += firstLines[row];
        }

        if (firstLines[left.Rows] > lines.Rows)
        {
            lines = Matrix.Uninitialized<ushort>(firstLines[left.Rows] + (firstLines[left.Rows] / 3), BlockSize);
        }

        Workers.ForRows(left.Rows, 1024, (table: this, sparse), static (job, row) => job.table.FillRow(row, job.sparse));
    }

    /// <summary>Where a row's sparse entries are. The memory is pinned, and stays until the rows are set again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RowLines LinesOf(int row) => new(
        (ushort*)Unsafe.AsPointer(ref lineNumbers.Origin) + ((nint)row * lineNumbers.Stride),
        (ushort*)Unsafe.AsPointer(ref lines.Origin) + ((nint)firstLines[row] * BlockSize));

    /// <summary>The low-rank part for the states of a block, given a weight for each rank and then one for the rest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector512<float> LowRankLine(float* weights, int block)
    {
        float* panel = PanelOf(block);
        ref int rank = ref ranksOfBlock[block * Terms];
        Vector512<float> even = default, odd = default;
        for (nint term = 0; term < Terms; term += 2, panel += 2 * BlockSize)
        {
            even = MultiplyAdd(weights[Unsafe.Add(ref rank, term)], panel, even);
            odd = MultiplyAdd(weights[Unsafe.Add(ref rank, term + 1)], panel + BlockSize, odd);
        }

        return even + odd;
    }

    /// <summary>
    /// The low-rank part for one state and 16 rows, given a line of the rows' weights for each rank and the rest.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector512<float> LowRankColumn(float* weights, int state)
    {
        float* panel = PanelOf(state >> 4) + (state & (BlockSize - 1));
        ref int rank = ref ranksOfBlock[(state >> 4) * Terms];
        Vector512<float> even = default, odd = default;
        for (nint term = 0; term < Terms; term += 2, panel += 2 * BlockSize)
        {
            even = MultiplyAdd(panel[0], weights + (Unsafe.Add(ref rank, term) * BlockSize), even);
            odd = MultiplyAdd(panel[BlockSize], weights + (Unsafe.Add(ref rank, term + 1) * BlockSize), odd);
        }

        return even + odd;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<float> MultiplyAdd(float weight, float* line, Vector512<float> sum) =>
        Vector512.MultiplyAddEstimate(Vector512.Create(weight), Vector512.Load(line), sum);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int CountLines(ReadOnlySpan<int> columns)
    {
        (int count, int last) = (0, -1);
        foreach (int column in columns)
        {
            count += column >> 4 != last ? 1 : 0;
            last = column >> 4;
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float* PanelOf(int block) => (float*)Unsafe.AsPointer(ref panels.Origin) + ((nint)block * Terms * BlockSize);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillPanel(int block, Matrix<float> right, Span<float> sums)
    {
        Matrix<float> states = right.SliceRows(block * BlockSize, Math.Min(BlockSize, right.Rows - (block * BlockSize)));
        states.AddRowsTo(sums);
        Span<float> left = stackalloc float[sums.Length];
        sums.CopyTo(left);
        Span<int> ranks = ranksOfBlock.AsSpan(block * Terms, Terms);
        for (int term = 0; term < Terms - 1; term++)
        {
            ranks[term] = TensorPrimitives.IndexOfMax<float>(left);
            left[ranks[term]] = -1;
        }

        ranks[^1] = sums.Length;
        Span<float> panel = panels[block];
        panel.Clear();
        for (int lane = 0; lane < states.Rows; lane++)
        {
            states[lane].CopyTo(left);
            for (int term = 0; term < Terms - 1; term++)
            {
                panel[(term * BlockSize) + lane] = left[ranks[term]];
                left[ranks[term]] = 0;
            }

            panel[((Terms - 1) * BlockSize) + lane] = TensorPrimitives.Sum<float>(left);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillRow(int row, ISparseRows sparse)
    {
        ReadOnlySpan<int> columns = sparse.ColumnsOf(row);
        using var values = new Rented<float>(columns.Length);
        sparse.WriteValues(row, values.Span);
        Span<ushort> numbers = lineNumbers[row];
        Span<float> sums = BlockSums[row];
        Span<ushort> own =
            MemoryMarshal.CreateSpan(ref lines[firstLines[row], 0], (firstLines[row + 1] - firstLines[row]) * BlockSize);
        numbers.Clear();
        own.Clear();
        (int line, int last) = (0, -1);
        for (int entry = 0; entry < columns.Length; entry++)
        {
            int block = columns[entry] >> 4;
            line += block != last ? 1 : 0;
            last = block;
            numbers[block] = (ushort)line;
            sums[block] += values.Span[entry];
            own[(line * BlockSize) + (columns[entry] & (BlockSize - 1))] = Lanes.Narrow(values.Span[entry]);
        }
    }

    /// <summary>One row's sparse entries.</summary>
    internal readonly struct RowLines(ushort* numbers, ushort* lines)
    {
        /// <summary>Its 16 values in a block, in bfloat16.</summary>
        public ushort* this[nint block] => lines + ((nint)numbers[block] * BlockSize);
    }
}
