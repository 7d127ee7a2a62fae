namespace Marginalia.Tests.Models.Grammars;

public class JointPcfgTests
{
    [Theory]
    [InlineData(false, 0)]
    [InlineData(false, 0.7)]
    [InlineData(true, 0)]
    [InlineData(true, 0.7)]
    public void QueriesMatchEnumeration(bool isLowRank, double zeros) => Property.HoldsForSeeds(random =>
    {
        (JointPcfg model, DensePcfg oracle) = Random(random, 3, 2, isLowRank, zeros);
        int[][] sentences = [.. new[] { 3, 6, 2, 5 }.Select(length => Tables.Sentence(random, length, 3))];
        Corpus corpus = Tables.Sentences(sentences);
        Close.Equal(sentences.Select(oracle.LogLikelihood), model.Score(corpus).LogLikelihoods.Cast<double>(), 1e-5, 1e-6);
        foreach ((int item, int[] words) in sentences.Index()
            .Where(sentence => double.IsFinite(oracle.LogLikelihood(sentence.Item))))
        {
            Tree tree = model.ParseAll(corpus)[item]!;
            PcfgTests.CheckSpans(oracle, words, model.SpanMarginals(corpus)[item]!, tree);
            PcfgTests.CheckLabels(oracle, words, tree, 0);
        }
    }, count: 3);

    [Fact]
    public void ManySymbolsAndManyWordsMatchTheOracle()
    {
        var random = new Random(1);
        (JointPcfg model, DensePcfg oracle) = Random(random, 17, 3, isLowRank: true, zeros: 0);
        int[] words = Tables.Sentence(random, 30, 3);
        Close.Equal(oracle.LogLikelihood(words), model.Score(Tables.Sentences(words)).LogLikelihood, 1e-5);
        Close.Equal(59, model.SpanMarginals(Tables.Sentences(words))[0]!.Cast<double>().Sum(), 1e-5);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheViterbiTreeIsTheLikeliestDerivation(bool isLowRank) => Property.HoldsForSeeds(random =>
    {
        (JointPcfg model, DensePcfg oracle) = Random(random, 2, 2, isLowRank, zeros: 0);
        int[] words = Tables.Sentence(random, 4, 3);
        IEnumerable<(string Tree, int Symbol, double Weight)> Derivations(int start, int end) => end - start == 1
            ? Enumerable.Range(0, 2).Select(tag => ($"(T{tag} w{words[start]})", 2 + tag, oracle.Emission[tag][words[start]]))
            : from split in Enumerable.Range(start + 1, end - start - 1)
              from left in Derivations(start, split)
              from right in Derivations(split, end)
              from parent in Enumerable.Range(0, 2)
              let rule = oracle.Parent[parent][(left.Symbol * 4) + right.Symbol]
              select ($"(NT{parent} {left.Tree} {right.Tree})", parent, rule * left.Weight * right.Weight);
        Dictionary<string, double> all =
            Derivations(0, 4).ToDictionary(way => way.Tree, way => way.Weight * oracle.Root[way.Symbol]);
        Close.Equal(all.Values.Max(), all[model.ParseViterbi(Tables.Sentences(words))[0]!.ToString()], 1e-5);
    }, count: 10);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SamplesFollowTheModel(bool isLowRank)
    {
        const int Draws = 10_000;
        (JointPcfg model, DensePcfg oracle) = Random(new Random(2), 2, 2, isLowRank, zeros: 0);
        double[] masses = [.. Enumerable.Range(2, 3).Select(length => Enumerable.Range(0, (int)Math.Pow(3, length)).Sum(code =>
            Math.Exp(
                oracle.LogLikelihood([.. Enumerable.Range(0, length).Select(place => code / (int)Math.Pow(3, place) % 3)]))))];
        int[] lengths = [.. model.Sample(Draws, new SampleOptions { MaxLength = 4 }).Select(words => words.Count)];
        Assert.All(
            [2, 3, 4],
            length => Close.Frequency(masses[length - 2] / masses.Sum(), lengths.Count(drawn => drawn == length), Draws));
    }

    private static (JointPcfg, DensePcfg) Random(Random random, int nonterminals, int preterminals, bool isLowRank, double zeros)
    {
        int symbols = nonterminals + preterminals;
        bool IsOfPhrases(int pair) => pair / symbols < nonterminals && pair % symbols < nonterminals;
        double[][] pairs = Tables.Distributions(random, 2, nonterminals * nonterminals, zeros);
        double[][] shares = [.. Tables.Distributions(random, nonterminals, 2 + (symbols * symbols), zeros)
            .Select(row => Tables.Normalise(
                [.. row.Select((share, place) => place >= 2 && IsOfPhrases(place - 2) ? 0 : share + (place == 0 ? 0.1 : 0))]))];
        double[][] parent = [.. shares.Select(row => row[..2])];
        double[][] product = Tables.Multiply(parent, pairs);
        DensePcfg oracle = DensePcfg.OfRules(
            Tables.Distributions(random, 1, nonterminals)[0],
            Tables.Fill(nonterminals, symbols * symbols, (symbol, pair) =>
                IsOfPhrases(pair)
                    ? product[symbol][(pair / symbols * nonterminals) + (pair % symbols)]
                    : shares[symbol][2 + pair]),
            Tables.Distributions(random, preterminals, 3));
        JointPcfg model = Tables.Load<JointPcfg>(new
        {
            kind = isLowRank ? "lowrank-pcfg" : "neural-pcfg",
            vocabulary = Tables.Words(3),
            root = oracle.Root,
            rules = isLowRank ? shares.Select(row => row[2..]) : oracle.Parent,
            parent,
            pairs,
            emission = oracle.Emission,
        });
        return (model, oracle);
    }
}
