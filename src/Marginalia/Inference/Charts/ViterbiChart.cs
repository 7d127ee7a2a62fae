using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Charts;

/// <summary>The likeliest derivation of one sentence, in log space. Symbols are numbered with nonterminals first.</summary>
internal sealed class ViterbiChart
{
    private readonly Matrix<double> logRules;
    private readonly int nonterminals;
    private readonly int symbols;

    // [start, width]: the best weight of each preterminal for a word, and of each nonterminal for a phrase.
    private readonly double[,][] best;

    /// <param name="logRules">symbols² × nonterminals: row B · symbols + C holds log p(B C | parent).</param>
    /// <param name="logWords">Each of two or more words' log probability under each preterminal.</param>
    public ViterbiChart(Matrix<double> logRules, IReadOnlyList<double[]> logWords)
    {
        this.logRules = logRules;
        nonterminals = logRules.Columns;
        symbols = nonterminals + logWords[0].Length;
        best = new double[logWords.Count, logWords.Count + 1][];
        double[] pairs = new double[symbols * symbols];
        for (int width = 1; width <= logWords.Count; width++)
        {
            for (int start = 0; start + width <= logWords.Count; start++)
            {
                best[start, width] = width == 1 ? logWords[start] : BestPhrase(start, width, pairs);
            }
        }
    }

    /// <summary>The branchings with their symbols, each before its children, and each word's preterminal. Null if none.</summary>
    public (List<Branch> Branches, List<int> Labels, int[] Tags)? Derivation(double[] logRoot)
    {
        int length = best.GetLength(0);
        double[] tops = LogSpace.Product(logRoot, best[0, length]);
        if (double.IsNegativeInfinity(tops.Max()))
        {
            return null;
        }

        (List<Branch> Branches, List<int> Labels, int[] Tags) found = ([], [], new int[length]);
        var pending = new Stack<(int Start, int End, int Symbol)>([(0, length, Array.IndexOf(tops, tops.Max()))]);
        while (pending.TryPop(out (int Start, int End, int Symbol) node))
        {
            if (node.End - node.Start == 1)
            {
                found.Tags[node.Start] = node.Symbol;
                continue;
            }

            (int split, int left, int right) = BestRule(node.Start, node.End, node.Symbol);
            found.Branches.Add(new Branch(node.Start, split, node.End));
            found.Labels.Add(node.Symbol);
            pending.Push((split, node.End, right));
            pending.Push((node.Start, split, left));
        }

        return found;
    }

    private int FirstSymbol(int width) => width == 1 ? nonterminals : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] BestPhrase(int start, int width, double[] pairs)
    {
        Array.Fill(pairs, double.NegativeInfinity);
        for (int split = 1; split < width; split++)
        {
            (double[] left, double[] right) = (best[start, split], best[start + split, width - split]);
            for (int symbol = 0; symbol < left.Length; symbol++)
            {
                int first = ((FirstSymbol(split) + symbol) * symbols) + FirstSymbol(width - split);
                Kernels<double>.Best.RaisePeaks(right, left[symbol], pairs.AsSpan(first, right.Length));
            }
        }

        double[] parents = LogSpace.Zeros(nonterminals);
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            if (pairs[pair] > double.NegativeInfinity)
            {
                Kernels<double>.Best.RaisePeaks(logRules[pair], pairs[pair], parents);
            }
        }

        return parents;
    }

    private (int Split, int Left, int Right) BestRule(int start, int end, int parent)
    {
        (double Weight, (int, int, int) Rule) top = (double.NegativeInfinity, default);
        for (int split = start + 1; split < end; split++)
        {
            (double[] lefts, double[] rights) = (best[start, split - start], best[split, end - split]);
            for (int left = 0; left < lefts.Length; left++)
            {
                int first = ((FirstSymbol(split - start) + left) * symbols) + FirstSymbol(end - split);
                for (int right = 0; right < rights.Length; right++)
                {
                    double weight = rights[right] + lefts[left] + logRules[first + right, parent];
                    top = weight > top.Weight ? (weight, (split, left, right)) : top;
                }
            }
        }

        return top.Rule;
    }
}
