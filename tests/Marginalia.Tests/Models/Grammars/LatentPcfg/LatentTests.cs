using Marginalia.Benchmarks.Synthetic;
using Marginalia.Distributions.Conjugate;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Grammars;

public class LatentTests
{
    private static readonly Treebank Recursive = SyntheticGrammars.Trees(SyntheticGrammars.TwoStates, 60, 1);
    private static readonly TrainingTrees Data = TrainingTrees.Of(Recursive, new LatentPcfgOptions()).Data;
    private static readonly TensorLayout Layout = LatentTables.Layout(Data, 3, copies: 1);
    private static readonly HdpSettings Settings = new(1.5, 0.7, [.. Data.Counts.Select(_ => 0.4)], 2);

    [Theory]
    [InlineData("em")]
    [InlineData("vb")]
    [InlineData("hdp")]
    [InlineData("partitioned induction")]
    [InlineData("shared induction")]
    public void TheObjectiveNeverFalls(string method)
    {
        LatentTask task = method switch
        {
            "em" => TaskOf(new SmoothedFrequencies(Layout, 0)),
            "vb" => TaskOf(new FlatPrior(Layout, 0.2)),
            "hdp" => TaskOf(new HdpPrior(Layout, Settings)),
            _ =>
                new HdpInduction(Recursive.Sentences(), new() { Nonterminals = 3, Preterminals = method[0] == 's' ? 0 : 3 }).Task,
        };
        Iteration last = task.Start(new RandomStream(1)).Improve();
        double first = last.Objective;
        for (int step = 0; step < 25; step++)
        {
            Iteration next = last.Next.Improve();
            Assert.True(next.Objective >= last.Objective - 1e-7, $"Step {step}: {last.Objective} to {next.Objective}");
            last = next;
        }

        Assert.True(last.Objective > first + 1);
    }

    [Fact]
    public void WithOneStateTheBoundIsTheExactEvidence()
    {
        const double Prior = 0.3;
        LatentTask task = TaskOf(new FlatPrior(LatentTables.Layout(Data, 1, copies: 1), Prior));
        static double LogGamma(double x) => MathNet.Numerics.SpecialFunctions.GammaLn(x);
        double evidence =
            Data.Rules.Grammar.ByParent.Sum(rules => rules.Sum(rule => LogGamma(Data.Counts[rule] + Prior) - LogGamma(Prior))
            + LogGamma(Prior * rules.Length) - LogGamma(rules.Sum(rule => Data.Counts[rule] + Prior)));
        Close.Equal(evidence, task.Start(new RandomStream(1)).Improve().Next.Improve().Objective, 1e-10);
    }

    [Theory]
    [InlineData(20, 20, 0.494)]
    [InlineData(0.5, 0.2, 0.468)]
    public void MeanFieldWeightsAreThoseOfThePapersExample(double first, double second, double weight)
    {
        double[] logs = new double[2];
        DirichletRow.ExpectedLogs([first, second], [1, 1], logs);
        Assert.Equal(weight, Math.Exp(logs[0]), 3);
    }

    [Fact]
    public void TheSticksGradientEqualsFiniteDifferences()
    {
        const double Step = 1e-6;
        double[][] sticks = [[1], [0.5, 0.3, 0.2], [0.1, 0.6, 0.3]];
        var objective = new StickObjective(
            Layout, TaskOf(new HdpPrior(Layout, Settings)).Start(new RandomStream(1)).Counts, sticks, Settings);
        double[][] gradient = Array.ConvertAll(sticks, stick => new double[stick.Length]);
        double value = objective.Value(sticks, gradient);
        foreach ((int symbol, int state) in
            from symbol in Enumerable.Range(1, 2) from state in Enumerable.Range(0, 3) select (symbol, state))
        {
            double At(double shift) => objective.Value(
                [.. sticks.Select(
                    (stick, s) => stick.Select((weight, z) => (s, z) == (symbol, state) ? weight + shift : weight).ToArray())]);
            Close.Equal((At(Step) - At(-Step)) / (2 * Step), gradient[symbol][state], 1e-6, 1e-6);
        }

        Assert.True(objective.Value(objective.Improve(sticks)) > value);

        // Two Beta(1, 1.5) breaks, of a half and of 0.6, with the Jacobian 1 / 0.5.
        Close.Equal(Math.Log(1.5 * Math.Sqrt(0.5) * 1.5 * Math.Sqrt(0.4) / 0.5), objective.LogPrior([sticks[1]]), 1e-12);
    }

