namespace Marginalia.Tests.Models.Sequences;

public class RankHmmTests
{
    // Each state is its own rank, so this is an ordinary HMM. w0 is "a" and w1 is "b".
    private static readonly StateSpaceHmm Small =
        new([0.6, 0.4], DensePcfg.Identity(2), [[0.7, 0.3], [0.4, 0.6]], [[0.9, 0.1], [0.2, 0.8]]);

    [Theory]
    [InlineData(0)]
    [InlineData(0.6)]
    public void LikelihoodsMatchTheStateSpaceOracle(double zeros) => Property.HoldsForSeeds(random =>
    {
        StateSpaceHmm oracle = StateSpaceHmm.Random(random, random.Next(1, 12), random.Next(1, 20), 6, zeros);
        int[][] sentences = [.. Enumerable.Range(0, 9).Select(_ => Tables.Sentence(random, random.Next(1, 15), 6))];
        Score score = oracle.Load().Score(Tables.Sentences(sentences));
        Close.Equal([.. sentences.Select(oracle.LogLikelihood)], [.. score.LogLikelihoods.Cast<double>()], 1e-5, 1e-6);
    });

    [Fact]
    public void FiveThousandWordsMatchTheOracle()
    {
        var random = new Random(1);
        StateSpaceHmm oracle = StateSpaceHmm.Random(random, 40, 19, 30);
        int[] words = Tables.Sentence(random, 5000, 30);
        RankHmm model = oracle.Load();
        Close.Equal(oracle.LogLikelihood(words), model.Score(Tables.Sentences(words)).LogLikelihood, 1e-6);

        // The state at the end depends on little but the last words, far past the first block of products.
        double[] last = model.Posteriors(Tables.Sentences(words))[0][^1];
        Close.Equal(model.Posteriors(Tables.Sentences(words[^100..]))[0][^1], last, 1e-4, 0);
    }

    [Theory]
    [InlineData(HiddenVariable.State, 3, 2, 0)]
    [InlineData(HiddenVariable.Rank, 3, 2, 0)]
    [InlineData(HiddenVariable.State, 2, 5, 0)]
    [InlineData(HiddenVariable.State, 3, 3, 0.5)]
    [InlineData(HiddenVariable.Rank, 3, 3, 0.5)]
    public void PosteriorsAndDecodingMatchEnumeration(HiddenVariable over, int states, int rank, double zeros) =>
        Property.HoldsForSeeds(random =>
        {
            StateSpaceHmm oracle = StateSpaceHmm.Random(random, states, rank, 3, zeros);
            int[][] sentences = [Tables.Sentence(random, 2, 3), Tables.Sentence(random, 4, 3), Tables.Sentence(random, 1, 3)];
            RankHmm model = oracle.Load();
            IReadOnlyList<double[][]> posteriors = model.Posteriors(Tables.Sentences(sentences), over);
            IReadOnlyList<int[]> decoded = model.Decode(Tables.Sentences(sentences), over);
            for (int item = 0; item < sentences.Length; item++)
            {
                double[][] expected = oracle.Posteriors(sentences[item], over);
                Close.Equal(expected, posteriors[item], 1e-5, 1e-7);
                Assert.Equal(expected.Select(row => row.Max() > 0 ? Array.IndexOf(row, row.Max()) : -1), decoded[item]);
            }
        }, count: 6);

    [Fact]
    public void UnequalLengthsShareABatchInAnyOrder()
    {
        Score score = Small.Load().Score(Tables.Sentences([0, 1], [0], [0, 1, 0]));
        Close.Equal([0.209, 0.62, 0.10893], [.. score.LogLikelihoods.Select(log => Math.Exp(log!.Value))], 1e-6, 0);
        Close.Equal(1.961621, Small.Load().Score(Tables.Sentences([0], [0, 1, 0])).Perplexity, 1e-6);
        Close.Equal(0.810521, Small.Load().Posteriors(Tables.Sentences([0, 1, 0]))[0][0][0], 1e-6);
    }

