using Marginalia.Inference.FactorGraphs;
using Marginalia.Numerics;

namespace Marginalia.Inference.Randomised;

/// <summary>
/// Randomised sum-product (Fu et al. 2022, Eq. 10): variable elimination over the chosen states, with their weights. On a tree
/// that passes the paper's messages. On a graph with loops it is exact where they are not, so Ẑ stays unbiased.
/// </summary>
internal sealed class RandomisedGraph : RandomisedSum
{
    private readonly (int Node, int Other)[] edges;
    private readonly Elimination plan;
    private readonly Weights[] trace;

    public RandomisedGraph(Potentials potentials, int nodes, (int Node, int Other)[] edges, RandomisedOptions options)
        : base(potentials, nodes, options)
    {
        this.edges = edges;
        int[] all = [.. Enumerable.Range(0, nodes)];
        int[] sizes = Array.ConvertAll(all, node => Chosen.States(node).Length);
        MemoryLimit.Require(
            4.0 * edges.Length
                * MemoryDemand.Doubles(sizes.Max(), edges.Length > 0 ? sizes.Max() : 1), "This graph", "Keep fewer states.");
        plan = new Elimination(
            new GraphShape(
                sizes, [.. all.Select(node => new[] { node }), .. edges.Select(edge => new[] { edge.Node, edge.Other })], []));
        trace = plan.Trace(
        [
            .. all.Select(node => Weights.OfLogs(LogSpace.Product(Chosen.LogPotentials(node), Chosen.LogWeights(node)))),
            .. edges.Select(EdgeTable),
        ]);
    }

    public override double LogPartition => trace[^1].Logs[0];

    private protected override double[] Backward(double weight, bool sendsEdges)
    {
        Weights seed = trace[^1].IsZero ? trace[^1] : Weights.OfLogs([-LogPartition]);
        Weights?[] outside = plan.Backward(trace, seed, term => sendsEdges || term < Chosen.Nodes);
        double[] OfLogs(int term) => [.. trace[term].Logs.Zip(outside[term]!.Logs, (own, rest) => weight * Math.Exp(own + rest))];

        foreach ((int index, (int node, int other)) in sendsEdges ? edges.Index() : [])
        {
            Potentials.AddEdgeGradient(node, Chosen.States(node), other, Chosen.States(other), OfLogs(Chosen.Nodes + index));
        }

        return [.. Enumerable.Range(0, Chosen.Nodes).SelectMany(OfLogs)];
    }

    private Weights EdgeTable((int Node, int Other) edge)
    {
        double[] logs = new double[Chosen.States(edge.Node).Length * Chosen.States(edge.Other).Length];
        Potentials.FillEdge(edge.Node, Chosen.States(edge.Node), edge.Other, Chosen.States(edge.Other), logs);
        Potentials.RequireLogs(logs, edge.Node);
        return Weights.OfLogs(logs);
    }
}
