using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Marginalia.Numerics;
using static Marginalia.Inference.LabelledCharts.ShortRows;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>
/// Where each coarse rule's dense tensor lies in one array: a row for each parent state, of left × right weights.
/// </summary>
internal sealed class TensorLayout
{
    private readonly int[] offsets;

    public TensorLayout(WeightedGrammar coarse, int[] states)
    {
        Coarse = coarse;
        States = states;
        offsets = new int[coarse.Rules.Length + 1];
        for (int rule = 0; rule < coarse.Rules.Length; rule++)
        {
            offsets[rule + 1] = offsets[rule] + (states[coarse.Rules[rule].Parent] * Width(rule));
        }
    }

    public WeightedGrammar Coarse { get; }

    public int[] States { get; }

    public int Size => offsets[^1];

    /// <summary>The size that a layout would have, which may be too large to build.</summary>
    public static double SizeOf(WeightedGrammar coarse, int[] states) => coarse.Rules.Sum(rule =>
        (double)states[rule.Parent] * (rule.Left < 0 ? 1 : states[rule.Left]) * (rule.Right < 0 ? 1 : states[rule.Right]));

    public int StatesOf(int symbol) => symbol < 0 ? 1 : States[symbol];

    public int Width(int rule) => StatesOf(Coarse.Rules[rule].Left) * StatesOf(Coarse.Rules[rule].Right);

    public Range Block(int rule) => offsets[rule]..offsets[rule + 1];

    public Span<double> Row(double[] table, int rule, int parent) =>
        table.AsSpan(offsets[rule] + (parent * Width(rule)), Width(rule));
}

/// <summary>
/// A refinement with a dense tensor for each coarse rule. A pass first sums left ⊗ right over a rule's split points, so
/// K states cost K² an edge and K³ a rule and span.
/// </summary>
internal sealed class TensorRefinement(TensorLayout layout, double[] weights) : DiscreteRefinement(layout.States)
{
    public TensorLayout Layout { get; } = layout;

    public double[] Weights { get; } = weights;

    public override TensorPass NewPass() => new(this);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override ReadOnlySpan<RefinedRule> Expand(int rule, int? parent, List<RefinedRule> scratch)
    {
        scratch.Clear();
        Rule coarse = Layout.Coarse.Rules[rule];
        int rights = Layout.StatesOf(coarse.Right);
        for (int state = parent ?? 0; state < (parent + 1 ?? States[coarse.Parent]); state++)
        {
            Span<double> row = Layout.Row(Weights, rule, state);
            for (int pair = 0; pair < row.Length; pair++)
            {
                scratch.Add(new RefinedRule(state, pair / rights, pair % rights, row[pair]));
            }
        }

        return CollectionsMarshal.AsSpan(scratch);
    }
}

/// <summary>Its gradient is the expected counts, laid out as the weights are.</summary>
internal sealed class TensorPass(TensorRefinement grammar) : DiscretePass(grammar)
{
    private double[] pairs = [];
    private double[] pairOutsides = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Gather(int node)
    {
        Span<double> inside = InsideOf(node);
        for (int first = Forest.Nodes[node].FirstEdge, end; first < Forest.Nodes[node].EndEdge; first = end)
        {
            end = Forest.EndOfRule(node, first);
            Span<double> sums = SumPairs(node, first, end);
            Span<double> tensor = grammar.Weights.AsSpan(grammar.Layout.Block(Forest.Edges[first].Rule));
            for (int state = 0; state < inside.Length; state++)
            {
                inside[state] += Dot(tensor.Slice(state * sums.Length, sums.Length), sums);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Scatter(int node, double[] posteriors, double[]? gradient)
    {
        Span<double> outside = OutsideOf(node);
        for (int first = Forest.Nodes[node].FirstEdge, end; first < Forest.Nodes[node].EndEdge; first = end)
        {
            end = Forest.EndOfRule(node, first);
            int rule = Forest.Edges[first].Rule;
            Span<double> tensor = grammar.Weights.AsSpan(grammar.Layout.Block(rule));
            Span<double> around = Buffers.Reserve(ref pairOutsides, grammar.Layout.Width(rule));
            around.Clear();
            for (int state = 0; state < outside.Length; state++)
            {
                AddScaled(tensor.Slice(state * around.Length, around.Length), outside[state], around);
            }

            if (gradient is not null)
            {
                AddCounts(tensor, outside, SumPairs(node, first, end), gradient.AsSpan(grammar.Layout.Block(rule)));
            }

            for (int edge = first; edge < end; edge++)
            {
                posteriors[edge] = PassDown(node, Forest.Edges[edge], around);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddCounts(
        ReadOnlySpan<double> tensor, ReadOnlySpan<double> outside, ReadOnlySpan<double> sums, Span<double> counts)
    {
        for (int state = 0, row = 0; state < outside.Length; state++, row += sums.Length)
        {
            int pair = 0;
            for (; pair + Vector<double>.Count <= sums.Length; pair += Vector<double>.Count)
            {
                Vector.MultiplyAddEstimate(Load(tensor, row + pair), Load(sums, pair) * outside[state], Load(counts, row + pair))
                    .StoreUnsafe(ref counts[row + pair]);
            }

            for (; pair < sums.Length; pair++)
            {
                counts[row + pair] += tensor[row + pair] * sums[pair] * outside[state];
            }
        }
    }

    /// <summary>Σ left ⊗ right over edges that share a rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<double> SumPairs(int node, int first, int end)
    {
        Span<double> sums = Buffers.Reserve(ref pairs, grammar.Layout.Width(Forest.Edges[first].Rule));
        sums.Clear();
        foreach (ref readonly Edge edge in Forest.Edges.AsSpan(first..end))
        {
            double scale = ScaleOf(node, edge);
            ReadOnlySpan<double> left = ChildInside(edge.Left);
            ReadOnlySpan<double> right = ChildInside(edge.Right);
            for (int state = 0; state < left.Length; state++)
            {
                AddScaled(right, left[state] * scale, sums.Slice(state * right.Length, right.Length));
            }
        }

        return sums;
    }

    /// <summary>Adds to the outside vectors of an edge's children, and returns its posterior.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double PassDown(int node, in Edge edge, ReadOnlySpan<double> around)
    {
        Span<double> nowhere = [0];
        double scale = ScaleOf(node, edge);
        ReadOnlySpan<double> left = ChildInside(edge.Left);
        ReadOnlySpan<double> right = ChildInside(edge.Right);
        Span<double> leftOutside = ChildOutside(edge.Left, nowhere);
        Span<double> rightOutside = ChildOutside(edge.Right, nowhere);
        double posterior = 0;
        for (int state = 0; state < left.Length; state++)
        {
            ReadOnlySpan<double> row = around.Slice(state * right.Length, right.Length);
            double outside = Dot(row, right) * scale;
            leftOutside[state] += outside;
            posterior += outside * left[state];
            AddScaled(row, left[state] * scale, rightOutside);
        }

        return posterior;
    }
}
