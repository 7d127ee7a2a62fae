namespace Marginalia.Tests.Models.FactorGraphs;

public class RankSpaceTests
{
    private const int Words = 4;

    [Fact]
    public void AnyBFggKeepsItsSumProduct() => Property.HoldsForSeeds(random =>
    {
        FactorGraphGrammar grammar = TinyGrammars.Random(random, isB: true);
        RankSpaceResult result = grammar.ToRankSpace();
        Assert.Equal(0, result.Error);
        Close.Equal(TinyGrammars.Enumerate(grammar, (a, b) => a + b), result.Grammar.SumProduct().Values, 1e-10, 0);
    }, count: 60);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnHmmEqualsTheTunedEngine(bool asCpForm) => Property.HoldsForSeeds(random =>
    {
        const int States = 7;
        const int Rank = 3;
        double[] start = Tables.Distributions(random, 1, States)[0];
        double[][] toRank = Tables.Distributions(random, States, Rank);
        double[][] toState = Tables.Distributions(random, Rank, States);
        double[][] emission = Tables.Distributions(random, Rank, Words);
        TextModel engine = Tables.Load<TextModel>(new
        {
            kind = "rank-hmm",
            vocabulary = Tables.Words(Words),
            start,
            state_to_rank = toRank,
            rank_to_state = toState,
            emission,
        });

        // The same model, with its rank hidden in a CP form or spelled out as a node.
        FggBuilder model = TinyGrammars.Chain(start, Words)
            .Terminal("step", FggFactor.FromCp(Tables.Transpose(toRank), toState, emission), "State", "State", "Word")
            .Domain("Q", Rank).Terminal("draw", TinyGrammars.Table(toRank), "State", "Q")
            .Terminal("enter", TinyGrammars.Table(toState), "Q", "State").Terminal("emit", TinyGrammars.Table(emission), "Q", "Word");
        int[] words = Tables.Sentence(random, 30, Words);
        FactorGraphGrammar grammar = asCpForm
            ? model.Rule("X(a) -> step(a, b, w) X(b)").Build("S").Conjoin(TinyGrammars.Sentence(Words, words))
            : Unroll(model, words);

        RankSpaceResult result = grammar.ToRankSpace();
        Close.Equal(engine.Score(Tables.Sentences(words)).LogLikelihood, result.Grammar.SumProduct().LogTotal, 1e-6);
        Close.Equal(grammar.SumProduct().LogTotal, result.Grammar.SumProduct().LogTotal, 1e-12);
        AssertInRankSpace(result, Rank, squareFactors: 1);
    }, count: 3);

    [Fact]
    public void APcfgEqualsTheTunedEngine() => Property.HoldsForSeeds(random =>
    {
        DensePcfg tables = DensePcfg.Random(random, nonterminals: 4, preterminals: 5, rank: 3, Words);
        int[] words = Tables.Sentence(random, 7, Words);
        RankSpaceResult result = Pcfg(tables).Conjoin(TinyGrammars.Spans(Words, words)).ToRankSpace();
        Close.Equal(tables.Load().Score(Tables.Sentences(words)).LogLikelihood, result.Grammar.SumProduct().LogTotal, 1e-6);
        AssertInRankSpace(result, rank: 3, squareFactors: 2);
    }, count: 3);

    [Fact]
    public void AFullTableOfLowRankIsFittedOnceForAllItsRules()
    {
        var random = new Random(1);
        FactorGraphGrammar model = Pcfg(DensePcfg.Random(random, nonterminals: 4, preterminals: 5, rank: 3, Words));
        FggFactor binary = model.Factors["binary"];
        FactorGraphGrammar grammar = model.WithFactor("binary", FggFactor.FromTable(binary.Shape, binary.ToArray()))
            .Conjoin(TinyGrammars.Spans(Words, Tables.Sentence(random, 5, Words)));
        RankSpaceResult result = grammar.ToRankSpace(new CpOptions { Rank = 3 });
        Assert.InRange(result.Error, 0, 1e-9);
        Close.Equal(grammar.SumProduct().LogTotal, result.Grammar.SumProduct().LogTotal, 1e-7);
        AssertInRankSpace(result, rank: 3, squareFactors: 2);
        Assert.InRange(grammar.ToRankSpace(new CpOptions { Rank = 1 }).Error, 0.01, 1);
    }

