using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The entropy that a posterior over paths loses if two states become one, for each of some pairs (Hughes 2016, §6.5.1).
/// A chain's entropy is H(first state) + Σ H(pair of neighbours) - H(the earlier of them), and only the terms in the two
/// states' rows and columns change.
/// </summary>
internal sealed class MergeLosses(Chain chain, IReadOnlyList<(int First, int Second)> pairs) : IPosteriorSink
{
    // Two shares lose less than the smaller one times 30, so a smaller share than this is passed over.
    private const double Negligible = 1e-13;

    private readonly double[] leaving = new double[chain.States];
    private readonly double[] arriving = new double[chain.States];
    private readonly Matrix<double> joint = Data.ItemBatch.NewRows(chain.States, chain.States);

    public double[] Losses { get; } = new double[pairs.Count];

    /// <summary>The entropy that two shares lose by becoming one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Loss(double a, double b) =>
        a > Negligible && b > Negligible ? -(a * Math.Log(a / (a + b))) - (b * Math.Log(b / (a + b))) : 0;

    /// <summary>
    /// The most that two merges lose together beyond their own losses: the information that the two ends of a move share,
    /// where one end is in each pair. Entropy is concave, so the counts bound it.
    /// </summary>
    public static double MostSharedLoss(Matrix<double> counts, (int First, int Second) one, (int First, int Second) other)
    {
        double Block((int First, int Second) from, (int First, int Second) to) => Math.Min(
            Loss(
                counts[from.First, to.First] + counts[from.First, to.Second],
                counts[from.Second, to.First] + counts[from.Second, to.Second]),
            Loss(
                counts[from.First, to.First] + counts[from.Second, to.First],
                counts[from.First, to.Second] + counts[from.Second, to.Second]));
        return Block(one, other) + Block(other, one);
    }

    public void AddStart(ReadOnlySpan<double> posterior)
    {
        for (int place = 0; place < pairs.Count; place++)
        {
            Losses[place] += Loss(posterior[pairs[place].First], posterior[pairs[place].Second]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddMoves(Matrix<double> beliefs, Matrix<double> messages)
    {
        int states = chain.States;
        for (int row = 0; row < beliefs.Rows; row++)
        {
            Array.Clear(arriving);
            for (int from = 0; from < states; from++)
            {
                Span<double> shares = joint[from];
                TensorPrimitives.Multiply(chain.MovesFrom(from)[..states], messages[row][..states], shares);
                TensorPrimitives.Multiply(shares, beliefs[row, from], shares);
                TensorPrimitives.Add(arriving, shares, arriving);
                leaving[from] = TensorPrimitives.Sum<double>(shares);
            }

            for (int place = 0; place < pairs.Count; place++)
            {
                Losses[place] += LossInJoint(pairs[place].First, pairs[place].Second);
            }
        }
    }

    /// <summary>The two rows become one, and then the two columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double LossInJoint(int first, int second)
    {
        double loss = 0;
        if (leaving[first] > Negligible && leaving[second] > Negligible)
        {
            loss -= Loss(leaving[first], leaving[second]);
            for (int to = 0; to < leaving.Length; to++)
            {
                loss += Loss(joint[first, to], joint[second, to]);
            }
        }

        if (arriving[first] > Negligible && arriving[second] > Negligible)
        {
            loss += Loss(joint[first, first] + joint[second, first], joint[first, second] + joint[second, second]);
            for (int from = 0; from < leaving.Length; from++)
            {
                loss += from == first || from == second ? 0 : Loss(joint[from, first], joint[from, second]);
            }
        }

        return loss;
    }
}
