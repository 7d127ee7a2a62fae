using Marginalia.Inference.Randomised;

namespace Marginalia;

/// <summary>
/// Randomised dynamic programming (Fu, Cunningham and Lapata 2022): a sum over all assignments, estimated from a few states of
/// each node. Ẑ is unbiased, so log Ẑ is too low on average. Gradients treat the choice of states as fixed.
/// </summary>
public abstract class RandomisedSum
{
    private protected RandomisedSum(Potentials potentials, double nodes, RandomisedOptions options)
    {
        ArgumentNullException.ThrowIfNull(potentials);
        Potentials = potentials;
        Chosen = potentials.Choose(nodes, options);
    }

    /// <summary>log Ẑ. Minus infinity if no assignment of the chosen states is possible.</summary>
    public abstract double LogPartition { get; }

    private protected Potentials Potentials { get; }

    private protected ChosenStates Chosen { get; }

    /// <summary>The randomised forward algorithm, on a chain whose nodes are its positions.</summary>
    /// <param name="potentials">Of the positions, and of the edges between neighbours.</param>
    /// <param name="length">The number of positions.</param>
    /// <param name="options">Which states to visit.</param>
    /// <exception cref="InputException">An option or a potential is out of range, or the work cannot fit in memory.</exception>
    public static RandomisedChain Forward(Potentials potentials, int length, RandomisedOptions options)
    {
        Requirement.RequireAtLeast(1, length, "length");
        return new RandomisedChain(potentials, length, options);
    }

    /// <summary>The randomised inside algorithm, on all binary trees with a state at each span.</summary>
    /// <param name="potentials">Of the spans, which <see cref="NodeOfSpan"/> numbers. Edges are not asked for.</param>
    /// <param name="length">The number of words.</param>
    /// <param name="options">Which states to visit.</param>
    /// <exception cref="InputException">An option or a potential is out of range, or the work cannot fit in memory.</exception>
    public static RandomisedSum Inside(Potentials potentials, int length, RandomisedOptions options)
    {
        Requirement.RequireAtLeast(1, length, "length");
        return new RandomisedChart(potentials, length, options);
    }

    /// <summary>
    /// The randomised sum-product, on any graph. Loops are summed exactly, at a cost that grows with their number.
    /// </summary>
    /// <param name="potentials">Of the nodes and the edges.</param>
    /// <param name="nodes">The number of nodes.</param>
    /// <param name="edges">The ends of each edge, in the order that the potentials are asked for them.</param>
    /// <param name="options">Which states to visit.</param>
    /// <exception cref="InputException">
    /// An edge, option or potential is out of range, or the work cannot fit in memory.
    /// </exception>
    public static RandomisedSum SumProduct(
        Potentials potentials, int nodes, IEnumerable<(int Node, int Other)> edges, RandomisedOptions options)
    {
        Requirement.RequireAtLeast(1, nodes, "nodes");
        (int Node, int Other)[] ends = [.. edges];
        foreach ((int node, int other) in ends)
        {
            bool fits = node != other && Math.Min(node, other) >= 0 && Math.Max(node, other) < nodes;
            Requirement.Require(fits, "An edge", (node, other), Invariant($"two different nodes from 0 to {nodes - 1}"));
        }

        return new RandomisedGraph(potentials, nodes, ends, options);
    }

    /// <summary>The node of a chart's span. Spans are numbered from zero, by their end and then their start.</summary>
    /// <param name="start">The first word, counted from zero.</param>
    /// <param name="end">One past the last word.</param>
    public static int NodeOfSpan(int start, int end) => (int)((long)end * (end - 1) / 2) + start;

    /// <summary>The states that were visited at a node, in rising order.</summary>
    /// <param name="node">The node.</param>
    public int[] States(int node) => [.. Chosen.States(node)];

    /// <summary>For each node, the estimated probability of each of its <see cref="States"/>; zeros if Ẑ is zero.</summary>
    public double[][] Marginals() => ByNode(Backward(1, sendsEdges: false));

    /// <summary>Hands the potentials the gradient of weight · log Ẑ.</summary>
    /// <param name="weight">What the gradient is multiplied by.</param>
    public void AddGradient(double weight = 1) => Send(Backward(weight, sendsEdges: true));

    /// <summary>The gradient of weight · log Ẑ for the chosen states of all nodes, end to end.</summary>
    private protected abstract double[] Backward(double weight, bool sendsEdges);

    private protected double[][] ByNode(double[] values) =>
        [.. Enumerable.Range(0, Chosen.Nodes).Select(node => values[Chosen.PlacesOf(node)])];

    private protected void Send(double[] gradient)
    {
        for (int node = 0; node < Chosen.Nodes; node++)
        {
            Potentials.AddNodeGradient(node, Chosen.States(node), gradient.AsSpan(Chosen.PlacesOf(node)));
        }
    }
}