    [Fact]
    public void TheEndWordIsAppendedAndCountedAndBlankLinesKeepTheirPlace()
    {
        RankHmm model = Small.Load(end: "w1");
        Score score = model.Score(Corpus.FromLines("", "w0"));
        Close.Equal(Math.Log(0.209), score.LogLikelihood, 1e-6);
        Assert.Equal((2, 1, 0, true), (score.Tokens, score.Items, score.Skipped, score.CountsEnd));
        Assert.Null(score.LogLikelihoods[0]);
        Assert.Equal([0, 1], model.Decode(Corpus.FromLines("", "w0")).Select(states => states.Length));
    }

    [Fact]
    public void AnUnseenWordIsNamedWithItsLine()
    {
        InputException error = Assert.Throws<InputException>(() => Small.Load().Score(Corpus.FromLines("w0", "w0 z")));
        Assert.Equal(2, error.Line);
        Assert.Contains("'z'", error.Message);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(19)]
    [InlineData(400)]
    public void AStateThatUnderflowsIsNotLost(int run)
    {
        // Two states that never meet. The second falls 100 times behind at each w0, and later wins.
        RankHmm model = new StateSpaceHmm(
            [0.5, 0.5], DensePcfg.Identity(2), DensePcfg.Identity(2), [[0.99, 0.01], [0.0099, 0.9901]]).Load();
        int[] words = [.. Enumerable.Repeat(0, run), .. Enumerable.Repeat(1, 2 * run)];
        double expected = Math.Log(0.5) + (run * Math.Log(0.0099)) + (2 * run * Math.Log(0.9901));
        Close.Equal(expected, model.Score(Tables.Sentences(words)).LogLikelihood, 1e-6);
        Assert.All(model.Decode(Tables.Sentences(words))[0], state => Assert.Equal(1, state));
        Assert.All(model.Decode(Tables.Sentences(words), HiddenVariable.Rank)[0], rank => Assert.Equal(1, rank));
    }

    [Fact]
    public void ATransitionThatUnderflowsInRankSpaceIsNotLost()
    {
        var oracle = new StateSpaceHmm([1, 0], [[1, 0], [1, 1e-30]], [[1, 1e-30], [0, 1]], DensePcfg.Identity(2));
        Score score = oracle.Load().Score(Tables.Sentences([0, 1], [1], [0, 0]));
        Close.Equal([Math.Log(1e-60), double.NegativeInfinity, 0], [.. score.LogLikelihoods.Cast<double>()], 1e-6, 1e-9);
    }

    [Fact]
    public void SamplesFollowTheModel()
    {
        StateSpaceHmm oracle = StateSpaceHmm.Random(new Random(3), 3, 2, 3);
        const int Draws = 20_000;
        string[] ended = [.. oracle.Load(end: "w2").Sample(Draws).Select(words => string.Join(' ', words))];
        Close.Frequency(Math.Exp(oracle.LogLikelihood([0, 2])), ended.Count(text => text == "w0"), Draws);
        Close.Frequency(Math.Exp(oracle.LogLikelihood([1, 0, 2])), ended.Count(text => text == "w1 w0"), Draws);

        var pairs = oracle.Load().Sample(Draws, new SampleOptions { MaxLength = 2 });
        Close.Frequency(Math.Exp(oracle.LogLikelihood([2, 1])), pairs.Count(words => words is ["w2", "w1"]), Draws);
    }

    [Fact]
    public void OneModelAnswersManyThreadsAtOnce()
    {
        var random = new Random(4);
        StateSpaceHmm oracle = StateSpaceHmm.Random(random, 50, 70, 20);
        Corpus corpus = Tables.Sentences([.. Enumerable.Range(0, 300).Select(i => Tables.Sentence(random, 1 + (i % 30), 20))]);
        IReadOnlyList<int[]> expected = oracle.Load().Decode(corpus, options: new QueryOptions { Threads = 1 });
        RankHmm shared = oracle.Load();
        Parallel.For(0, 6, _ => Assert.Equal(expected, shared.Decode(corpus)));
    }

    [Fact]
    public void ACancelledQueryThrows() => Assert.Throws<OperationCanceledException>(() =>
        Small.Load().Score(Tables.Sentences([0]), cancellationToken: new CancellationToken(canceled: true)));
}
