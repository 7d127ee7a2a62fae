using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>A finer grammar, each of whose rules projects to one rule of a coarse grammar.</summary>
internal abstract class Refinement
{
    /// <summary>A workspace for one thread.</summary>
    public abstract ForestPass NewPass();
}

/// <summary>
/// Inside and outside over a forest of the coarse grammar, with a vector at each node. Over a forest of one tree it is the
/// fixed-tree pass. Weights may be negative.
/// </summary>
internal abstract class ForestPass
{
    private int[] exponents = [];
    private int[] offsets = [];
    private double[] insides = [];
    private double[] outsides = [];

    /// <summary>The logarithm of the size of the total weight, as last computed.</summary>
    public double LogTotal { get; private set; }

    protected Forest Forest { get; private set; } = new([], []);

    /// <summary>Returns <see cref="LogTotal"/>: minus infinity if no tree of the forest has any weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Inside(Forest forest)
    {
        Begin(forest);
        for (int node = 0; node < forest.Nodes.Length; node++)
        {
            BeginNode(node);
            Gather(node);
            EndNode(node);
        }

        return End();
    }

    /// <summary>Each edge's posterior, after an <see cref="Inside"/> that was finite.</summary>
    /// <param name="gradient">
    /// If not null, gains the log total's gradient by the grammar's parameters. For log weights, that is the expected counts.
    /// </param>
    /// <param name="factor">Multiplies the gradient and the posteriors.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Outside(double[]? gradient = null, double factor = 1)
    {
        int root = Forest.Nodes.Length - 1;
        Buffers.Reserve(ref outsides, offsets[root + 1]).Clear();
        OutsideOf(root).Fill(factor / RootWeight());
        double[] posteriors = new double[Forest.Edges.Length];
        for (int node = root; node >= 0; node--)
        {
            if (exponents[node] != Exponents.Dead)
            {
                Scatter(node, posteriors, gradient);
            }
        }

        return posteriors;
    }

    /// <summary>Adds any part of the gradient that the pass has been holding back. It ends a batch.</summary>
    public virtual void Flush(double[] gradient)
    {
    }

    /// <summary>The length of a node's vector.</summary>
    protected abstract int SizeOf(int node);

    /// <summary>Adds a node's edges to its inside vector.</summary>
    protected abstract void Gather(int node);

    /// <summary>Passes a node's outside vector to its children, and writes its edges' posteriors.</summary>
    protected abstract void Scatter(int node, double[] posteriors, double[]? gradient);

    protected Span<double> InsideOf(int node) => insides.AsSpan(offsets[node], offsets[node + 1] - offsets[node]);

    protected Span<double> OutsideOf(int node) => outsides.AsSpan(offsets[node], offsets[node + 1] - offsets[node]);

    /// <summary>What turns the product of an edge's scaled children into its node's scale, with its own factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected double ScaleOf(int node, in Edge edge) => edge.Factor * Exponents.Power(ExponentOf(edge) - exponents[node]);

    protected virtual void Begin(Forest forest)
    {
        Forest = forest;
        Buffers.Reserve(ref exponents, forest.Nodes.Length);
        Buffers.Reserve(ref offsets, forest.Nodes.Length + 1);
        for (int node = 0; node < forest.Nodes.Length; node++)
        {
            offsets[node + 1] = offsets[node] + SizeOf(node);
        }

        Buffers.Reserve(ref insides, offsets[forest.Nodes.Length]).Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected void BeginNode(int node)
    {
        int exponent = Exponents.Dead / 2;
        for (int edge = Forest.Nodes[node].FirstEdge; edge < Forest.Nodes[node].EndEdge; edge++)
        {
            exponent = Math.Max(exponent, ExponentOf(Forest.Edges[edge]));
        }

        exponents[node] = exponent;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected void EndNode(int node)
    {
        double peak = 0;
        foreach (double weight in InsideOf(node))
        {
            peak = double.MaxNative(peak, Math.Abs(weight));
        }

        int shift = peak > Exponents.Least ? Math.ILogB(peak) : -Exponents.Dead;
        exponents[node] = peak > Exponents.Least ? exponents[node] + shift : Exponents.Dead;
        double factor = Exponents.Power(-shift);
        foreach (ref double weight in InsideOf(node))
        {
            weight *= factor;
        }
    }

    protected double End() => LogTotal = Exponents.Log(RootWeight(), exponents[Forest.Nodes.Length - 1]);

    private double RootWeight() => TensorPrimitives.Sum<double>(InsideOf(Forest.Nodes.Length - 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ExponentOf(in Edge edge) =>
        (edge.Left < 0 ? 0 : exponents[edge.Left]) + (edge.Right < 0 ? 0 : exponents[edge.Right]);
}
