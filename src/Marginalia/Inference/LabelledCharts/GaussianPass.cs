using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// A node's vector has a weight for each component of each rule that builds it. For each slot that it fills, it sends up one
/// message: its inside function integrated against each of that slot's Gaussians. Its gradient is by the grammar's parameters.
/// </summary>
internal sealed class GaussianPass(GaussianRefinement grammar) : ForestPass
{
    private readonly int components = grammar.Shape.Components;
    private readonly GaussianOverlaps overlaps = new(grammar);

    // Each node's rules, and its messages as a linked list. Message 0 is that of a missing child: all ones.
    private int[] firstRule = [];
    private int[] rules = [];
    private int[] lastMessage = [];
    private (int Slot, int Previous)[] messages = [];
    private (int Left, int Right)[] messagesOfEdge = [];
    private double[] values = [];
    private int messageCount;

    public override void Flush(double[] gradient) => overlaps.Flush(gradient);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Begin(Forest forest)
    {
        Buffers.Reserve(ref firstRule, forest.Nodes.Length + 1);
        Buffers.Reserve(ref rules, forest.Edges.Length);
        Buffers.Reserve(ref lastMessage, forest.Nodes.Length).Clear();
        Buffers.Reserve(ref messages, (2 * forest.Edges.Length) + 1);
        Buffers.Reserve(ref messagesOfEdge, forest.Edges.Length);
        Buffers.Reserve(ref values, 2 * components * ((2 * forest.Edges.Length) + 1))[..components].Fill(1);
        messageCount = 1;
        for (int node = 0, count = 0; node < forest.Nodes.Length; firstRule[++node] = count)
        {
            for (int edge = forest.Nodes[node].FirstEdge; edge < forest.Nodes[node].EndEdge; edge = forest.EndOfRule(node, edge))
            {
                rules[count++] = forest.Edges[edge].Rule;
            }
        }

        base.Begin(forest);
    }

    protected override int SizeOf(int node) => components * (firstRule[node + 1] - firstRule[node]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Gather(int node)
    {
        for (int index = Forest.Nodes[node].FirstEdge, group = 0; index < Forest.Nodes[node].EndEdge; index++)
        {
            Edge edge = Forest.Edges[index];
            group += rules[firstRule[node] + group] == edge.Rule ? 0 : 1;
            messagesOfEdge[index] = (Send(edge.Left, 2 * edge.Rule), Send(edge.Right, (2 * edge.Rule) + 1));
            ReadOnlySpan<double> left = Message(messagesOfEdge[index].Left);
            ReadOnlySpan<double> right = Message(messagesOfEdge[index].Right);
            Span<double> inside = InsideOf(node).Slice(group * components, components);
            double scale = ScaleOf(node, edge);
            for (int k = 0; k < inside.Length; k++)
            {
                inside[k] += grammar.Values[WeightAt(edge.Rule, k)] * scale * left[k] * right[k];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Scatter(int node, double[] posteriors, double[]? gradient)
    {
        for (int message = lastMessage[node]; message > 0; message = messages[message].Previous)
        {
            Receive(node, message);
        }

        for (int index = Forest.Nodes[node].FirstEdge, group = 0; index < Forest.Nodes[node].EndEdge; index++)
        {
            Edge edge = Forest.Edges[index];
            group += rules[firstRule[node] + group] == edge.Rule ? 0 : 1;
            Span<double> left = Message(messagesOfEdge[index].Left);
            Span<double> right = Message(messagesOfEdge[index].Right);
            ReadOnlySpan<double> outside = OutsideOf(node).Slice(group * components, components);
            double scale = ScaleOf(node, edge);
            for (int k = 0; k < outside.Length; k++)
            {
                double weight = outside[k] * grammar.Values[WeightAt(edge.Rule, k)] * scale;
                double count = weight * left[k] * right[k];
                left[components + k] += weight * right[k];
                right[components + k] += weight * left[k];
                posteriors[index] += count;
                gradient?[WeightAt(edge.Rule, k)] += count;
            }
        }
    }

    private int WeightAt(int rule, int component) => ((rule * components) + component) * grammar.Shape.RowLength;

    /// <summary>A message's values, and after them their gradients.</summary>
    private Span<double> Message(int number) => values.AsSpan(2 * components * number, 2 * components);

    /// <summary>The number of a node's message to a slot, which is computed if it is new.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Send(int node, int slot)
    {
        int number = node < 0 ? 0 : lastMessage[node];
        while (number > 0 && messages[number].Slot != slot)
        {
            number = messages[number].Previous;
        }

        if (number > 0 || node < 0)
        {
            return number;
        }

        messages[messageCount] = (slot, lastMessage[node]);
        Span<double> message = Message(lastMessage[node] = messageCount++);
        message.Clear();
        ReadOnlySpan<double> inside = InsideOf(node);
        foreach (int rule in rules.AsSpan(firstRule[node]..firstRule[node + 1]))
        {
            ReadOnlySpan<double> block = overlaps.Of(slot, rule);
            for (int above = 0; above < components; above++)
            {
                message[above] += ShortRows.Dot(block.Slice(above * components, components), inside);
            }

            inside = inside[components..];
        }

        return lastMessage[node];
    }

    /// <summary>Passes a message's gradient to its node's outside vector and to the overlaps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Receive(int node, int number)
    {
        ReadOnlySpan<double> gradient = Message(number)[components..];
        ReadOnlySpan<double> inside = InsideOf(node);
        Span<double> outside = OutsideOf(node);
        foreach (int rule in rules.AsSpan(firstRule[node]..firstRule[node + 1]))
        {
            Span<double> block = overlaps.Of(messages[number].Slot, rule);
            for (int above = 0; above < components; above++)
            {
                ShortRows.AddScaled(block.Slice(above * components, components), gradient[above], outside);
                ShortRows.AddScaled(inside[..components], gradient[above], block[((components + above) * components)..]);
            }

            inside = inside[components..];
            outside = outside[components..];
        }
    }
}