    [Fact]
    public void TheHdpKeepsFourOfTenStatesWhereEmKeepsAll()
    {
        Treebank trees = SyntheticGrammars.Trees(SyntheticGrammars.Pairs, 600, 1);
        var options = new LatentPcfgOptions { States = 10, Epochs = 100 };
        LatentPcfgOptions hdp = options with { Method = TrainingMethod.Hdp, Prior = 1, Restarts = 8 };
        Assert.Equal(4, LatentPcfg.Train(trees, hdp).Model.StatesInUse["X"]);
        Assert.Equal(10, LatentPcfg.Train(trees, options with { Smoothing = 0 }).Model.StatesInUse["X"]);
    }

    [Fact]
    public void InductionFindsASmallGrammarThatFitsNearlyAsWellAsTheTruth()
    {
        Corpus strings = SyntheticGrammars.Trees(SyntheticGrammars.English, 200, 1).Sentences();
        HdpPcfg model = HdpPcfg.Train(strings, new HdpPcfgOptions { Restarts = 2 }).Model;
        Assert.InRange(model.SymbolsInUse.Count, 8, 16);
        Assert.InRange(model.Score(strings).Perplexity / SyntheticGrammars.English.Score(strings).Perplexity, 0.95, 1.1);
        Assert.Null(model.Evaluate(SyntheticGrammars.Trees(SyntheticGrammars.English, 5, 2)).Labelled);
    }

    [Theory]
    [InlineData(TrainingMethod.Em)]
    [InlineData(TrainingMethod.Variational)]
    [InlineData(TrainingMethod.Collapsed)]
    [InlineData(TrainingMethod.Spectral)]
    [InlineData(TrainingMethod.Hdp)]
    public void EveryMethodLearnsTheHiddenAgreement(TrainingMethod method)
    {
        // The truth has a perplexity of 8, and the plain grammar of 16.
        Treebank trees = SyntheticGrammars.Trees(SyntheticGrammars.Pairs, 2000, 1);
        LatentPcfg model = LatentPcfg.Train(trees, new() { Method = method, States = 8 }).Model;
        Assert.InRange(model.Score(SyntheticGrammars.Trees(SyntheticGrammars.Pairs, 200, 2).Sentences()).Perplexity, 7.5, 9.5);
    }

    [Fact]
    public void SpectralLearningWithPopulationMomentsIsExact()
    {
        // These counts are exactly those of two equally likely states, each of which draws its two words independently.
        int[][] first = [[3, 1, 1], [1, 1, 3]];
        int[][] second = [[1, 2, 2], [3, 1, 1]];
        (string Tree, int Count)[] table =
        [
            .. from x in Enumerable.Range(0, 3)
               from y in Enumerable.Range(0, 3)
               select ($"(S (X x{x}) (Y y{y}))", (first[0][x] * second[0][y]) + (first[1][x] * second[1][y])),
        ];
        Treebank trees = Treebank.Parse(string.Concat(table.SelectMany(cell => Enumerable.Repeat(cell.Tree, cell.Count))));
        LatentPcfg model = LatentPcfg.Train(trees, new() { Method = TrainingMethod.Spectral, States = 5, Smoothing = 0 }).Model;
        Assert.Equal(2, model.StatesInUse["X"]);
        Assert.All(table, cell => Close.Equal(
            cell.Count / 50.0, SyntheticGrammars.Probability(model, Treebank.Parse(cell.Tree).Trees[0]), 1e-8));
        Assert.Throws<InputException>(() => model.Sample(1));
    }

    [Fact]
    public void SpectralErrorShrinksWithTheRootOfTheSample() =>
        Assert.InRange(SyntheticGrammars.SpectralError(400, 1) / SyntheticGrammars.SpectralError(10_000, 1), 2, 12);

    [Fact]
    public void OneStateIsThePlainGrammar() => Close.Equal(
        Pcfg.Train(Recursive).Model.Score(Recursive.Sentences()).LogLikelihood,
        LatentPcfg.Train(Recursive, new() { States = 1, Epochs = 1 }).Model.Score(Recursive.Sentences()).LogLikelihood,
        1e-7);

    private static LatentTask TaskOf(LatentPrior prior) => LatentTraining.TaskOf(Data, LatentTraining.Forests(Data), prior);
}
