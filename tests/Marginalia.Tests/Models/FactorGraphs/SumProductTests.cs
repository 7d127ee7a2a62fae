using Marginalia.Models.FactorGraphs;

namespace Marginalia.Tests.Models.FactorGraphs;

public class SumProductTests
{
    private static readonly FactorGraphGrammar TwoStates =
        TinyGrammars.Hmm([0.6, 0.4], [[0.7, 0.3], [0.4, 0.6]], [[0.9, 0.1], [0.2, 0.8]]);

    public static TheoryData<FggSolver> Solvers => [FggSolver.Newton, FggSolver.FixedPoint];

    [Theory]
    [MemberData(nameof(Solvers))]
    public void RandomGrammarsAgreeWithEnumeration(FggSolver solver) => Property.HoldsForSeeds(random =>
    {
        FactorGraphGrammar grammar = TinyGrammars.Random(random);
        Close.Equal(TinyGrammars.Enumerate(grammar, (a, b) => a + b), grammar.SumProduct(new() { Solver = solver }).Values, 1e-10, 0);
    });

    [Theory]
    [MemberData(nameof(Solvers))]
    public void GradientsAgreeWithFiniteDifferences(FggSolver solver) => Property.HoldsForSeeds(random =>
    {
        const double Step = 1e-7;
        FactorGraphGrammar grammar = TinyGrammars.Random(random);
        double logTotal = grammar.SumProduct().LogTotal;
        foreach ((string name, FggFactor gradient) in double.IsFinite(logTotal)
            ? grammar.LogGradients(options: new() { Solver = solver })
            : grammar.Factors.Take(0))
        {
            FggFactor factor = grammar.Factors[name];
            double[][] tables = [.. factor.Tables.Select(table => table.ToArray())];
            int mode = random.Next(tables.Length);
            int entry = random.Next(tables[mode].Length);
            tables[mode][entry] += Step;
            double above = grammar.WithFactor(name, FggFactor.Of([.. factor.Shape], factor.Rank, tables)).SumProduct().LogTotal;
            Close.Equal((above - logTotal) / Step, gradient.Numbers(mode)[entry], 1e-3, 1e-6);
        }
    });

    [Theory]
    [InlineData(0.3, 0.1, 0.5)]
    [InlineData(0.6, 0, 0.4)]
    [InlineData(1e-100, 0.5, 1e90)]
    public void ABranchingRuleSumsToTheLeastRoot(double branch, double pass, double leaf)
    {
        double root = Math.Sqrt(((1 - pass) * (1 - pass)) - (4 * branch * leaf));
        double sum = 2 * leaf / (1 - pass + root);
        FactorGraphGrammar grammar = TinyGrammars.Quadratic(branch, pass, leaf);
        Assert.All(Enum.GetValues<FggSolver>(), solver =>
        {
            Close.Equal(sum, grammar.SumProduct(new() { Solver = solver }).Values[0], 1e-11);
            Close.Equal(1 / (root * sum), grammar.LogGradients(options: new() { Solver = solver })["leaf"].ToArray()[0], 1e-9);
        });
    }

    [Fact]
    public void OnlyNewtonReachesTheEdgeOfDivergence()
    {
        FactorGraphGrammar critical = TinyGrammars.Quadratic(0.5, 0, 0.5);
        Close.Equal(1, critical.SumProduct().Values[0], 1e-6);
        Assert.Contains(
            "not settled",
            Assert.Throws<InputException>(() => critical.SumProduct(new() { Solver = FggSolver.FixedPoint })).Message);
    }

    [Theory]
    [InlineData(0, 1, 1)]
    [InlineData(0, 1.5, 1)]
    [InlineData(0.5, 0, 0.51)]
    [InlineData(1e200, 0, 1e200)]
    public void DivergenceIsReported(double branch, double pass, double leaf) => Assert.All(Enum.GetValues<FggSolver>(), solver =>
        Assert.Contains("'X' diverges", Assert.Throws<InputException>(() =>
            TinyGrammars.Quadratic(branch, pass, leaf).SumProduct(new() { Solver = solver })).Message));