    [Theory]
    [InlineData("Pair(a, b) -> f(a, b)", "has 2 external nodes")]
    [InlineData("Loose -> f(a, b)", "has 0 external nodes")]
    [InlineData("X(a) -> f(a, b) Pair(b, c)", "uses 'Pair', which has 2 nodes")]
    [InlineData("X(a) -> f(a, b) X(a)", "attaches the nonterminal 'X' to its external node")]
    public void AGrammarThatIsNoBFggIsRefusedWithTheReason(string rule, string reason)
    {
        FactorGraphGrammar grammar = new FggBuilder().Terminal("f", null, "D", "D")
            .Nonterminal("X", "D").Nonterminal("Pair", "D", "D").Nonterminal("Loose").Rule("X(a) ->").Rule(rule).Build("X");
        string message = Assert.Throws<InputException>(() => grammar.ToRankSpace()).Message;
        Assert.Contains("no B-FGG: rule 1", message);
        Assert.Contains(reason, message);
    }

    [Fact]
    public void TheReportedErrorIsTheTrueOne() => Property.HoldsForSeeds(random =>
    {
        int[] shape = [.. Enumerable.Range(0, random.Next(1, 5)).Select(_ => random.Next(2, 5))];
        double[] table = [.. TinyGrammars.Assignments(shape).Select(_ => 1e50 * Math.Max(0, random.NextDouble() - 0.2))];
        CpFit fit = FggFactor.FromTable(shape, table).Decompose(new CpOptions { Rank = random.Next(1, 4), MaxSteps = 20 });
        double[][][] modes = fit.Factor.ToModes();
        Assert.All(modes.SelectMany(mode => mode).SelectMany(row => row), weight => Assert.True(weight >= 0));
        double squares = TinyGrammars.Assignments(shape)
            .Select(values => Enumerable.Range(0, fit.Factor.Rank!.Value)
                .Sum(rank => modes.Zip(values).Aggregate(1.0, (product, axis) => product * axis.First[rank][axis.Second])))
            .Zip(table, (fitted, wanted) => (fitted - wanted) * (fitted - wanted))
            .Sum();
        Close.Equal(Math.Sqrt(squares / Math.Max(1, table.Sum(weight => weight * weight))), fit.Error, 1e-9, 1e-12);
    });

    [Fact]
    public void TheBestSingleRankOfADiagonalKeepsItsLargestEntry()
    {
        CpFit fit = TinyGrammars.Table([4, 0], [0, 3]).Decompose(new CpOptions { Rank = 1 });
        Close.Equal(0.6, fit.Error, 1e-6);
        Close.Equal([4, 0, 0, 0], fit.Factor.ToArray(), 0, 0.01);
    }

    private static FactorGraphGrammar Unroll(FggBuilder model, int[] words)
    {
        foreach ((int word, double[] unit) in DensePcfg.Identity(Words).Index())
        {
            model.Terminal($"is{word}", TinyGrammars.Vector(unit), "Word");
        }

        string next = "X";
        for (int place = words.Length - 1; place >= 0; next = $"X{place--}")
        {
            model.Nonterminal($"X{place}", "State")
                .Rule($"X{place}(a) -> draw(a, q) emit(q, w) is{words[place]}(w) enter(q, b) {next}(b)");
        }

        // The first rule is the start's.
        model.Rules.RemoveAt(0);
        return model.Rule("S -> start(a) X0(a)").Build("S");
    }

    /// <summary>Nonterminals and preterminals share one domain, with zeros where a table does not apply.</summary>
    private static FactorGraphGrammar Pcfg(DensePcfg tables)
    {
        int phrases = tables.Nonterminals;
        double[][] parent =
            Tables.Fill(tables.Left.Length, tables.Symbols, (rank, a) => a < phrases ? tables.Parent[a][rank] : 0);
        double[][] emit = Tables.Fill(tables.Symbols, Words, (a, word) => a < phrases ? 0 : tables.Emission[a - phrases][word]);
        return new FggBuilder().Domain("State", tables.Symbols).Domain("Word", Words)
            .Terminal("root", TinyGrammars.Vector([.. tables.Root, .. new double[tables.Symbols - phrases]]), "State")
            .Terminal("binary", FggFactor.FromCp(parent, tables.Left, tables.Right), "State", "State", "State")
            .Terminal("emit", TinyGrammars.Table(emit), "State", "Word").Nonterminal("S").Nonterminal("X", "State")
            .Rule("S -> root(a) X(a)").Rule("X(a) -> binary(a, b, c) X(b) X(c)").Rule("X(a) -> emit(a, w)")
            .Build("S");
    }

    /// <summary>No state is left, and there are only as many rank × rank matrices as in the paper.</summary>
    private static void AssertInRankSpace(RankSpaceResult result, int rank, int squareFactors)
    {
        Assert.Equal([1, rank], result.Grammar.Domains.Values.Select(domain => domain.Size).Order());
        Assert.Equal(squareFactors, result.Grammar.Factors.Values.Count(factor => factor.Shape.SequenceEqual([rank, rank])));
    }
}
