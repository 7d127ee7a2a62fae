using Marginalia.Tests.Models.FactorGraphs;

namespace Marginalia.Tests.Support;

/// <summary>Random potentials that are small enough to enumerate. All edges share one table.</summary>
internal sealed class TablePotentials(Random random, int nodes, int size, double zeros = 0) : Potentials(size)
{
    /// <summary>A row for each node, and then one for each state of an edge's first end.</summary>
    public double[][] Logs { get; } = Tables.Fill(
        nodes + size, size, (_, state) =>
            state > 0 && random.NextDouble() < zeros ? double.NegativeInfinity : 1.5 * random.NextDouble());

    public double[][] Gradient { get; } = Tables.Fill(nodes + size, size, (_, _) => 0);

    public static (int Node, int Other)[] Chain(int length) =>
        [.. Enumerable.Range(1, length - 1).Select(node => (node, node - 1))];

    /// <summary>Every assignment, with its weight.</summary>
    public (int[] States, double Weight)[] Enumerate((int Node, int Other)[] edges) =>
    [
        .. TinyGrammars.Assignments(Enumerable.Repeat(States, nodes)).Select(values => (values, Math.Exp(
            values.Select((state, node) => Logs[node][state]).Sum()
                + edges.Sum(edge => Logs[nodes + values[edge.Node]][values[edge.Other]])))),
    ];

    /// <summary>The sum over all binary trees of the product of their spans' sums over states.</summary>
    public double SumTrees(int length) => DensePcfg.Trees(0, length).Sum(tree =>
        tree.Concat(Enumerable.Range(0, length).Select(word => (Start: word, End: word + 1)))
            .Aggregate(1.0, (product, span) => product * Logs[RandomisedSum.NodeOfSpan(span.Start, span.End)].Sum(Math.Exp)));

    public override void FillNode(int node, ReadOnlySpan<int> states, Span<double> logs)
    {
        for (int place = 0; place < states.Length; place++)
        {
            logs[place] = Logs[node][states[place]];
        }
    }

    public override void FillEdge(int node, ReadOnlySpan<int> states, int other, ReadOnlySpan<int> otherStates, Span<double> logs)
    {
        for (int place = 0; place < states.Length; place++)
        {
            FillNode(nodes + states[place], otherStates, logs[(place * otherStates.Length)..]);
        }
    }

    public override double GlobalWeight(int state) => 2 + (state % 3);

    public override void AddNodeGradient(int node, ReadOnlySpan<int> states, ReadOnlySpan<double> gradient)
    {
        for (int place = 0; place < states.Length; place++)
        {
            Gradient[node][states[place]] += gradient[place];
        }
    }

    public override void AddEdgeGradient(
        int node, ReadOnlySpan<int> states, int other, ReadOnlySpan<int> otherStates, ReadOnlySpan<double> gradient)
    {
        for (int place = 0; place < states.Length; place++)
        {
            AddNodeGradient(nodes + states[place], otherStates, gradient[(place * otherStates.Length)..]);
        }
    }
}
