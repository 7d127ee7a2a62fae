using System.Numerics.Tensors;
using Marginalia.Inference.Randomised;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>
/// The log-potentials of a chain, chart or graph whose nodes have too many states to visit, computed on demand. Minus infinity
/// rules a state or a pair out. Override the gradient methods to receive gradients.
/// </summary>
/// <param name="states">N: the number of states of every node.</param>
public abstract class Potentials(int states)
{
    /// <summary>N: the number of states of every node.</summary>
    public int States { get; } = states;

    /// <summary>Writes a node's own log-potentials. Only a local proposal asks for those of all states.</summary>
    /// <param name="node">A position of a chain, a span of a chart, or a node of a graph.</param>
    /// <param name="states">Some of its states, in rising order.</param>
    /// <param name="logs">One for each of them.</param>
    public abstract void FillNode(int node, ReadOnlySpan<int> states, Span<double> logs);

    /// <summary>Writes the log-potentials of an edge, which by default are zero.</summary>
    /// <param name="node">One end. In a chain, the later position.</param>
    /// <param name="states">Some of its states.</param>
    /// <param name="other">The other end. In a chain, the position before.</param>
    /// <param name="otherStates">Some of that one's states.</param>
    /// <param name="logs">A row for each of <paramref name="states"/>, with an entry for each of the others.</param>
    public virtual void FillEdge(
        int node, ReadOnlySpan<int> states, int other, ReadOnlySpan<int> otherStates, Span<double> logs) =>
        logs.Clear();

    /// <summary>A state's positive weight in the global proposal. By default all are equal.</summary>
    /// <param name="state">The state.</param>
    public virtual double GlobalWeight(int state) => 1;

    /// <summary>Receives part of the gradient with respect to what <see cref="FillNode"/> writes.</summary>
    /// <param name="node">The node.</param>
    /// <param name="states">Its chosen states.</param>
    /// <param name="gradient">One for each of them.</param>
    public virtual void AddNodeGradient(int node, ReadOnlySpan<int> states, ReadOnlySpan<double> gradient)
    {
    }

    /// <summary>Receives part of the gradient with respect to what <see cref="FillEdge"/> writes.</summary>
    /// <param name="node">One end.</param>
    /// <param name="states">Some of its chosen states.</param>
    /// <param name="other">The other end.</param>
    /// <param name="otherStates">That one's chosen states.</param>
    /// <param name="gradient">In the layout of <see cref="FillEdge"/>.</param>
    public virtual void AddEdgeGradient(
        int node, ReadOnlySpan<int> states, int other, ReadOnlySpan<int> otherStates, ReadOnlySpan<double> gradient)
    {
    }

    /// <summary>Chooses the states of each node, and fills in their potentials.</summary>
    internal ChosenStates Choose(double nodes, RandomisedOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Check();
        Requirement.RequireAtLeast(1, States, "states");
        MemoryLimit.Require(
            MemoryDemand.Doubles(nodes, options.MostKept(States), 12) + MemoryDemand.Doubles(States, 1, 5)
                + MemoryDemand.Doubles(200, options.MostKept(States)),
            "This randomised sum",
            "Keep fewer states, or use fewer nodes.");
        var chooser = new StateChooser(States, options);
        int[] all = [.. Enumerable.Range(0, States)];
        double[] global = chooser.NeedsGlobal ? GlobalProposal(all) : [];
        var chosen = new ChosenStates();
        for (int node = 0; node < nodes; node++)
        {
            if (chooser.NeedsLocal)
            {
                FillNode(node, all, chooser.Local);
                RequireLogs(chooser.Local, node);
            }

            RandomStream random = new RandomStream(options.Seed).Fork("states").Fork(node);
            chooser.Choose(global, ref random, chosen);
            FillNode(node, chosen.States(node), chosen.LogPotentials(node));
            RequireLogs(chosen.LogPotentials(node), node);
        }

        return chosen;
    }

    internal static void RequireLogs(ReadOnlySpan<double> logs, int node)
    {
        if (TensorPrimitives.Max(logs) is var peak && !(peak < 1e15))
        {
            throw new InputException(
                Invariant($"A log-potential at node {node} is {peak}. Give a number below 1e15, or minus infinity."));
        }
    }

    private double[] GlobalProposal(int[] all)
    {
        double[] weights = Array.ConvertAll(all, GlobalWeight);
        double total = weights.Sum();
        return weights.All(weight => weight / total > 0 && weight > 0)
            ? Array.ConvertAll(weights, weight => weight / total)
            : throw new InputException("A global weight is not a positive, finite number. Every state must be able to be drawn.");
    }
}
