using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>A refinement with many states and few rules for each, listed one by one.</summary>
/// <param name="states">How many states each coarse symbol has.</param>
/// <param name="rules">For each coarse rule, its refinements. Two may have the same states.</param>
internal sealed class SparseRefinement(int[] states, RefinedRule[][] rules) : DiscreteRefinement(states)
{
    public override DiscretePass NewPass() => new Pass(this, rules);

    public override ReadOnlySpan<RefinedRule> Expand(int rule, int? parent, List<RefinedRule> scratch) => rules[rule];

    /// <summary>Its gradient is the expected count of each <see cref="RefinedRule.Variant"/>.</summary>
    private sealed class Pass(SparseRefinement grammar, RefinedRule[][] rules) : DiscretePass(grammar)
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        protected override void Gather(int node)
        {
            Span<double> inside = InsideOf(node);
            foreach (Edge edge in Forest.Edges.AsSpan(Forest.Nodes[node].FirstEdge..Forest.Nodes[node].EndEdge))
            {
                double scale = ScaleOf(node, edge);
                ReadOnlySpan<double> left = ChildInside(edge.Left);
                ReadOnlySpan<double> right = ChildInside(edge.Right);
                foreach (ref readonly RefinedRule rule in rules[edge.Rule].AsSpan())
                {
                    inside[rule.Parent] += rule.Weight * left[rule.Left] * right[rule.Right] * scale;
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        protected override void Scatter(int node, double[] posteriors, double[]? gradient)
        {
            Span<double> outside = OutsideOf(node);
            Span<double> nowhere = [0];
            for (int index = Forest.Nodes[node].FirstEdge; index < Forest.Nodes[node].EndEdge; index++)
            {
                Edge edge = Forest.Edges[index];
                double scale = ScaleOf(node, edge);
                ReadOnlySpan<double> left = ChildInside(edge.Left);
                ReadOnlySpan<double> right = ChildInside(edge.Right);
                Span<double> leftOutside = ChildOutside(edge.Left, nowhere);
                Span<double> rightOutside = ChildOutside(edge.Right, nowhere);
                double posterior = 0;
                foreach (ref readonly RefinedRule rule in rules[edge.Rule].AsSpan())
                {
                    double weight = outside[rule.Parent] * rule.Weight * scale;
                    if (weight != 0)
                    {
                        double count = weight * left[rule.Left] * right[rule.Right];
                        leftOutside[rule.Left] += weight * right[rule.Right];
                        rightOutside[rule.Right] += weight * left[rule.Left];
                        posterior += count;
                        gradient?[rule.Variant] += count;
                    }
                }

                posteriors[index] = posterior;
            }
        }
    }
}
