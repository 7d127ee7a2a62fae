using System.Numerics;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference.Chains;

/// <summary>
/// For a chain in which each symbol can be emitted by only one block of states: the blocks that a batch uses, and
/// the pairs of them that follow each other. Only those pairs' tiles of the transition matrix are ever needed
/// (Chiu and Rush 2020, eq. 3). Reusable.
/// </summary>
internal sealed class BlockPairs
{
    private SequenceBatch batch = new();
    private int[] blocks = [];
    private int[] placeOfBlock = [];
    private int[] placeOfToken = [];
    private int[] pairOfToken = [];
    private long[] keys = [];
    private (int Sequence, int Step)[] moves = [];
    private Pair[] pairs = [];
    private int blockCount;

    /// <summary>The blocks in use. Everything else here names a block by its place in this list.</summary>
    public ReadOnlySpan<int> Blocks => blocks.AsSpan(0, blockCount);

    public int Count { get; private set; }

    public Pair this[int pair] => pairs[pair];

    /// <param name="sequences">A renumbered batch.</param>
    /// <param name="blockOfWord">Each word's block, which is less than the number of words.</param>
    public void Arrange(SequenceBatch sequences, int[] blockOfWord)
    {
        batch = sequences;
        FindBlocks(blockOfWord);
        Span<long> sorted = Buffers.Reserve(ref keys, batch.Tokens - batch.Count);
        Span<(int Sequence, int Step)> places = Buffers.Reserve(ref moves, sorted.Length);
        for (int sequence = 0, move = 0; sequence < batch.Count; sequence++)
        {
            for (int step = 1; step < batch.Length(sequence); step++, move++)
            {
                sorted[move] = ((long)BlockAt(sequence, step - 1) << 32) + BlockAt(sequence, step);
                places[move] = (sequence, step);
            }
        }

        sorted.Sort(places);
        Buffers.Reserve(ref pairs, sorted.Length);
        Buffers.Reserve(ref pairOfToken, batch.Tokens);
        Count = 0;
        for (int move = 0; move < sorted.Length; move++)
        {
            if (move == 0 || sorted[move] != sorted[move - 1])
            {
                pairs[Count++] = new Pair((int)(sorted[move] >> 32), (int)sorted[move], move, 0);
            }

            pairs[Count - 1] = pairs[Count - 1] with { Moves = pairs[Count - 1].Moves + 1 };
            pairOfToken[batch.Offset(places[move].Sequence) + places[move].Step] = Count - 1;
        }
    }

    public int BlockAt(int sequence, int step) => placeOfToken[batch.Offset(sequence) + step];

    /// <summary>The pair that leads into a step after the first.</summary>
    public int PairInto(int sequence, int step) => pairOfToken[batch.Offset(sequence) + step];

    /// <summary>The steps that a pair leads into.</summary>
    public ReadOnlySpan<(int Sequence, int Step)> MovesOf(int pair) => moves.AsSpan(pairs[pair].FirstMove, pairs[pair].Moves);

    /// <summary>A pair's logits, from the vectors of the states of <see cref="Blocks"/>, block after block.</summary>
    public void Multiply(int pair, Matrix<float> leaving, Matrix<float> entering, Matrix<float> logits) =>
        MatrixProduct.Multiply<float>(
            leaving.SliceRows(pairs[pair].Source * logits.Rows, logits.Rows),
            entering.SliceRows(pairs[pair].Target * logits.Rows, logits.Rows).Transposed,
            logits);

    private void FindBlocks(int[] blockOfWord)
    {
        Buffers.Reserve(ref placeOfBlock, blockOfWord.Length).Fill(-1);
        Buffers.Reserve(ref blocks, batch.DistinctWords.Length);
        Buffers.Reserve(ref placeOfToken, batch.Tokens);
        blockCount = 0;
        for (int token = 0; token < batch.Tokens; token++)
        {
            int block = blockOfWord[batch.DistinctWords.Span[batch.Symbols.Span[token]]];
            if (placeOfBlock[block] < 0)
            {
                placeOfBlock[block] = blockCount;
                blocks[blockCount++] = block;
            }

            placeOfToken[token] = placeOfBlock[block];
        }
    }

    internal readonly record struct Pair(int Source, int Target, int FirstMove, int Moves);
}

/// <summary>Moves each sequence by the tile of its own pair of blocks.</summary>
internal sealed class TileMap<T>(BlockPairs pairs, bool isTransposed) : IChainMap<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>(pairs · k) × k: one square tile below another.</summary>
    public Matrix<T> Tiles { get; set; }

    public int Middle => 0;

    public Matrix<T> Tile(int pair) => Tiles.SliceRows(pair * Tiles.Columns, Tiles.Columns);

    public void Apply(int step, Matrix<T> input, Matrix<T> middle, Matrix<T> output) => Workers.ForRows(
        input.Rows, (long)Tiles.Columns * Tiles.Columns, (map: this, step, input, output), static (job, sequence) =>
            job.map.Move(sequence, job.step, job.input[sequence], job.output[sequence]));

    private void Move(int sequence, int step, ReadOnlySpan<T> input, Span<T> output)
    {
        Matrix<T> tile = Tile(pairs.PairInto(sequence, step));
        output.Clear();
        if (isTransposed)
        {
            VectorProducts.AddMatrixTimesColumn(tile, input, T.One, output);
        }
        else
        {
            VectorProducts.AddRowTimesMatrix(input, tile, output);
        }
    }
}
