using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>A coarse rule with a state for each of its symbols. A child that the rule lacks has state 0.</summary>
/// <param name="Parent">The parent's state.</param>
/// <param name="Left">The first child's.</param>
/// <param name="Right">The second child's.</param>
/// <param name="Weight">The weight.</param>
/// <param name="Variant">Any number. It comes back in each <see cref="Choice"/> that uses this rule.</param>
internal readonly record struct RefinedRule(int Parent, int Left, int Right, double Weight, int Variant = 0);

/// <summary>A refinement that splits each symbol into states. The start symbol has one.</summary>
internal abstract class DiscreteRefinement(int[] states) : Refinement
{
    /// <summary>How many states each coarse symbol has.</summary>
    public int[] States { get; } = states;

    public abstract override DiscretePass NewPass();

    /// <summary>A coarse rule's refinements: at least those of one parent state, or all for null.</summary>
    public abstract ReadOnlySpan<RefinedRule> Expand(int rule, int? parent, List<RefinedRule> scratch);
}

/// <summary>A pass whose derivations can be drawn and ranked, if no weight is negative.</summary>
internal abstract class DiscretePass(DiscreteRefinement grammar) : ForestPass, IChoices
{
    private static readonly double[] One = [1];
    private readonly List<RefinedRule> scratch = [];

    public Item Root => new(Forest.Nodes.Length - 1, 0);

    /// <summary>The inside pass that keeps the best derivation of each state, not the sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Maximise(Forest forest)
    {
        Begin(forest);
        for (int node = 0; node < forest.Nodes.Length; node++)
        {
            BeginNode(node);
            Span<double> best = InsideOf(node);
            for (int first = forest.Nodes[node].FirstEdge, end; first < forest.Nodes[node].EndEdge; first = end)
            {
                end = forest.EndOfRule(node, first);
                ReadOnlySpan<RefinedRule> rules = grammar.Expand(forest.Edges[first].Rule, null, scratch);
                foreach (Edge edge in forest.Edges.AsSpan(first..end))
                {
                    double scale = ScaleOf(node, edge);
                    ReadOnlySpan<double> left = ChildInside(edge.Left);
                    ReadOnlySpan<double> right = ChildInside(edge.Right);
                    foreach (ref readonly RefinedRule rule in rules)
                    {
                        best[rule.Parent] =
                            double.MaxNative(best[rule.Parent], rule.Weight * left[rule.Left] * right[rule.Right] * scale);
                    }
                }
            }

            EndNode(node);
        }

        return End();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddChoices(Item item, List<Choice> choices)
    {
        double total = InsideOf(item.Place)[item.State];
        for (int index = Forest.Nodes[item.Place].FirstEdge; index < Forest.Nodes[item.Place].EndEdge; index++)
        {
            Edge edge = Forest.Edges[index];
            double scale = ScaleOf(item.Place, edge) / total;
            ReadOnlySpan<double> left = ChildInside(edge.Left);
            ReadOnlySpan<double> right = ChildInside(edge.Right);
            foreach (ref readonly RefinedRule rule in grammar.Expand(edge.Rule, item.State, scratch))
            {
                if (rule.Parent == item.State
                    && rule.Weight * left[rule.Left] * right[rule.Right] * scale is > 0 and double share)
                {
                    (Item first, Item second) = (new(edge.Left, rule.Left), new(edge.Right, rule.Right));
                    choices.Add(new Choice(Forest.ArcOf(item.Place, index), share, first, second, rule.Variant));
                }
            }
        }
    }

    protected sealed override int SizeOf(int node) => grammar.States[Forest.Nodes[node].Symbol];

    /// <summary>A child's inside vector. A missing child has one state, of weight one.</summary>
    protected ReadOnlySpan<double> ChildInside(int node) => node < 0 ? One : InsideOf(node);

    /// <summary>A child's outside vector, or for a missing child somewhere to write that is never read.</summary>
    protected Span<double> ChildOutside(int node, Span<double> nowhere) => node < 0 ? nowhere : OutsideOf(node);
}
