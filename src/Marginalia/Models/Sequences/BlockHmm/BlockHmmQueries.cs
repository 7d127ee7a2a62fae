using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Sequences;

/// <summary>Runs the chain over each word's own states, in double precision. Thread-safe.</summary>
internal sealed class BlockHmmQueries
{
    // A transition is at least e^-200, so that no underflow in a recursion can change its result.
    private const double LeastLogTransition = -200;
    private const int NumbersInBatch = 1 << 24;

    private readonly BlockHmmTables tables;
    private readonly Matrix<float> logTotals;

    public BlockHmmQueries(BlockHmmTables tables)
    {
        this.tables = tables;
        logTotals = Matrix.Uninitialized<float>(1, tables.Blocks.States);
        new TiledSoftmax().Normalise(tables.Leaving, tables.Entering, logTotals);
    }

    /// <summary>Takes a word's states and their posteriors, which are zeros in an impossible sentence.</summary>
    public delegate void Visitor(int item, int word, ReadOnlySpan<int> states, ReadOnlySpan<double> posterior);

    private int Width => tables.Blocks.Width;

    /// <summary>A batch's tiles, the vectors of its blocks, and its chain.</summary>
    public static MemoryDemand Demand(double tokens, double blocks, double width, double dim) =>
        MemoryDemand.Doubles(Math.Min(tokens, blocks * blocks), width * width)
        + MemoryDemand.Floats(Math.Min(tokens, blocks) * width, dim, 4)
        + MemoryDemand.Doubles(tokens, width, 4);

    public void Score(TextQuery query, double?[] logLikelihoods) => Run(query, keepSteps: false, (workspace, batch) =>
    {
        for (int sequence = 0; sequence < batch.Count; sequence++)
        {
            logLikelihoods[batch.ItemOf(sequence)] = workspace.Chain.LogLikelihood(sequence);
        }
    });

    public void Surprise(TextQuery query, double[][] surprisals) => Run(query, keepSteps: true, (workspace, batch) =>
    {
        for (int sequence = 0; sequence < batch.Count; sequence++)
        {
            surprisals[batch.ItemOf(sequence)] = workspace.Chain.Surprisals(sequence);
        }
    });

    public void VisitPosteriors(TextQuery query, Visitor visit) => Run(query, keepSteps: true, (workspace, batch) =>
    {
        workspace.Chain.Backward(new TileMap<double>(workspace.Pairs, isTransposed: true) { Tiles = workspace.Tiles });
        for (int sequence = 0; sequence < batch.Count; sequence++)
        {
            int item = batch.ItemOf(sequence);
            for (int word = 0; word < query.Corpus.WordCount(item); word++)
            {
                visit(item, word, tables.Blocks.StatesOf(query.Corpus.WordAt(item, word)), workspace.Chain.Posterior(
                    sequence, word));
            }
        }
    });

    /// <summary>One row of the transition matrix.</summary>
    public double[] MovesFrom(int state)
    {
        float[] logits = new float[tables.Blocks.States];
        VectorProducts.AddMatrixTimesColumn<float>(tables.Entering, tables.Leaving[state], 1, logits);
        double[] moves = new double[logits.Length];
        Exponentiate(logits, state, moves);
        TensorPrimitives.Divide(moves, moves.Sum(), moves);
        return moves;
    }

    /// <summary>Turns a state's logits into its chances of those moves.</summary>
    public void Exponentiate(ReadOnlySpan<float> logits, int source, Span<double> moves)
    {
        TensorPrimitives.ConvertTruncating(logits, moves);
        TensorPrimitives.Subtract(moves, logTotals[0, source], moves);
        TensorPrimitives.MaxNumber(moves, LeastLogTransition, moves);
        TensorPrimitives.Exp(moves, moves);
    }

    private void Run(TextQuery query, bool keepSteps, Action<Workspace, SequenceBatch> read) => query.ForEachBatch<Workspace>(
        new BatchRule(LengthGrouping.Similar, Tokens: (int)Math.Clamp(NumbersInBatch / ((double)Width * Width), 1, 4096)),
        length => Demand(length, tables.Blocks.Count, Width, tables.Leaving.Columns),
        (workspace, batch) =>
        {
            workspace.Pairs.Arrange(batch.Renumber(tables.Emission.Rows), tables.Blocks.OfWord);
            workspace.Wide.Reset();
            workspace.Narrow.Reset();
            TileMap<double> onward = FillTiles(workspace);
            Matrix<double> emission = workspace.Wide.Take(batch.DistinctWords.Length, Width);
            for (int row = 0; row < emission.Rows; row++)
            {
                TensorPrimitives.ConvertTruncating<float, double>(tables.Emission[batch.DistinctWords.Span[row]], emission[row]);
            }

            Matrix<double> starts = workspace.Wide.Take(batch.Count, Width);
            for (int sequence = 0; sequence < batch.Count; sequence++)
            {
                foreach ((int place, int state) in tables.Blocks.StatesOf(batch.DistinctWords.Span[batch[sequence][0]]).ToArray()
                    .Index())
                {
                    starts[sequence, place] = tables.Start[0, state];
                }
            }

            workspace.Chain.Forward(batch, starts, onward, emission, keepSteps);
            read(workspace, batch);
        });

    private TileMap<double> FillTiles(Workspace workspace)
    {
        BlockPairs pairs = workspace.Pairs;
        int[] states =
            [.. pairs.Blocks.ToArray().SelectMany(block => new ArraySegment<int>(tables.Blocks.Members, block * Width, Width))];
        Matrix<float> leaving = workspace.Narrow.Take(states.Length, tables.Leaving.Columns);
        Matrix<float> entering = workspace.Narrow.Take(states.Length, tables.Leaving.Columns);
        for (int row = 0; row < states.Length; row++)
        {
            tables.Leaving[states[row]].CopyTo(leaving[row]);
            tables.Entering[states[row]].CopyTo(entering[row]);
        }

        workspace.Tiles = workspace.Wide.Take(pairs.Count * Width, Width);
        var map = new TileMap<double>(pairs, isTransposed: false) { Tiles = workspace.Tiles };
        Matrix<float> logits = workspace.Narrow.Take(Width, Width);
        for (int pair = 0; pair < pairs.Count; pair++)
        {
            pairs.Multiply(pair, leaving, entering, logits);
            for (int row = 0; row < Width; row++)
            {
                Exponentiate(logits[row], states[(pairs[pair].Source * Width) + row], map.Tile(pair)[row]);
            }
        }

        return map;
    }

    private sealed class Workspace
    {
        public ForwardBackward<double> Chain { get; } = new();

        public BlockPairs Pairs { get; } = new();

        public Arena<double> Wide { get; } = new();

        public Arena<float> Narrow { get; } = new();

        public Matrix<double> Tiles { get; set; }
    }
}
