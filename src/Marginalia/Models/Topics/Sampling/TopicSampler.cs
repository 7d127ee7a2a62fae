using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Topics;

/// <summary>
/// Collapsed Gibbs sampling of each token's topic (Griffiths and Steyvers 2004). The counts of words and documents are always
/// current. A lane learns what the others did to the topics' totals at the end of each round.
/// </summary>
internal sealed class TopicSampler
{
    private readonly TokenBlocks blocks;
    private readonly Processes processes;
    private readonly Kernels<float> kernels;

    // A row for each lane.
    private readonly Matrix<float> changes;
    private readonly Matrix<float> scratch;
    private int[] exchanged = [];

    public TopicSampler(TokenBlocks blocks, int topics, Processes processes, Kernels<float>? kernels = null)
    {
        (this.blocks, this.processes, this.kernels) = (blocks, processes, kernels ?? Kernels<float>.Best);
        int width = (int)AlignedMemory.WholeLines<float>(topics);
        Totals = new int[topics];
        ByWord = Matrix.Zeros<float>(blocks.Words, width);
        ByDocument = Matrix.Zeros<float>(blocks.Lengths.Length, width);

        // The spare lines keep one lane's prefetches off the next one's row.
        changes = Matrix.Zeros<float>(blocks.Parts, width + 64);
        scratch = Matrix.Zeros<float>(blocks.Parts, ((TokenWaves.Widest + 2) * width) + 64);
    }

    /// <summary>words × topics, with padding: the tokens.</summary>
    public Matrix<float> ByWord { get; }

    /// <summary>documents × topics, likewise.</summary>
    public Matrix<float> ByDocument { get; }

    public int[] Totals { get; }

    /// <summary>Counts the tokens afresh, by the topics that the blocks hold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Recount()
    {
        ByWord.Clear();
        ByDocument.Clear();
        Array.Clear(Totals);
        foreach (TokenWaves block in blocks.All)
        {
            for (int token = 0; token < block.Topics.Length; token++)
            {
                Count(block, token, 1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Reassign(in TokenWaves block, int token, int topic)
    {
        Count(block, token, -1);
        block.Topics[token] = topic;
        Count(block, token, 1);
    }

    /// <summary>Draws every token's topic once.</summary>
    public void Sweep(double[] documentPrior, double wordPrior, RandomStream random)
    {
        var counts = new TopicCounts<float>(
            Totals.Length,
            ByWord,
            ByDocument,
            new float[ByWord.Columns],
            new float[ByWord.Columns],
            (float)wordPrior,
            (float)(wordPrior * blocks.Words));
        for (int topic = 0; topic < Totals.Length; topic++)
        {
            counts.DocumentPrior[topic] = (float)documentPrior[topic];
        }

        for (int round = 0; round < blocks.Parts; round++)
        {
            RunRound(counts, round, random.Fork(round));
            if (!processes.IsAlone)
            {
                Exchange(round);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunRound(TopicCounts<float> counts, int round, RandomStream random)
    {
        for (int topic = 0; topic < Totals.Length; topic++)
        {
            counts.Totals[topic] = Totals[topic];
        }

        Workers.For(blocks.Parts, this, (sampler, lane) =>
        {
            changes[lane].Clear();
            if (processes.Holds(lane))
            {
                kernels.DrawTopics(counts, blocks[round, lane], changes[lane], scratch[lane], random.Fork(lane).NextBits());
            }
        });
        for (int lane = 0; lane < blocks.Parts; lane++)
        {
            ReadOnlySpan<float> change = changes[lane];
            for (int topic = 0; topic < Totals.Length; topic++)
            {
                Totals[topic] += (int)change[topic];
            }
        }
    }

    /// <summary>Takes over the topics that the other processes drew in a round.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Exchange(int round)
    {
        TokenWaves[] lanes = [.. Enumerable.Range(0, blocks.Parts).Select(lane => blocks[round, lane])];
        Span<int> drawn = Buffers.Reserve(ref exchanged, lanes.Sum(block => block.Topics.Length));
        drawn.Clear();
        for (int lane = 0, first = 0; lane < lanes.Length; first += lanes[lane++].Topics.Length)
        {
            if (processes.Holds(lane))
            {
                lanes[lane].Topics.CopyTo(drawn[first..]);
            }
        }

        processes.Sum(drawn);
        foreach (TokenWaves block in lanes)
        {
            for (int token = 0; token < block.Topics.Length; token++)
            {
                if (block.Topics[token] != drawn[token])
                {
                    Reassign(block, token, drawn[token]);
                }
            }

            drawn = drawn[block.Topics.Length..];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(in TokenWaves block, int token, int step)
    {
        int topic = block.Topics[token];
        ByWord[block.Words[token], topic] += step;
        ByDocument[block.Documents[token], topic] += step;
        Totals[topic] += step;
    }
}
