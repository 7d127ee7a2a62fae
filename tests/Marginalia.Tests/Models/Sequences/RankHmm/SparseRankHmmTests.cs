using Marginalia.Inference.Steering;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Sequences;

public class SparseRankHmmTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(0.6)]
    public void LikelihoodsMatchTheDenseOracle(double zeros) => Property.HoldsForSeeds(random =>
    {
        SparseHmm sparse = SparseHmm.Random(random, random.Next(1, 40), 6, random.Next(1, 5), zeros);
        int[][] sentences = [.. Enumerable.Range(0, 50).Select(_ => Tables.Sentence(random, random.Next(1, 9), 6))];
        double[] expected = [.. sentences.Select(sparse.Dense.LogLikelihood)];
        RankHmm model = sparse.Load();
        Corpus corpus = Tables.Sentences(sentences);
        Close.Equal(expected, model.Score(corpus).LogLikelihoods.Cast<double>(), 1e-5, 1e-6);
        Close.Equal(expected, model.Surprisals(corpus).Select(words => -words.Sum()), 1e-5, 1e-6);
        Close.Equal(expected, model.ToHmm().Score(SequenceData.FromCorpus(corpus)).LogLikelihoods.Cast<double>(), 1e-5, 1e-6);
    }, count: 6);

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void PosteriorsMatchEnumeration(double zeros) => Property.HoldsForSeeds(random =>
    {
        SparseHmm sparse = SparseHmm.Random(random, 3, 3, 2, zeros);
        int[][] sentences = [.. Enumerable.Range(1, 4).Select(length => Tables.Sentence(random, length, 3))];
        IReadOnlyList<double[][]> posteriors = sparse.Load().Posteriors(Tables.Sentences(sentences));
        Assert.All(sentences.Index(), each =>
            Close.Equal(sparse.Dense.Posteriors(each.Item, HiddenVariable.Rank), posteriors[each.Index], 1e-5, 1e-7));
    }, count: 4);

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void ChainQueriesMatchThoseOfTheDenseTables(double zeros) => Property.HoldsForSeeds(random =>
    {
        // So many states that the best path stops short of working out every row.
        SparseHmm tables = SparseHmm.Random(random, random.Next(130, 160), 5, 3, zeros);
        (Hmm sparse, Hmm dense) = (tables.Load("w4").ToHmm(), tables.Dense.Load("w4").ToHmm());
        var data = SequenceData.FromCorpus(Tables.Sentences(Tables.Sentence(random, 9, 4), Tables.Sentence(random, 3, 4)));
        Assert.Equal(dense.Decode(data), sparse.Decode(data));
        Close.Equal(
            dense.BestPaths(data, 5)[0].Select(path => path.LogProbability),
            sparse.BestPaths(data, 5)[0].Select(path => path.LogProbability),
            1e-6,
            0);
        Close.Equal(dense.Entropies(data).Cast<double>(), sparse.Entropies(data).Cast<double>(), 1e-5, 0);
        Close.Equal(dense.Posteriors(data)[0], sparse.Posteriors(data)[0], 1e-4, 1e-12);
        Close.Equal(dense.Table("transition"), sparse.Table("transition"), 1e-5, 0);
        Close.Equal(dense.Table("emission"), sparse.Table("emission"), 1e-5, 0);

        (ChainFilter expected, ChainFilter filter) = (dense.CreateFilter(), sparse.CreateFilter());
        foreach (string? word in new[] { "w1", null, "w3" })
        {
            Close.Equal(expected.Observe(word), filter.Observe(word), 1e-4, 0);
            Close.Equal(expected.PredictSymbols(), filter.PredictSymbols(), 1e-5, 0);
        }
    }, count: 2);

    [Fact]
    public void TheOperationsOfSteeringMatchThoseOfTheDenseTables()
    {
        var random = new Random(1);
        SparseHmm tables = SparseHmm.Random(random, 21, 7);
        Matrix<double> vectors = Tables.ToMatrix<double>(Tables.Distributions(random, 19, 21));
        double[][] Results(IWordChain chain)
        {
            Matrix<double> results = Matrix.Zeros<double>(19 + 1 + 3, 21);
            chain.Backward(vectors, results.SliceRows(0, 19));
            chain.Forward(vectors.SliceRows(0, 1), results.SliceRows(19, 1));
            chain.AddClassMasses([0, 2, -1, 1, 0, 2, 2], results.SliceRows(20, 3));
            var sums = new WordSums(vectors, [6, 0, 3], [4, 0, 18], new double[3], new double[3]);
            chain.Weigh(sums, 3);
            return [.. results.ToRows(), sums.Weighted, sums.Plain];
        }

        Close.Equal(Results(tables.Dense.Load().WordChain), Results(tables.Load().WordChain), 1e-5, 0);
        Close.Equal(Results(tables.Dense.Load().WordChain), Results(tables.Load().ToHmm().WordChain!), 1e-5, 0);
    }

    [Fact]
    public void SamplesHaveTheirProbabilities()
    {
        SparseHmm tables = SparseHmm.Random(new Random(2), 5, 2);
        string[] drawn = [.. tables.Load().Sample(4000, new() { MaxLength = 3 }).Select(words => string.Join(' ', words))];
        Assert.All(Enumerable.Range(0, 8), bits =>
        {
            int[] words = [bits & 1, (bits >> 1) & 1, bits >> 2];
            int count = drawn.Count(text => text == string.Join(' ', words.Select(word => $"w{word}")));
            Close.Frequency(Math.Exp(tables.Dense.LogLikelihood(words)), count, drawn.Length);
        });
    }

    [Fact]
    public void ItSavesAndExportsWholeAndSoDoesItsChain()
    {
        using var files = new TestFiles();
        RankHmm model = SparseHmm.Random(new Random(3), 9, 4).Load("w3");
        Corpus corpus = Tables.Sentences([0, 2, 1]);
        model.Save(files.PathOf("first"));
        Model.Load(files.PathOf("first")).Export(files.PathOf("tables.json"));
        Model.Load(files.PathOf("tables.json")).Save(files.PathOf("again"));
        Assert.Equal(File.ReadAllBytes(files.PathOf("first")), File.ReadAllBytes(files.PathOf("again")));
        Assert.Contains("\"format_version\":\"2\"", File.ReadAllText(files.PathOf("first")), StringComparison.Ordinal);

        model.ToHmm().Save(files.PathOf("chain"));
        Hmm chain = Model.Load<Hmm>(files.PathOf("chain"));
        var data = SequenceData.FromCorpus(corpus);
        Close.Equal(model.Score(corpus).LogLikelihood, chain.Score(data).LogLikelihood, 1e-6);
        Hmm refitted = Hmm.Train(data, new() { Initial = chain, Epochs = 2 }).Model;
        Assert.True(refitted.Score(data).LogLikelihood > chain.Score(data).LogLikelihood);
    }

    [Theory]
    [InlineData("transition_columns", 0, 9, "must rise and lie from 0 to 3")]
    [InlineData("transition_columns", 0, 0.5, "Give whole numbers")]
    [InlineData("transition_starts", 1, 99, "out of order")]
    [InlineData("transition_starts", 0, 1, "out of order")]
    [InlineData("emission_starts", 5, 99, "as long as 'emission_starts' says")]
    [InlineData("emission_values", 0, -0.1, "negative")]
    [InlineData("emission_values", 0, 2, "has no distribution in 'emission'")]
    public void BrokenTablesAreRefused(string table, int place, double value, string problem)
    {
        Dictionary<string, object?> tables = SparseHmm.Random(new Random(4), 4, 5).ToJson();
        double[] numbers =
            [.. ((System.Collections.IEnumerable)tables[table]!).Cast<IConvertible>().Select(n => n.ToDouble(null))];
        numbers[place] = value;
        tables[table] = numbers;
        Assert.Contains(
            problem, Assert.Throws<InputException>(() => Tables.Load<RankHmm>(tables)).Message, StringComparison.Ordinal);
    }
}
