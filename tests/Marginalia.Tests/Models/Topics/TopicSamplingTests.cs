using System.Text.Json;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Common;
using Marginalia.Models.Topics;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Tests.Cli;
using Marginalia.Tests.Contract;
using MathNet.Numerics;

namespace Marginalia.Tests.Models.Topics;

public sealed class TopicSamplingTests : IDisposable
{
    private static readonly LdaOptions AllWords = new() { StopWords = [], MinCount = 1 };
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(128, 3, "a a b|b c")]
    [InlineData(256, 3, "a a b|b c")]
    [InlineData(512, 3, "a a b|b c")]
    [InlineData(256, 37, "a a")]
    [InlineData(512, 37, "a|a")]
    public void TheChainVisitsEachAssignmentAsOftenAsEnumerationSays(int bits, int topics, string text)
    {
        const int Sweeps = 60_000;
        const double WordPrior = 0.4;
        double[] prior = [.. Enumerable.Range(0, topics).Select(topic => 0.2 + (0.3 * (topic * topic % 5)))];
        TokenBlocks blocks = Blocks(Dataset.FromTexts(text.Split('|')));
        var sampler = new TopicSampler(blocks, topics, Processes.Alone, Kernels<float>.OfWidth(bits));
        sampler.Recount();
        TokenWaves tokens = blocks[0, 0];
        double[] visits = new double[(int)Math.Pow(topics, tokens.Topics.Length)];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            sampler.Sweep(prior, WordPrior, new RandomStream(sweep));
            visits[tokens.Topics.Aggregate(0, (code, topic) => (code * topics) + topic)]++;
        }

        double[] exact = [.. Enumerable.Range(0, visits.Length).Select(code =>
        {
            int[] assigned = [.. Enumerable.Range(1, tokens.Topics.Length)
                .Select(place => code / (int)Math.Pow(topics, tokens.Topics.Length - place) % topics)];
            return Math.Exp(LogJoint([tokens with { Topics = assigned }], blocks.Words, prior, WordPrior));
        })];
        double scale = Sweeps / exact.Sum();
        double chiSquare = exact.Zip(visits, (chance, seen) => Math.Pow(seen - (scale * chance), 2) / (scale * chance)).Sum();
        Assert.InRange(chiSquare / visits.Length, 0.6, 1.4);
    }

    [Fact]
    public void BlocksHoldEveryTokenOnceAndNothingSampledTogetherIsShared()
    {
        Dataset data = Themes(300, 6);
        TokenBlocks blocks = Blocks(data, parts: 4, widest: 16);
        Assert.Equal(300 * 40, blocks.All.Sum(block => block.Topics.Length));
        Assert.All(blocks.All.SelectMany(block => block.Documents).CountBy(each => each), each => Assert.Equal(40, each.Value));
        for (int round = 0; round < blocks.Parts; round++)
        {
            TokenWaves[] lanes = [.. Enumerable.Range(0, blocks.Parts).Select(lane => blocks[round, lane])];
            Assert.Distinct(lanes.SelectMany(block => block.Words.Distinct()));
            Assert.Distinct(lanes.SelectMany(block => block.Documents.Distinct()));
        }

        foreach (TokenWaves block in blocks.All)
        {
            int first = 0;
            foreach (int size in block.Sizes)
            {
                Assert.Distinct(block.Words[first..(first + size)]);
                Assert.Distinct(block.Documents[first..(first += size)]);
            }
        }
    }

    [Fact]
    public void ThePriorsRiseToAMaximumOfTheJointProbabilityOfTheTokens()
    {
        TokenBlocks blocks = Blocks(Themes(300, 3), parts: 4, widest: 16);
        var sampler = new TopicSampler(blocks, 3, Processes.Alone);
        (double[] prior, double wordPrior) = ([0.3, 0.2, 0.1], 0.05);
        sampler.Recount();
        for (int sweep = 0; sweep < 40; sweep++)
        {
            sampler.Sweep(prior, wordPrior, new RandomStream(sweep));
        }

        var evidence = new TopicEvidence(sampler, CountHistogram.Of(blocks.Lengths));
        for (int round = 0; round < 300; round++)
        {
            (prior, wordPrior) = (evidence.BetterDocumentPrior(prior), evidence.BetterWordPrior(wordPrior));
        }

        double best = LogJoint(blocks.All, blocks.Words, prior, wordPrior);
        Assert.Equal(best, evidence.LogJoint(prior, wordPrior), 1e-5);
        foreach (double factor in (double[])[0.95, 1.05])
        {
            Assert.True(LogJoint(blocks.All, blocks.Words, prior, wordPrior * factor) < best);
            Assert.True(LogJoint(blocks.All, blocks.Words, [prior[0] * factor, .. prior[1..]], wordPrior) < best);
        }
    }

    [Fact]
    public void ATopicOfTwoThemesGivesOneToAnEmptyTopicAndASoundOneIsLeftAlone()
    {
        TokenBlocks blocks = Blocks(Themes(300, 3, mixes: false));
        TokenWaves tokens = blocks[0, 0];
        int ThemeOf(int token) => tokens.Documents[token] % 3;
        int[] all = [.. Enumerable.Range(0, tokens.Topics.Length)];
        Array.ForEach(all, token => tokens.Topics[token] = Math.Min(1, ThemeOf(token)));
        var sampler = new TopicSampler(blocks, 3, Processes.Alone);
        sampler.Recount();
        BlendedTopics.Separate(blocks, sampler);
        Assert.Equal([4000, 4000, 4000], sampler.Totals);
        Assert.Equal(3, all.Select(token => (ThemeOf(token), tokens.Topics[token])).Distinct().Count());
    }

    [Fact]
    public void ThreadsAndProcessesGiveOneModelWhoseTopicsAreTheThemes()
    {
        Dataset data = Themes(500, 6);
        string path = files.Write(
            "themes.txt", string.Join('\n', Enumerable.Range(0, data.Count).Select(item => string.Join(' ', data.Words(item)))));
        Lda Train(int threads, Processes all) => Lda.Train(
            Dataset.Read(path, new() { Processes = all }),
            AllWords with { Topics = 6, Epochs = 14, Threads = threads, Processes = all }).Model;
        Lda alone = Train(1, Processes.Alone);
        Assert.All(
            [Train(2, Processes.Alone), .. ThreadProcesses.Run(3, all => Train(1, all))],
            model => Assert.Equal(alone.Table("emission"), model.Table("emission")));
        Assert.Equal(
            "abcdef",
            string.Concat(Enumerable.Range(0, 6).SelectMany(topic => alone.TopWords(topic).Select(word => word.Word[0]).Distinct())
                .Order()));
    }

    [Theory]
    [InlineData("2 0:2 1:1\n1 2:3\n", "", "gibbs")]
    [InlineData("2 0:2 1:1\n1 2:3\n", "--top 2", "memoized")]
    [InlineData("2 0:2 1:1\n1 2:3\n", "--batch-size 1", "memoized")]
    [InlineData("2 0:2 1:1\n1 2:3\n", "--tolerance 0.1", "memoized")]
    [InlineData("2 0:2 1:1\n1 2:3\n", "--document-restarts 1", "memoized")]
    [InlineData("2 0:2 1:1.5\n1 2:3\n", "", "memoized")]
    [InlineData("2 0:20000000 1:1\n1 2:3\n", "", "memoized")]
    public void TheDefaultMethodSuitsTheFlagsAndTheData(string counts, string flags, string method)
    {
        string[] more = flags.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        ToolRun.Json(["train", "lda", files.Write("counts.ldac", counts), .. more, "--out", files.PathOf("model")]);
        Assert.Equal(method, Model.Load(files.PathOf("model")).File.Properties["options"]!["method"]!.ToString());
    }

    [Fact]
    public void CoherenceIsTheMeanNpmiOfTheTopWordsInEvalAndReport()
    {
        string model = files.Write("topics.json", """
            {"kind": "lda", "vocabulary": ["cat", "dog", "oil"], "alpha": [1, 1], "emission": [[0.5, 0.4, 0.1], [0.1, 0.3, 0.6]]}
            """);
        string text = files.Write("documents.txt", "cat dog dog\ncat dog\ncat\noil\n");
        double catDog = Math.Log(0.5 / (0.75 * 0.5)) / -Math.Log(0.5);
        static double Apart(double product) => Math.Log(1e-12 / product) / -Math.Log(1e-12);
        Lda topics = Model.Load<Lda>(model);
        Assert.Equal([catDog, Apart(0.5 * 0.25)], topics.Coherence(topics.ReadData(text), 2).ByComponent);

        double mean = (catDog + Apart(0.5 * 0.25) + Apart(0.75 * 0.25)) / 3;
        JsonElement shown = ToolRun.Json("eval", model, text);
        Assert.Equal(mean, shown.GetProperty("coherence").GetDouble(), 1e-9);
        Assert.Equal(2, shown.GetProperty("coherences").GetArrayLength());
        ToolRun.Json("report", model, text, "--out", files.PathOf("page.html"));
        Assert.Contains(FormattableString.Invariant($"NPMI {mean:0.00}"), File.ReadAllText(files.PathOf("page.html")));
    }

    [Theory]
    [InlineData(0.01, 0.3, 0.002)]
    [InlineData(50, 2, 700)]
    [InlineData(1, 1, 1)]
    public void TheEmpiricalBayesStepRecoversADirichletFromItsMeanLogarithms(params double[] prior)
    {
        double[] logs = Array.ConvertAll(prior, count => SpecialFunctions.DiGamma(count) - SpecialFunctions.DiGamma(prior.Sum()));
        Assert.All(LearntConcentration.Fit(logs).Zip(prior), pair => Assert.Equal(1, pair.First / pair.Second, 1e-5));
    }

    [Theory]
    [InlineData(TrainingMethod.Variational)]
    [InlineData(TrainingMethod.Memoized)]
    public void ALearntConcentrationRaisesTheBound(TrainingMethod method)
    {
        LdaOptions options = AllWords with { Topics = 6, Method = method, Epochs = 10 };
        double Bound(bool learns) => Lda.Train(Themes(120, 6), options with { LearnConcentration = learns }).Summary.Objective;
        Assert.True(Bound(learns: true) > Bound(learns: false) + 0.001);
    }

    private static TokenBlocks Blocks(Dataset data, int? parts = null, int? widest = null)
    {
        ItemSpace space = ItemSpace.OfWords(data, AllWords);
        var facts = new ItemFacts(space.Source(data));
        var items = new TrainingItems(space.Source(data), facts.Items, facts.Tokens, 0, new RandomStream(1));
        return new TokenBlocks(items, space.Words.Count, topics: 1, parts, widest);
    }

    /// <summary>Documents of 40 words, from one theme and perhaps another. A theme's words share a letter.</summary>
    private static Dataset Themes(int documents, int themes, bool mixes = true)
    {
        var random = new Random(1);
        return Dataset.FromWords([.. Enumerable.Range(0, documents).Select(document =>
        {
            int other = mixes ? random.Next(themes) : document % themes;
            return Enumerable.Range(0, 40)
                .Select(place => $"{(char)('a' + (place < 28 ? document % themes : other))}{(char)('a' + random.Next(12))}x")
                .ToArray();
        })]);
    }

    // The chain rule, a token at a time.
    private static double LogJoint(IEnumerable<TokenWaves> blocks, int words, double[] prior, double wordPrior)
    {
        Dictionary<(char, int, int), int> seen = [];
        int Next(char table, int row, int topic) =>
            (seen[(table, row, topic)] = seen.GetValueOrDefault((table, row, topic)) + 1) - 1;
        return blocks.SelectMany(block => block.Words.Zip(block.Documents, block.Topics)).Sum(token =>
        {
            (int word, int document, int topic) = token;
            return Math.Log((Next('d', document, topic) + prior[topic]) / (Next('l', document, 0) + prior.Sum()))
                + Math.Log((Next('w', word, topic) + wordPrior) / (Next('t', 0, topic) + (words * wordPrior)));
        });
    }
}