    [Fact]
    public void AnHmmThatMayStopAnywhereDivergesUntilItIsConjoined()
    {
        Assert.Contains("diverges", Assert.Throws<InputException>(() => TwoStates.SumProduct()).Message);
        Close.Equal(0.10893, TwoStates.Conjoin(TinyGrammars.Sentence(2, 0, 1, 0)).SumProduct().Values[0], 1e-12);
    }

    [Theory]
    [MemberData(nameof(Solvers))]
    public void ALoopThatNeverEndsAddsNothing(FggSolver solver)
    {
        FactorGraphGrammar grammar = Looping([[0.5, 0.25], [0, 3]], [1, 0]);
        Close.Equal([2, 0], grammar.SumProduct(new() { Solver = solver }).Values, 1e-11, 0);
    }

    [Fact]
    public void ManySlowLoopsInARowAreNotTakenForDivergence()
    {
        const int States = 120;
        double[][] move = Tables.Fill(States, States, (i, j) => i == j ? 0.9999 : j == i + 1 ? 0.0001 : 0);
        FactorGraphGrammar grammar = Looping(move, [.. Enumerable.Repeat(0.0, States - 1), 0.0001]);
        Close.Equal(Enumerable.Repeat(1.0, States), grammar.SumProduct().Values, 1e-8, 0);
    }

    [Fact]
    public void AStateThatFallsFarBehindIsNotLost()
    {
        // Only the second state can emit the first word, and it is 1,000 times worse at each of the others.
        FactorGraphGrammar grammar = TinyGrammars.Hmm([0.5, 0.5], [[1, 0], [0, 1]], [[1, 0], [0.001, 0.999]])
            .Conjoin(TinyGrammars.Sentence(2, [1, .. new int[5000]]));
        double expected = Math.Log(0.5 * 0.999) + (5000 * Math.Log(0.001));
        Close.Equal(expected, grammar.SumProduct().Logs[0], 1e-12);
        Close.Equal(expected, grammar.BestDerivation()!.LogWeight, 1e-12);
        Close.Equal(5000 / 0.001, grammar.LogGradients()["emit"].ToArray()[2], 1e-7);
    }

    [Fact]
    public void AWeightTimesItsGradientIsItsExpectedCount() =>
        Close.Equal(0.810521, 0.6 * TwoStates.Conjoin(TinyGrammars.Sentence(2, 0, 1, 0)).LogGradients()["start"].ToArray()[0], 1e-6);

    [Fact]
    public void OneEntryOfTheStartCanBeChosen()
    {
        FactorGraphGrammar grammar = Looping([[0.5, 0], [0, 0.25]], [1, 3]);
        Close.Equal([0, 1 / 3.0], grammar.LogGradients([1])["stop"].ToArray(), 1e-12, 0);
        Close.Equal(0, grammar.BestDerivation([0])!.LogWeight, 0);
        Assert.Throws<InputException>(() => grammar.BestDerivation([2]));
    }

    [Fact]
    public void TheBestDerivationOfAnHmmIsItsViterbiPath()
    {
        FggDerivation best = TwoStates.Conjoin(TinyGrammars.Sentence(2, 0, 1)).BestDerivation()!;

        // The path 0 1 has the weight 0.1296, and the last move, which emits nothing, at best 0.6.
        Close.Equal(Math.Log(0.1296 * 0.6), best.LogWeight, 1e-12);
        Assert.Equal([0, 0, 1, 1], best.Steps.Select(step => step.Values["a"]));
    }

    [Fact]
    public void BestDerivationsAgreeWithEnumerationAndHaveTheirWeight() => Property.HoldsForSeeds(random =>
    {
        // A rule's three factors weigh up to 1.4 each, so no loop gains weight.
        FactorGraphGrammar grammar = TinyGrammars.Random(random).WithFactor("small", TinyGrammars.Number(0.36));
        FggDerivation? best = grammar.BestDerivation();
        double expected = Math.Log(TinyGrammars.Enumerate(grammar, Math.Max).Max());
        Close.Equal(expected, best?.LogWeight ?? double.NegativeInfinity, 0, 1e-11);
        Close.Equal(expected, best is null ? double.NegativeInfinity : Weigh(grammar, best, 0), 0, 1e-11);
    }, count: 40);

    [Fact]
    public void ALoopThatGainsWeightHasNoBestDerivation() =>
        Assert.Contains(
            "no best derivation", Assert.Throws<InputException>(() => TinyGrammars.Quadratic(0, 1.01, 1).BestDerivation()).Message);

