using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Models.Grammars;
using Marginalia.Models.Sequences;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Tests.Neural;

/// <summary>Each network's likelihood and gradient, against finite differences of a dense double-precision model.</summary>
public class GradientTests
{
    // More than one block of the softmax over words.
    private const int Words = 70;
    private const int Dim = 4;
    internal static readonly int[][] Sentences = [[3, 69], [1, 65, 1, 0, 7], [2, 3, 68], [66, 4, 4]];

    [Theory]
    [InlineData(5, 3, true)]
    [InlineData(2, 5, false)]
    public void RankHmmInBothOrders(int states, int rank, bool inRankSpace)
    {
        Assert.Equal(inRankSpace, LinearMap<float>.MergingIsCheaper(Batch().Tokens, rank, states, rank));
        Check(
            new RankHmmNetwork(states, rank, Words, Dim, new RandomStream(1)),
            networks => Sentences.Sum(networks.RankHmm().LogLikelihood));
    }

    [Theory]
    [InlineData(3, 2, true)]
    [InlineData(2, 5, false)]
    public void RankPcfgInBothOrders(int nonterminals, int rank, bool inRankSpace)
    {
        long phrases = ChartLayout.Phrases(Batch());
        Assert.Equal(inRankSpace, LinearMap<float>.MergingIsCheaper(phrases, rank, nonterminals, 2 * rank));
        Check(
            new RankPcfgNetwork(new PcfgShape(nonterminals, 3, rank, Words, Dim), new RandomStream(2)),
            networks => Sentences.Sum(networks.RankPcfg(nonterminals).LogLikelihood));
    }

    [Fact]
    public void SimplePcfg() => Check(
        new SimplePcfgNetwork(new PcfgShape(3, 2, 3, Words, Dim), new RandomStream(3)),
        networks => Sentences.Sum(networks.SimplePcfg(3).LogLikelihood));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void DefaultPcfg(bool hasRanks) => Check(
        new DefaultPcfgNetwork(new PcfgShape(3, 2, 3, Words, Dim), hasRanks, new RandomStream(4)),
        networks => Sentences.Sum(networks.DefaultPcfg(3, hasRanks).LogLikelihood));

    [Fact]
    public void WeightedSpans()
    {
        var network = new DefaultPcfgNetwork(new PcfgShape(3, 2, 3, Words, Dim), hasRanks: true, new RandomStream(5));
        network.Weigh(new UnevenWeights());
        static double Weighted(DensePcfg grammar, int[] words) => Math.Log(DensePcfg.Trees(0, words.Length).Sum(tree =>
            tree[1..].Aggregate(grammar.Probability(words, tree), (p, span) => p * UnevenWeights.Of(span.Start, span.End))));

        Check(network, networks => Sentences.Sum(words => Weighted(networks.DefaultPcfg(3, hasRanks: true), words)));
    }

    [Fact]
    public void ThePapersBatchTakesTheStateSpaceOrderAndALargeOneTheRankSpaceOrder()
    {
        Assert.False(LinearMap<float>.MergingIsCheaper(256, 4096, 16384, 4096));
        Assert.True(LinearMap<float>.MergingIsCheaper(4096, 4096, 16384, 4096));
    }

    private static SequenceBatch Batch()
    {
        var corpus = new EncodedCorpus(Tables.Sentences(Sentences), new Vocabulary(Tables.Words(Words), null, false));
        return new SequenceBatch().Load(corpus, [0, 1, 2, 3]).Renumber(Words);
    }

    internal static void Check(
        ITableNetwork network, Func<ReferenceNetworks, double> oracle, Func<SequenceBatch>? batch = null, Dropout dropout =
            default)
    {
        var values = network.Parameters.All.ToDictionary(p => p.Name, p => Tables.ToRows(p.Tensor.Value));
        var reference = new ReferenceNetworks(values);

        // The second pass runs on the first one's leftover memory.
        var tape = new Tape();
        for (int pass = 0; pass < 2; pass++)
        {
            tape.Reset();
            network.Parameters.ForgetGradients();
            Close.Equal(oracle(reference), network.LogLikelihood(tape, (batch ?? Batch)(), dropout), 1e-5);
            tape.Backward();
        }

        var random = new Random(0);
        foreach ((string name, Tensor tensor) in network.Parameters.All)
        {
            Assert.True(tensor.HasGradient, name);
            for (int probe = 0; probe < 6; probe++)
            {
                const double Step = 1e-6;
                (int row, int column) = (random.Next(tensor.Rows), random.Next(tensor.Columns));
                values[name][row][column] += Step;
                double above = oracle(reference);
                values[name][row][column] -= 2 * Step;
                double below = oracle(reference);
                values[name][row][column] += Step;
                Close.Equal((above - below) / (2 * Step), tensor.Gradient[row, column], 1e-4, 2e-5);
            }
        }
    }

    private sealed class UnevenWeights : ISpanWeights
    {
        public static float Of(int start, int end) => 1f / (1 + start + (end * end));

        public float Of(SequenceBatch batch, int sentence, int start, int width) => Of(start, start + width);
    }
}
