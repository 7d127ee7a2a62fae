using Marginalia.Inference.FactorGraphs;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.FactorGraphs;

public class EliminationTests
{
    [Theory]
    [InlineData(2)]
    [InlineData(2000)]
    public void SumsGradientsAndMaximaAgreeWithEnumeration(double spread) => Property.HoldsForSeeds(random =>
    {
        int[] sizes = [.. Enumerable.Range(0, 5).Select(_ => random.Next(1, 4))];
        int[] Nodes() => [.. Enumerable.Range(0, random.Next(4)).Select(_ => random.Next(sizes.Length))];
        double[] Logs(int[] nodes, double zeros) =>
        [
            .. Enumerable.Range(0, (int)GraphShape.Entries(sizes, nodes))
                .Select(_ => random.NextDouble() < zeros ? double.NegativeInfinity : spread * (random.NextDouble() - 0.7)),
        ];

        var shape = new GraphShape(sizes, [.. Enumerable.Range(0, random.Next(6)).Select(_ => Nodes())], Nodes());
        double[][] terms = [.. shape.Terms.Select(nodes => Logs(nodes, zeros: 0.1))];
        var plan = new Elimination(shape);
        Weights[] inputs = [.. terms.Select(Weights.OfLogs)];
        Weights[] trace = plan.Trace(inputs);
        Close.Equal(Enumerate(shape, terms, LogSpace.Add), trace[^1].Logs, 1e-12, 1e-11);

        double[] outside = Logs(shape.Outputs, zeros: 0);
        foreach ((int term, Weights? gradient) in plan.Backward(trace, Weights.OfLogs(outside), _ => true).Index())
        {
            int[][] others = [.. shape.Terms.Select((nodes, index) => index == term ? shape.Outputs : nodes)];
            double[][] tables = [.. terms.Select((logs, index) => index == term ? outside : logs)];
            Close.Equal(Enumerate(new(sizes, others, shape.Terms[term]), tables, LogSpace.Add), gradient!.Logs, 1e-12, 1e-11);
        }

        Weights[] maximised = plan.Trace(inputs, maximise: true);
        double[] best = Enumerate(shape, terms, Math.Max);
        Close.Equal(best, maximised[^1].Logs, 1e-12, 1e-11);
        if (best.Max() > double.NegativeInfinity)
        {
            int[] assignment = plan.BestAssignment(maximised, Array.IndexOf(best, best.Max()));
            Close.Equal(best.Max(), Score(shape, terms, assignment), 1e-12, 1e-11);
        }
    }, count: 150);

    [Fact]
    public void TheHubOfAStarGoesLast()
    {
        // Taking node 0 first would make a table of 10^200 entries.
        var star =
            new GraphShape([.. Enumerable.Repeat(10, 201)], [.. Enumerable.Range(1, 200).Select(leaf => new[] { 0, leaf })], []);
        Weights sum = new Elimination(star).Run([.. Enumerable.Repeat(Weights.Ones(100), 200)]);
        Close.Equal(201 * Math.Log(10), sum.Logs[0], 1e-14);
    }

    [Fact]
    public void AGraphWithNoGoodOrderIsRefusedBeforeItRuns()
    {
        int[][] pairs = [.. from a in Enumerable.Range(0, 12) from b in Enumerable.Range(0, a) select new[] { a, b }];
        var clique = new GraphShape([.. Enumerable.Repeat(100, 12)], pairs, []);
        Assert.Contains("of memory", Assert.Throws<InputException>(() => new Elimination(clique)).Message);
    }

    private static double Score(GraphShape shape, double[][] terms, int[] values) =>
        terms.Zip(shape.Terms, (logs, nodes) => logs[GraphShape.IndexOf(shape.Sizes, nodes, values)]).Sum();

    private static double[] Enumerate(GraphShape shape, double[][] terms, Func<double, double, double> add)
    {
        double[] logs = LogSpace.Zeros((int)GraphShape.Entries(shape.Sizes, shape.Outputs));
        foreach (int[] values in TinyGrammars.Assignments(shape.Sizes))
        {
            int entry = GraphShape.IndexOf(shape.Sizes, shape.Outputs, values);
            logs[entry] = add(logs[entry], Score(shape, terms, values));
        }

        return logs;
    }
}
