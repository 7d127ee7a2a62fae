using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>
/// A chain over words, restricted to sequences that fit a template and contain some words. It runs jointly with the set of
/// wanted words seen so far: rest[t][set][node] = log p(the steps from t on complete such a sequence | node at t).
/// Drawing forward in proportion to that is exact, and rejects nothing.
/// </summary>
internal sealed class ConstrainedChain
{
    public const int Blank = -1;
    private const int AnyOther = -2;

    private readonly Chain chain;
    private readonly Matrix<double> byWord;
    private readonly int[] template;
    private readonly int[] wanted;
    private readonly int? end;
    private readonly bool mayEndEarly;
    private readonly double[][][] rest;
    private readonly double[][][] afterwards;
    private readonly double[][] logOthers;

    /// <param name="chain">The chain.</param>
    /// <param name="byWord">words × states.</param>
    /// <param name="template">A word or <see cref="Blank"/> for each step.</param>
    /// <param name="wanted">Distinct words that must each occur.</param>
    /// <param name="end">The word that must follow the last step and be nowhere before it, or null.</param>
    /// <param name="mayEndEarly">Whether the end word may also come before the template is used up.</param>
    public ConstrainedChain(Chain chain, Matrix<double> byWord, int[] template, int[] wanted, int? end, bool mayEndEarly)
    {
        (this.chain, this.byWord, this.template) = (chain, byWord, template);
        (this.wanted, this.end, this.mayEndEarly) = (wanted, end, mayEndEarly);
        int sets = 1 << wanted.Length;
        double[] ordinary = new double[chain.States];
        foreach (int word in Enumerable.Range(0, byWord.Rows).Where(word => word != end && !wanted.Contains(word)))
        {
            TensorPrimitives.Add(ordinary, byWord[word], ordinary);
        }

        logOthers = [.. Enumerable.Range(0, sets).Select(set => LogNodes([.. ordinary.Select((sum, state) =>
            sum + wanted.Where(word => (set & Bit(word)) != 0).Sum(word => byWord[word, state]))]))];
        rest = new double[template.Length + 1][][];
        afterwards = new double[template.Length][][];
        rest[^1] = [.. Enumerable.Range(0, sets).Select(set =>
            set < sets - 1 ? LogSpace.Zeros(chain.Width) : end is { } word ? LogNodes(byWord[word]) : new double[chain.Width])];
        for (int step = template.Length - 1; step >= 0; step--)
        {
            afterwards[step] = [.. rest[step + 1].Select(later => chain.Onward.ApplyTransposeToLogs(later))];
            rest[step] = [.. Enumerable.Range(0, sets).Select(set => Ways(step, set)
                .Aggregate(LogSpace.Zeros(chain.Width), (sum, way) => [.. sum.Zip(way.LogWeights, LogSpace.Add)]))];
        }

        LogProbability = LogSpace.Dot(chain.LogStart, rest[0][0]);
    }

    /// <summary>The logarithm of the chance that the chain meets the constraint.</summary>
    public double LogProbability { get; }

    public static MemoryDemand Demand(double steps, int wanted, double width) =>
        new((steps + 1) * Math.ScaleB(16 * (width + 8), wanted), width);

    /// <summary>Draws the words of one sequence, without the end word. The constraint must be possible.</summary>
    public List<int> Draw(RandomStream random)
    {
        List<int> words = [];
        double[] predicted = chain.LogStart;
        for (int step = 0, set = 0; step < template.Length; step++)
        {
            int node = Choose(LogSpace.Product(predicted, rest[step][set]), ref random);
            (int Word, double[] LogWeights)[] ways = [.. Ways(step, set)];
            int word = ways[Choose([.. ways.Select(way => way.LogWeights[node])], ref random)].Word;
            if (word == end)
            {
                break;
            }

            words.Add(word == AnyOther ? DrawOther(node % chain.Stride, set, ref random) : word);
            set |= Bit(words[^1]);
            predicted = LogSpace.Zeros(chain.Width);
            if (node < chain.Stride)
            {
                TensorPrimitives.Log<double>(chain.MovesFrom(node), predicted);
            }
            else
            {
                predicted[node - chain.Stride] = 0;
            }
        }

        return words;
    }

    private static int Choose(double[] logWeights, ref RandomStream random)
    {
        LogSpace.Normalise(logWeights);
        return random.NextIndex<double>(logWeights);
    }

    private int Bit(int word) => Array.IndexOf(wanted, word) is >= 0 and int place ? 1 << place : 0;

    /// <summary>What a step can emit, each with its weight for every node, the rest of the sequence included.</summary>
    private IEnumerable<(int Word, double[] LogWeights)> Ways(int step, int set)
    {
        if (template[step] == Blank)
        {
            yield return (AnyOther, LogSpace.Product(logOthers[set], afterwards[step][set]));
        }

        foreach (int word in template[step] == Blank ? wanted.Where(word => (set & Bit(word)) == 0) : [template[step]])
        {
            yield return (word, LogSpace.Product(LogNodes(byWord[word]), afterwards[step][set | Bit(word)]));
        }

        if (mayEndEarly && end is { } last)
        {
            yield return (last, rest[^1][set]);
        }
    }

    private int DrawOther(int state, int set, ref RandomStream random) => Choose(
        [.. Enumerable.Range(0, byWord.Rows)
            .Select(word => Math.Log(word == end || (Bit(word) & ~set) != 0 ? 0 : byWord[word, state]))],
        ref random);

    private double[] LogNodes(ReadOnlySpan<double> states)
    {
        double[] nodes = new double[chain.Width];
        states.CopyTo(nodes);
        chain.Repeat(nodes);
        return LogSpace.Of<double>(nodes);
    }
}
