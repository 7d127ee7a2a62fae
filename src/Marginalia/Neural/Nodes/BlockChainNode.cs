using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural;

/// <summary>
/// Forward-backward as the last node of a tape, for a chain whose words each have one block of k states, and whose
/// transition is softmax(leaving · enteringᵀ). Only the normalisers run over all states.
/// </summary>
internal sealed class BlockChainNode
{
    // A smaller count would fill the products with denormals.
    private const float LeastCount = 1e-10f;

    private readonly ForwardBackward<float> chain = new();
    private readonly TiledSoftmax softmax = new();
    private readonly BlockPairs pairs = new();
    private readonly TileMap<float> onward;
    private readonly TileMap<float> back;
    private int[] rows = [];
    private int width;

    // The normalisers of all states, and the vectors of the states of the batch's blocks.
    private (Tensor Totals, Tensor Leaving, Tensor Entering) inputs;

    public BlockChainNode()
    {
        onward = new(pairs, isTransposed: false);
        back = new(pairs, isTransposed: true);
    }

    /// <summary>The total log-likelihood of the batch's possible sequences, whose gradient the tape will carry.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="batch">Symbols that are rows of <paramref name="emission"/>.</param>
    /// <param name="blocks">Each word's block, and each block's k states. A state of -1 must emit nothing.</param>
    /// <param name="start">1 × states.</param>
    /// <param name="vectors">states × dim each.</param>
    /// <param name="emission">symbols × k, read by nothing else.</param>
    public double LogLikelihood(
        Tape tape,
        SequenceBatch batch,
        (int[] OfWord, int[] States) blocks,
        Tensor start,
        (Tensor Leaving, Tensor Entering) vectors,
        Tensor emission)
    {
        width = emission.Columns;
        pairs.Arrange(batch, blocks.OfWord);
        Span<int> states = Buffers.Reserve(ref rows, pairs.Blocks.Length * width);
        for (int place = 0; place < states.Length; place++)
        {
            states[place] = Math.Max(0, blocks.States[(pairs.Blocks[place / width] * width) + (place % width)]);
        }

        ReadOnlyMemory<int> used = rows.AsMemory(0, states.Length);
        Tensor totals = LogTotals(tape, vectors.Leaving, vectors.Entering);
        inputs = (totals, tape.Gather(vectors.Leaving, used), tape.Gather(vectors.Entering, used));
        onward.Tiles = back.Tiles = tape.Memory.Take(pairs.Count * width, width);
        Workers.ForRows(pairs.Count, 4L * width * width, this, static (node, pair) => node.FillTile(pair));
        Matrix<float> starts = tape.Memory.Take(batch.Count, width);
        for (int place = 0; place < batch.Count * width; place++)
        {
            starts[place / width, place % width] = start.Value[0, FirstState(place / width, place % width)];
        }

        chain.Forward(batch, starts, onward, emission.Value, keepSteps: true);
        tape.Record((node: this, batch, start, emission), static (tape, state) =>
            state.node.Backward(tape, state.batch, state.start, state.emission));
        return chain.TotalLogLikelihood();
    }

    private int FirstState(int sequence, int place) => rows[(pairs.BlockAt(sequence, 0) * width) + place];

    /// <summary>1 × states: the logarithm of each row's normaliser.</summary>
    private Tensor LogTotals(Tape tape, Tensor leaving, Tensor entering)
    {
        Tensor totals = tape.New(1, leaving.Rows);
        Matrix<float> means = tape.Memory.Take(leaving.Rows, leaving.Columns);
        softmax.Normalise(leaving.Value, entering.Value, totals.Value, means);
        tape.Record((softmax, leaving, entering, totals, means), static (tape, node) =>
        {
            // Once a row of the means has been used, it holds that state's weighted vector.
            var job = (node.leaving, node.means, weights: tape.Gradient(node.totals), sums: tape.Gradient(node.leaving));
            Workers.ForRows(node.means.Rows, node.means.Columns, job, static (job, state) =>
            {
                float weight = Math.Abs(job.weights[0, state]) < LeastCount ? 0 : job.weights[0, state];
                TensorPrimitives.MultiplyAdd(job.means[state], weight, job.sums[state], job.sums[state]);
                TensorPrimitives.Multiply(job.leaving.Value[state], weight, job.means[state]);
            });
            node.softmax.AddTransposedProduct(
                node.leaving.Value, node.entering.Value, node.totals.Value, node.means, tape.Gradient(node.entering));
        });
        return totals;
    }