    [Fact]
    public void ASumOfZeroHasNeitherGradientNorDerivation()
    {
        FactorGraphGrammar empty = TinyGrammars.Quadratic(1, 1, 0);
        Assert.Equal(double.NegativeInfinity, empty.SumProduct().LogTotal);
        Assert.Null(empty.BestDerivation());
        Assert.Contains("is zero", Assert.Throws<InputException>(() => empty.LogGradients()).Message);
    }

    [Fact]
    public void AQueryMayBeRecursive()
    {
        // The sentences that never have the second word: each step keeps 0.5 · 0.4 of the weight.
        FactorGraphGrammar query =
            new FggBuilder().Terminal("first", TinyGrammars.Vector(1, 0), "Word").Nonterminal("S").Nonterminal("Y", "State")
            .Rule("S -> Y(a)").Rule("Y(a) -> Y(b) first(w)").Rule("Y(a) ->").Build("S");
        Close.Equal(1 / 0.8, TinyGrammars.Hmm([1], [[0.5]], [[0.4, 0.6]]).Conjoin(query).SumProduct().Values[0], 1e-12);
    }

    [Fact]
    public void AQueryThatDoesNotFitIsExplained()
    {
        static string Refusal(FactorGraphGrammar query) => Assert.Throws<InputException>(() => TwoStates.Conjoin(query)).Message;

        Assert.Contains("pairs up", Refusal(TinyGrammars.Quadratic(1, 1, 1)));
        Assert.Contains("domain 'State'", Refusal(TinyGrammars.Hmm([1], [[1]], [[0.5, 0.5]])));
        Assert.Contains("weights of 'start'", Refusal(TwoStates.WithFactor("start", TinyGrammars.Vector(1, 0))));
        Assert.Contains("weights of 'is0'", Refusal(TinyGrammars.Sentence(3, 0)));
    }

    [Theory]
    [InlineData("X(a) f(a)", "is not a rule")]
    [InlineData("X(a) -> f(a", "does not fit")]
    [InlineData("X(a) -> g(a)", "'g' is not declared")]
    [InlineData("f(a) -> X(a)", "is a terminal")]
    [InlineData("X(a) -> f(a)", "has the type (E)")]
    public void ABadRuleIsExplained(string rule, string problem) => Assert.Contains(
        problem, Assert.Throws<InputException>(() =>
            new FggBuilder().Nonterminal("X", "D").Terminal("f", null, "E").Rule(rule)).Message);

    private static FactorGraphGrammar Looping(double[][] move, double[] stop) => new FggBuilder().Domain("D", stop.Length)
        .Terminal("move", TinyGrammars.Table(move), "D", "D").Terminal("stop", TinyGrammars.Vector(stop), "D").Nonterminal("X", "D")
        .Rule("X(a) -> move(a, b) X(b)").Rule("X(a) -> stop(a)").Build("X");

    /// <summary>Multiplies a derivation's factors, and checks that each child fits its edge.</summary>
    private static double Weigh(FactorGraphGrammar grammar, FggDerivation derivation, int place)
    {
        FggStep step = derivation.Steps[place];
        FggRule rule = grammar.Rules[step.Rule];
        static int[] ValuesOf(FggStep step, FggRule rule, int[] nodes) =>
            [.. nodes.Select(node => step.Values[rule.NameOf(node)])];

        foreach ((FggEdge edge, int index) in rule.Edges.Where(edge => !grammar.Labels[edge.Label].IsTerminal).Zip(step.Children))
        {
            FggStep child = derivation.Steps[index];
            Assert.Equal(edge.Label, child.Nonterminal);
            Assert.Equal(
                ValuesOf(step, rule, edge.Nodes),
                ValuesOf(child, grammar.Rules[child.Rule], grammar.Rules[child.Rule].Externals));
        }

        return step.Children.Sum(child => Weigh(grammar, derivation, child))
            + rule.Edges.Where(edge => grammar.Labels[edge.Label].IsTerminal)
                .Sum(edge => Math.Log(grammar.Factors[edge.Label].ToArray()[
                ValuesOf(step, rule, edge.Nodes).Aggregate(0, (index, value) => (index * grammar.SizeOf("D")) + value)]));
    }
}
