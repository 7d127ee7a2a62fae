using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>Picks one tree from a forest by its edges' posteriors. Those of a spectral grammar count by their size.</summary>
internal static class ForestDecoding
{
    // A sum of posteriors would grow with any unary rule, however unlikely. Less a half, it takes only the likely ones.
    private const double EvenOdds = 0.5;

    /// <summary>The arcs of the best tree, each parent before its children.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Arc[] Best(Forest forest, double[] posteriors, TreeDecoder decoder)
    {
        SymbolSpan[] marginals = forest.Marginals(posteriors);
        double[] scores = new double[forest.Nodes.Length];
        int[] chosen = new int[forest.Nodes.Length];
        for (int node = 0; node < scores.Length; node++)
        {
            (_, _, _, int first, int end) = forest.Nodes[node];

            // A word's readings, as itself and as its class, make the same tree.
            double lexical = 0;
            for (int edge = first; edge < end; edge++)
            {
                lexical += forest.Edges[edge].Left < 0 ? posteriors[edge] : 0;
            }

            (scores[node], chosen[node]) = (double.NegativeInfinity, first);
            for (int edge = first; edge < end; edge++)
            {
                (_, int left, int right, _) = forest.Edges[edge];
                double score = Gain(decoder, Math.Abs(left < 0 ? lexical : posteriors[edge]), Math.Abs(marginals[node].Total))
                    + (left < 0 ? 0 : scores[left]) + (right < 0 ? 0 : scores[right]);
                (scores[node], chosen[node]) = score > scores[node] ? (score, edge) : (scores[node], chosen[node]);
            }
        }

        List<Arc> arcs = [];
        var pending = new Stack<int>([scores.Length - 1]);
        while (pending.TryPop(out int node))
        {
            if (node >= 0)
            {
                arcs.Add(forest.ArcOf(node, chosen[node]));
                pending.Push(forest.Edges[chosen[node]].Right);
                pending.Push(forest.Edges[chosen[node]].Left);
            }
        }

        return [.. arcs];
    }

    private static double Gain(TreeDecoder decoder, double rule, double symbol) => decoder switch
    {
        TreeDecoder.MaxRuleSum => rule - EvenOdds,
        TreeDecoder.SpanMarginal => symbol - EvenOdds,
        TreeDecoder.Projection => Math.Log((rule / (symbol + Exponents.Least)) + Exponents.Least),
        _ => Math.Log(rule + Exponents.Least),
    };
}
