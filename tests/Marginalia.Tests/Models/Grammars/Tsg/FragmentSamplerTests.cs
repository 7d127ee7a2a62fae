using Marginalia.Distributions;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;
using static Marginalia.Tests.Models.Grammars.EnumeratedFragments;

namespace Marginalia.Tests.Models.Grammars;

public class FragmentSamplerTests
{
    private const int Sweeps = 100_000;

    [Theory]
    [InlineData(true, false, false)]
    [InlineData(false, false, false)]
    [InlineData(false, true, false)]
    [InlineData(false, true, true)]
    public void TheChainHasTheEnumeratedPosterior(bool isLocal, bool learnsRules, bool fromStrings)
    {
        FragmentGrammar grammar = Grammar(learnsRules);
        int[][][] items = fromStrings ? [[.. Trees(2)], [.. Trees(1)]] : [[[0, 2, 0, 2, 2]], [[0, 2, 2]]];
        List<int>[][] choices = [.. items.Select(trees => trees.SelectMany(tree => Segmentations(grammar, tree)).ToArray())];
        Dictionary<string, double> exact = (from first in choices[0] from second in choices[1] select first.Concat(second))
            .ToDictionary(both => string.Join(' ', both), both => Joint(grammar, both));

        var random = new RandomStream(5);
        List<int>[] state = [[.. choices[0][0]], [.. choices[1][0]]];
        grammar.Seat([.. state[0], .. state[1]], ref random);
        grammar.Keep();
        (var blocked, var local) = (new BlockedSampler(grammar), new LocalSampler(grammar));
        Forest[] forests = Array.ConvertAll(items, ForestOf);
        Dictionary<string, int> visits = exact.ToDictionary(entry => entry.Key, _ => 0);
        for (int step = 0; step < 2 * Sweeps; step++)
        {
            if (isLocal)
            {
                local.Resample(state[step % 2], ref random);
            }
            else
            {
                blocked.Resample(forests[step % 2], state[step % 2], ref random);
            }

            visits[string.Join(' ', state[0].Concat(state[1]))] += step % 2;
        }

        double total = exact.Values.Sum();
        Assert.InRange(exact.Sum(entry => Math.Abs((entry.Value / total) - ((double)visits[entry.Key] / Sweeps))) / 2, 0, 0.02);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheChartSumsAndMaximisesOverDerivations(bool learnsRules)
    {
        FragmentGrammar grammar = Seated(learnsRules);
        int[][] trees = [.. Trees(3)];
        Forest forest = ForestOf(trees);
        var chart = new FragmentChart(grammar);
        double logTotal = chart.Inside(forest);
        double[] marginals = chart.EdgeMarginals();
        var best = new FragmentDerivation();
        double logBest = chart.Viterbi(forest, best);

        double[][] weights = [.. trees.Select(
            tree => Segmentations(grammar, tree).Select(derivation => Math.Exp(grammar.LogFrozen(derivation))).ToArray())];
        double total = weights.Sum(tree => tree.Sum());
        Close.Equal(Math.Log(total), logTotal, 1e-12);
        Close.Equal(weights.Select(tree => tree.Sum() / total), marginals[^trees.Length..], 1e-10, 0);
        Close.Equal(trees.Zip(weights, (tree, its) => tree.Length * its.Sum() / total).Sum(), marginals.Sum(), 1e-10);
        Close.Equal(Math.Log(weights.Max(tree => tree.Max())), logBest, 1e-12);
        Close.Equal(logBest, grammar.LogFrozen(best.Fragments), 1e-12);
    }

    [Fact]
    public void AChainForANewSentenceHasTheTruePosterior()
    {
        FragmentGrammar grammar = Grammar(learnsRules: true);
        Dictionary<string, double> exact = Trees(2).SelectMany(tree => Segmentations(grammar, tree))
            .ToDictionary(derivation => string.Join(' ', derivation), derivation => Joint(grammar, derivation));
        var sampler = new BlockedSampler(grammar);
        sampler.Chart.Inside(ForestOf(Trees(2)));
        Dictionary<string, int> visits =
            sampler.Chain(Sweeps, new RandomStream(1)).CountBy(drawn => string.Join(' ', drawn.Fragments)).ToDictionary();
        double total = exact.Values.Sum();
        Assert.InRange(exact.Sum(
            entry => Math.Abs((entry.Value / total) - ((double)visits.GetValueOrDefault(entry.Key) / Sweeps))) / 2, 0, 0.02);
    }

    [Fact]
    public void ATreeTooUnlikelyForADoubleIsStillExact()
    {
        // With empty restaurants, a tree's derivations sum to its context-free probability.
        int[] tree = [.. Enumerable.Repeat<int[]>([0, 2], 500).SelectMany(pair => pair), 2];
        FragmentGrammar grammar = Grammar(learnsRules: false);
        var chart = new FragmentChart(grammar);
        Close.Equal(tree.Sum(rule => Math.Log(Probabilities[rule])), chart.Inside(ForestOf([tree])), 1e-12);
        (var drawn, var random) = (new FragmentDerivation(), new RandomStream(1));
        chart.Sample(drawn, ref random);
        Assert.Equal(tree, grammar.RulesOf(drawn.Fragments));
    }

    [Theory]
    [InlineData(0.0, 2.0)]
    [InlineData(0.4, 0.3)]
    [InlineData(1e-8, 5.0)]
    public void ASeatingsProbabilityIsThatOfItsArrivals(double a, double b)
    {
        double arrivals = (1 - a) * (2 - a) * (a + b) * ((2 * a) + b) / ((1 + b) * (2 + b) * (3 + b) * (4 + b));
        Close.Equal(Math.Log(arrivals), new Seating([new(1, 2), new(3, 1)], 5, 3).LogProbability(a, b), 1e-9);
    }

    [Fact]
    public void HyperparametersHaveTheMeansOfQuadrature()
    {
        var seating = new Seating([new(1, 6), new(2, 2), new(9, 1)], 19, 9);
        (double A, double B, double Weight)[] grid = [..
            from i in Enumerable.Range(0, 100)
            from j in Enumerable.Range(0, 400)
            let point = (A: (i + 0.5) / 100, B: (j + 0.5) / 20)
            select (point.A, point.B, Math.Exp(seating.LogProbability(point.A, point.B) - point.B))];
        var random = new RandomStream(2);
        List<(double A, double B)> chain = [(0.5, 1)];
        while (chain.Count < 20_000)
        {
            chain.Add(seating.Resample(chain[^1].A, chain[^1].B, keepsDiscount: false, ref random));
        }

        double total = grid.Sum(point => point.Weight);
        Close.Equal(grid.Sum(point => point.A * point.Weight) / total, chain.Average(point => point.A), 0.02);
        Close.Equal(grid.Sum(point => point.B * point.Weight) / total, chain.Average(point => point.B), 0.04);
    }

    [Fact]
    public void StopsAreCountedOnceForEachTable()
    {
        // (S (S a) S) at two tables: S stopped twice and grew twice. (S S S) at one: twice more stopped. Beta(5, 3).
        FragmentGrammar grammar = Grammar(learnsRules: false);
        grammar.Fragments.Add(0, grammar.Segment([0, 2, 2], [true, false, true])[0], new TableGroup(Size: 7, Count: 2));
        grammar.Fragments.Add(0, grammar.Segment([0, 2, 2], [true, true, true])[0], new TableGroup(Size: 30, Count: 1));
        double Drawn(int seed)
        {
            grammar.Resample(new RandomStream(seed), keepsDiscounts: false);
            return grammar.Stops[0];
        }

        Close.Equal(5.0 / 8, Enumerable.Range(0, 2000).Average(Drawn), 0.02);
    }

    private static FragmentGrammar Seated(bool learnsRules)
    {
        FragmentGrammar grammar = Grammar(learnsRules);
        var random = new RandomStream(3);
        foreach (int[] tree in Trees(3).Concat(Trees(2)))
        {
            grammar.Seat(grammar.Segment(tree, [.. tree.Select(_ => random.Next(2) == 0)]), ref random);
        }

        grammar.Keep();
        return grammar;
    }
}
