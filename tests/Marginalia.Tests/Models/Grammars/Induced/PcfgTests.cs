using Marginalia.Data;

namespace Marginalia.Tests.Models.Grammars;

public class PcfgTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void LikelihoodsMatchTheStateSpaceOracle(double zeros) => Property.HoldsForSeeds(random =>
    {
        DensePcfg oracle = DensePcfg.Random(random, random.Next(1, 5), random.Next(1, 5), random.Next(1, 80), 5, zeros);
        int[][] sentences = [.. Enumerable.Range(0, 8).Select(_ => Tables.Sentence(random, random.Next(2, 12), 5))];
        Score score = oracle.Load().Score(Tables.Sentences(sentences));
        Close.Equal([.. sentences.Select(oracle.LogLikelihood)], [.. score.LogLikelihoods.Cast<double>()], 1e-5, 1e-6);
    });

    [Fact]
    public void NinetyWordsMatchTheOracle()
    {
        var random = new Random(1);
        DensePcfg oracle = DensePcfg.Random(random, 4, 5, 6, 300);
        int[] words = Tables.Sentence(random, 90, 300);
        BinaryPcfg model = oracle.Load();
        Close.Equal(oracle.LogLikelihood(words), model.Score(Tables.Sentences(words)).LogLikelihood, 1e-6);

        // Every binary tree has 90 words and 89 phrases.
        Close.Equal(179, model.SpanMarginals(Tables.Sentences(words))[0]!.Cast<double>().Sum(), 1e-5);
    }

    [Theory]
    [InlineData("rank-pcfg", 2, 0)]
    [InlineData("rank-pcfg", 9, 0)]
    [InlineData("rank-pcfg", 4, 0.4)]
    [InlineData("simple-pcfg", 3, 0)]
    [InlineData("simple-pcfg", 3, 0.3)]
    public void MarginalsTreesAndLabelsMatchEnumeration(string kind, int rank, double zeros) => Property.HoldsForSeeds(random =>
    {
        DensePcfg oracle = DensePcfg.Random(random, 3, 3, rank, 3, zeros);
        oracle = kind == "simple-pcfg" ? oracle with { Parent = DensePcfg.Identity(3) } : oracle;
        int[][] sentences = [.. new[] { 3, 6, 2, 5 }.Select(length => Tables.Sentence(random, length, 3))];
        BinaryPcfg model = oracle.Load(kind);
        IReadOnlyList<double[,]?> marginals = model.SpanMarginals(Tables.Sentences(sentences));
        IReadOnlyList<Tree?> trees = model.ParseAll(Tables.Sentences(sentences));
        for (int item = 0; item < sentences.Length; item++)
        {
            if (double.IsNegativeInfinity(oracle.LogLikelihood(sentences[item])))
            {
                Assert.Null(marginals[item]);
                continue;
            }

            CheckSpans(oracle, sentences[item], marginals[item]!, trees[item]!);
            CheckLabels(oracle, sentences[item], trees[item]!, 0);
        }
    }, count: 5);

    [Fact]
    public void ASymbolThatUnderflowsIsNotLost()
    {
        // Only the second nonterminal can be the root, and it is 1e-10 times as good at every w0.
        double[][] left = [[0, 0, 1, 0], [0, 0, 0, 1]];
        double[][] right = [[0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5]];
        var oracle = new DensePcfg([0, 1], DensePcfg.Identity(2), left, right, [[1, 0], [1e-10, 1]]);
        int[] words = new int[12];
        Close.Equal(oracle.LogLikelihood(words), oracle.Load().Score(Tables.Sentences(words)).LogLikelihood, 1e-6);
        Assert.StartsWith("(NT1 (T1 w0) (NT1 (T1 w0)", oracle.Load().ParseAll(Tables.Sentences(words))[0]!.ToString());
    }

    [Fact]
    public void ShortEmptyAndImpossibleSentencesKeepTheirPlaces()
    {
        BinaryPcfg model = new DensePcfg([1], [[1]], [[0, 1]], [[0.5, 0.5]], [[1, 0]]).Load();
        Corpus corpus = Corpus.FromLines("w0", "", "w0 w1 w0", "w0 w0");
        Score score = model.Score(corpus);
        Assert.Equal([null, null, double.NegativeInfinity], score.LogLikelihoods.Take(3));
        Close.Equal(Math.Log(0.5), score.LogLikelihoods[3]!.Value, 1e-6);
        Assert.Equal((2, 1, 5), (score.Items, score.Skipped, score.Tokens));
        Assert.Equal(
            ["(X (X w0))", null, "(X (X w0) (X (X w1) (X w0)))", "(NT0 (T0 w0) (T0 w0))"],
            model.ParseAll(corpus).Select(tree => tree?.ToString()));
    }

    [Theory]
    [InlineData(300_000, "of memory")]
    [InlineData(2001, "the limit is 2,000")]
    public void AnOverlongSentenceIsRefusedWithItsLine(int length, string reason)
    {
        BinaryPcfg model = DensePcfg.Random(new Random(1), 2, 2, 2, 2).Load();
        InputException error = Assert.Throws<InputException>(() => model.Score(Tables.Sentences([0, 1], new int[length])));
        Assert.Equal(2, error.Line);
        Assert.Contains(reason, error.Message);
    }

    [Fact]
    public void SamplesFollowTheModelWithinTheLengthLimit()
    {
        DensePcfg oracle = DensePcfg.Random(new Random(2), 2, 4, 3, 2);
        int[][] all = [.. Enumerable.Range(4, 12).Select(bits => Convert.ToString(bits, 2)[1..].Select(c => c - '0').ToArray())];
        double total = all.Sum(words => Math.Exp(oracle.LogLikelihood(words)));
        const int Draws = 20_000;
        IReadOnlyList<string>[] samples = [.. oracle.Load().Sample(Draws, new SampleOptions { MaxLength = 3 })];
        Assert.All(all, words => Close.Frequency(
            Math.Exp(oracle.LogLikelihood(words)) / total,
            samples.Count(sample => sample.SequenceEqual(Tables.Sentences(words)[0])),
            Draws));
    }

    [Fact]
    public void AGrammarThatNeverEndsSaysSo()
    {
        BinaryPcfg model = new DensePcfg([1], [[1]], [[1, 0]], [[1, 0]], [[1]]).Load();
        var options = new SampleOptions { MaxLength = 10 };
        Assert.Contains("ended within", Assert.Throws<InputException>(() => model.Sample(1, options).ToList()).Message);
    }

    [Fact]
    public void OneModelAnswersManyThreadsAtOnce()
    {
        var random = new Random(4);
        DensePcfg oracle = DensePcfg.Random(random, 20, 30, 70, 200);
        Corpus corpus = Tables.Sentences([.. Enumerable.Range(0, 60).Select(i => Tables.Sentence(random, 2 + (i % 15), 200))]);
        string[] expected = [.. oracle.Load().ParseAll(corpus, new QueryOptions { Threads = 1 }).Select(tree => $"{tree}")];
        BinaryPcfg shared = oracle.Load();
        Parallel.For(0, corpus.Count, item => Assert.Equal(expected[item], $"{shared.Parse(string.Join(' ', corpus[item]))}"));
    }

    internal static void CheckSpans(DensePcfg oracle, int[] words, double[,] marginals, Tree tree)
    {
        (int, int)[][] trees = [.. DensePcfg.Trees(0, words.Length)];
        double[] posterior = Tables.Normalise([.. trees.Select(spans => oracle.Probability(words, spans))]);
        double Marginal((int, int) span) => posterior.Where((_, index) => trees[index].Contains(span)).Sum();
        foreach ((int start, int end) in trees.SelectMany(spans => spans).Distinct())
        {
            Close.Equal(Marginal((start, end)), marginals[start, end], 1e-5, 1e-7);
        }

        Close.Equal(trees.Max(spans => spans.Sum(Marginal)), Bracketing.Of(tree).Spans.Sum(Marginal), 1e-6);
    }

    internal static void CheckLabels(DensePcfg oracle, int[] words, Tree tree, int start)
    {
        int end = start + tree.Words().Count;
        double Weight(int symbol) => oracle.Probability(words, (i, j, other) => (i, j) == (start, end)
            ? other == symbol
            : !((i < start && start < j && j < end) || (start < i && i < end && end < j)));
        int number = int.Parse(tree.Label.TrimStart('N', 'T'), System.Globalization.CultureInfo.InvariantCulture);
        int chosen = number + (tree.Word is null ? 0 : oracle.Nonterminals);
        Close.Equal(Enumerable.Range(0, oracle.Symbols).Max(Weight), Weight(chosen), 1e-5);
        foreach (Tree child in tree.Children)
        {
            CheckLabels(oracle, words, child, start);
            start += child.Words().Count;
        }
    }
}
