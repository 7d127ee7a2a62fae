using Marginalia.Neural;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Sequences;

public class BlockHmmTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void QueriesMatchTheDenseExpansion(bool isPartition) => Property.HoldsForSeeds(random =>
    {
        (BlockHmm model, EnumeratedChain oracle) = Random(random, isPartition);
        int[][] sentences = [.. new[] { 3, 4, 1, 2 }.Select(length => Tables.Sentence(random, length, 5))];
        Corpus corpus = Tables.Sentences(sentences);
        for (int item = 0; item < sentences.Length; item++)
        {
            var paths = oracle.Paths(sentences[item]);
            double total = paths.Sum(path => path.Probability);
            double[][] posteriors = Tables.Fill(sentences[item].Length, oracle.States, (step, state) =>
                paths.Where(path => path.States[step] == state).Sum(path => path.Probability / total));
            Close.Equal(Math.Log(total), model.Score(corpus).LogLikelihoods[item]!.Value, 1e-5, 1e-6);
            Close.Equal(Math.Log(total), model.ToHmm().Score(corpus).LogLikelihoods[item]!.Value, 1e-5, 1e-6);
            Close.Equal(posteriors, model.Posteriors(corpus)[item], 0, 1e-5);
            Assert.Equal(posteriors.Select(row => Array.IndexOf(row, row.Max())), model.Decode(corpus)[item]);
        }
    }, count: 6);

    [Fact]
    public void SamplesFollowTheModel()
    {
        const int Draws = 10_000;
        (BlockHmm model, EnumeratedChain oracle) = Random(new Random(1), isPartition: true);
        string[] samples = [.. model.Sample(Draws, new SampleOptions { MaxLength = 2 }).Select(words => string.Concat(words))];
        Assert.All(Enumerable.Range(0, 25), pair => Close.Frequency(
            oracle.Probability([pair / 5, pair % 5]), samples.Count(sample => sample == $"w{pair / 5}w{pair % 5}"), Draws));
    }

    [Fact]
    public void EachMergeOfBrownClusteringKeepsTheMostMutualInformation() => Property.HoldsForSeeds(random =>
    {
        const int Classes = 4;
        int[][] text =
            [.. Enumerable.Range(0, 60).Select(_ => Tables.Sentence(random, 8, 200).Select(id => (int)Math.Sqrt(id)).ToArray())];
        Corpus corpus = Tables.Sentences(text);
        string[] tokens = [.. text.SelectMany(words => words).Select(id => $"w{id}")];
        var pairs =
            text.SelectMany(words => words.Zip(words.Skip(1))).Select(pair => ($"w{pair.First}", $"w{pair.Second}")).ToList();

        // Liang's quality: over the pairs whose words have both entered, with each class's whole count.
        double Quality(List<string[]> classes) =>
            (from a in classes
             from b in classes
             let count = pairs.Count(pair => a.Contains(pair.Item1) && b.Contains(pair.Item2))
             where count > 0
             select count * Math.Log((double)count / tokens.Count(a.Contains) / tokens.Count(b.Contains))).Sum();
        List<string[]> expected = [];
        foreach ((string word, _) in tokens.CountBy(word => word).OrderByDescending(word => word.Value)
            .ThenBy(word => word.Key, StringComparer.Ordinal))
        {
            expected.Add([word]);
            expected = expected.Count <= Classes ? expected : expected
                .SelectMany((a, place) => expected.Take(place).Select(b => expected.Except([a, b]).Append([.. a, .. b]).ToList()))
                .MaxBy(Quality)!;
        }

        IReadOnlyList<WordCluster> found = WordClusters.Find(corpus, new WordClusterOptions { Classes = Classes });
        Assert.Equal(
            expected.Select(words => string.Join(' ', words.Order())).Order(),
            found.Select(cluster => string.Join(' ', cluster.Words.Order())).Order());
        Close.Equal(1, found.Sum(cluster => Math.ScaleB(1, -cluster.Path.Length)), 0);
    }, count: 4);

    [Fact]
    public void TheToolClustersWordsAndKeepsThemAsText()
    {
        using var files = new TestFiles();
        string text = files.Write("text.txt", "the cat runs\nthe =dog runs\na cat sits\na =dog sits\nthe cat sits\n");
        string[][] lines = [.. ToolRun.Of("cluster-words", text, "--classes", "3").Lines.Select(line => line.Split('\t'))];
        Assert.Equal(
            ["cat =dog", "sits runs", "the a"], lines.GroupBy(line => line[0], line => line[1])
                .Select(words => string.Join(' ', words)).Order());
        ToolRun.Json("cluster-words", text, "--out", files.PathOf("classes.csv"));
        Assert.DoesNotContain(",=dog", File.ReadAllText(files.PathOf("classes.csv")));
        Assert.Contains("no words", ToolRun.Of("cluster-words", files.Write("empty.txt", "\n")).Error);
    }

    private static (BlockHmm, EnumeratedChain) Random(Random random, bool isPartition)
    {
        int[] blockOfWord = [0, 1, 2, 1, 0];
        int[][] statesOfWord = isPartition
            ? [.. blockOfWord.Select(block => new[] { 2 * block, (2 * block) + 1 })]
            : [[0, 5], [3, 1], [2, 4], [1, 5], [4, 0]];
        double[][] Vectors() => Tables.Fill(6, 3, (_, _) => (float)(3 * (random.NextDouble() - 0.5)));
        (double[][] leaving, double[][] entering) = (Vectors(), Vectors());
        double[][] emission =
            [.. Tables.Fill(6, 5, (state, word) => statesOfWord[word].Contains(state) ? 0.1 + random.NextDouble() : 0)
            .Select(Tables.Normalise)];
        var oracle = new EnumeratedChain(
            Tables.Distributions(random, 1, 6)[0],
            [.. Tables.Multiply(leaving, Tables.Transpose(entering)).Select(row => Tables.Normalise([.. row.Select(Math.Exp)]))],
            emission);
        BlockHmm model = Tables.Load<BlockHmm>(new
        {
            kind = "block-hmm",
            vocabulary = Tables.Words(5),
            start = oracle.Start,
            leaving,
            entering,
            emission = Tables.Fill(5, 2, (word, place) => emission[statesOfWord[word][place]][word]),
            word_blocks = isPartition ? blockOfWord : null,
            word_states = isPartition ? null : statesOfWord,
        });
        return (model, oracle);
    }
}
