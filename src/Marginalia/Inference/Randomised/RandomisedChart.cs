using Marginalia.Numerics;

namespace Marginalia.Inference.Randomised;

/// <summary>
/// Randomised inside (Fu et al. 2022, Algorithm 2). A span's state does not depend on its children's, so each span needs one
/// number: the weighted sum of α̂ over its chosen states. The two children's whole sums are multiplied, which keeps the terms
/// of a top state beside a sampled one that Eq. 6 omits and that Ẑ needs to be unbiased.
/// </summary>
internal sealed class RandomisedChart : RandomisedSum
{
    private readonly int length;

    // For each span: the log sum over its split points, and that times the sum over its states.
    private readonly double[] splits;
    private readonly double[] inside;

    public RandomisedChart(Potentials potentials, int length, RandomisedOptions options)
        : base(potentials, length * (length + 1.0) / 2, options)
    {
        this.length = length;
        splits = new double[Chosen.Nodes];
        inside = new double[Chosen.Nodes];
        foreach ((int start, int end) in NarrowestFirst())
        {
            int span = NodeOfSpan(start, end);
            splits[span] = end - start == 1
                ? 0
                : LogSpace.Sum([.. Children(start, end).Select(pair => inside[pair.Left] + inside[pair.Right])]);
            inside[span] = splits[span] + LogSpace.Sum(WeightedLogs(span));
        }
    }

    public override double LogPartition => inside[NodeOfSpan(0, length)];

    private protected override double[] Backward(double weight, bool sendsEdges)
    {
        double[] gradient = new double[Chosen.Total];
        double[] marginals = new double[Chosen.Nodes];
        marginals[NodeOfSpan(0, length)] = double.IsFinite(LogPartition) ? 1 : 0;
        foreach ((int start, int end) in NarrowestFirst().Reverse()
            .Where(span => marginals[NodeOfSpan(span.Start, span.End)] > 0))
        {
            int span = NodeOfSpan(start, end);
            foreach ((int left, int right) in Children(start, end))
            {
                double share = marginals[span] * Math.Exp(inside[left] + inside[right] - splits[span]);
                marginals[left] += share;
                marginals[right] += share;
            }

            double[] shares = WeightedLogs(span);
            LogSpace.Normalise(shares);
            Array.ConvertAll(shares, share => weight * marginals[span] * share).CopyTo(gradient.AsSpan(Chosen.PlacesOf(span)));
        }

        return gradient;
    }

    private static IEnumerable<(int Left, int Right)> Children(int start, int end) =>
        Enumerable.Range(start + 1, end - start - 1).Select(middle => (NodeOfSpan(start, middle), NodeOfSpan(middle, end)));

    private IEnumerable<(int Start, int End)> NarrowestFirst() =>
        from width in Enumerable.Range(1, length)
        from start in Enumerable.Range(0, length - width + 1)
        select (start, start + width);

    private double[] WeightedLogs(int span) => LogSpace.Product(Chosen.LogPotentials(span), Chosen.LogWeights(span));
}