    private void FillTile(int pair)
    {
        Matrix<float> tile = onward.Tile(pair);
        pairs.Multiply(pair, inputs.Leaving.Value, inputs.Entering.Value, tile);
        ReadOnlySpan<int> sources = rows.AsSpan(pairs[pair].Source * width);
        for (int row = 0; row < width; row++)
        {
            Kernels<float>.Best.ExpBelow(tile[row], inputs.Totals.Value[0, sources[row]]);
        }
    }

    private void Backward(Tape tape, SequenceBatch batch, Tensor start, Tensor emission)
    {
        chain.Backward(back);
        ChainNode.AddEmissionGradient(tape, chain, emission);
        Span<float> startGradient = tape.Gradient(start)[0];
        for (int place = 0; place < batch.Count * width; place++)
        {
            startGradient[FirstState(place / width, place % width)] += chain.Message(place / width, 0)[place % width];
        }

        Matrix<float> counts = tape.Memory.TakeZeros(pairs.Blocks.Length, width);
        long cost = 16L * width * width;
        Workers.ForRows(counts.Rows, cost, (node: this, counts, sums: tape.Gradient(inputs.Leaving)), static (job, block) =>
            job.node.AddForSource(block, job.counts[block], job.sums));
        Workers.ForRows(counts.Rows, cost, (node: this, sums: tape.Gradient(inputs.Entering)), static (job, block) =>
            job.node.AddForTarget(block, job.sums));
        Span<float> totalGradient = tape.Gradient(inputs.Totals)[0];
        for (int place = 0; place < counts.Rows * width; place++)
        {
            totalGradient[rows[place]] -= counts[place / width, place % width];
        }
    }

    /// <summary>Turns a block's outgoing tiles into expected counts, which are the gradient of their logits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddForSource(int block, Span<float> counts, Matrix<float> leavingGradient)
    {
        Span<float> sum = width <= 4096 ? stackalloc float[width] : new float[width];
        for (int pair = 0; pair < pairs.Count; pair++)
        {
            if (pairs[pair].Source != block)
            {
                continue;
            }

            Matrix<float> tile = onward.Tile(pair);
            for (int row = 0; row < width; row++)
            {
                sum.Clear();
                foreach ((int sequence, int step) in pairs.MovesOf(pair))
                {
                    TensorPrimitives.MultiplyAdd(
                        chain.Message(sequence, step), chain.Filtered(sequence, step - 1)[row], sum, sum);
                }

                TensorPrimitives.Multiply(tile[row], sum, tile[row]);
                Kernels<float>.Best.Scale(tile[row], 1);
                counts[row] += Kernels<float>.Best.Sum(tile[row]);
            }

            Matrix<float> targets = inputs.Entering.Value.SliceRows(pairs[pair].Target * width, width);
            MatrixProduct.Multiply<float>(tile, targets, leavingGradient.SliceRows(block * width, width), accumulate: true);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddForTarget(int block, Matrix<float> enteringGradient)
    {
        for (int pair = 0; pair < pairs.Count; pair++)
        {
            if (pairs[pair].Target == block)
            {
                Matrix<float> sources = inputs.Leaving.Value.SliceRows(pairs[pair].Source * width, width);
                MatrixProduct.Multiply<float>(
                    onward.Tile(pair).Transposed, sources, enteringGradient.SliceRows(block * width, width), accumulate: true);
            }
        }
    }
}
