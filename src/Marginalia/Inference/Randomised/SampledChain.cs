using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Randomised;

/// <summary>
/// Randomised forward, entropy and Gumbel backward sampling (Fu et al. 2022, Algorithms 1, 3 and 4), and their gradients. Only
/// vectors over the chosen states are kept: transitions are asked for in blocks, and again on the way back. One more position,
/// with a single state and no potentials, ends the chain. After <see cref="Run"/>, threads with their own scratch may share it.
/// </summary>
internal sealed class SampledChain<T>(ChosenStates chosen)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int BlockRows = 192;

    // Stands for log 0 where it is about to be multiplied by a probability of zero.
    private static readonly T Lowest = T.CreateChecked(-1e30);

    // For each chosen state: log α̂, less a constant for its position; its log weight; and the entropy Ĥ of the paths into it.
    private T[] forward = [];
    private T[] logWeights = [];
    private T[] entropies = [];

    public double LogPartition { get; private set; }

    public double Entropy { get; private set; }

    private int Length => chosen.Nodes;

    /// <summary>Turns the gradient of a relaxed sample into that of its logits, in place.</summary>
    public void Unrelax(ReadOnlySpan<T> relaxed, T temperature, Span<T> gradient)
    {
        for (int position = 0; position < Length; position++)
        {
            Range places = chosen.PlacesOf(position);
            Kernels<T>.Best.SoftmaxBackward(relaxed[places], gradient[places]);
            Kernels<T>.Best.Scale(gradient[places], T.One / temperature);
        }
    }

    public void Run(IEdgeScores<T> edges, Arena<T> scratch)
    {
        Buffers.Reserve(ref forward, chosen.Total);
        Buffers.Reserve(ref logWeights, chosen.Total);
        Buffers.Reserve(ref entropies, chosen.Total).Clear();
        double shifts = 0;
        for (int position = 0; position < Length; position++)
        {
            Span<T> logs = forward.AsSpan(chosen.PlacesOf(position));
            Span<T> entropy = entropies.AsSpan(chosen.PlacesOf(position));
            TensorPrimitives.ConvertTruncating<double, T>(chosen.LogPotentials(position), logs);
            TensorPrimitives.ConvertTruncating<double, T>(
                chosen.LogWeights(position), logWeights.AsSpan(chosen.PlacesOf(position)));
            for (int first = 0; position > 0 && first < logs.Length; first += BlockRows)
            {
                Matrix<T> block = Transitions(edges, position, first, BlockRows, scratch);
                Span<T> shares = scratch.Take(1, block.Columns)[0];
                for (int row = 0; row < block.Rows; row++)
                {
                    (T logSum, T mean) = Condition(position, block[row], shares);
                    logs[first + row] += logSum;
                    entropy[first + row] = T.IsFinite(logSum) ? mean + logSum : T.Zero;
                }
            }

            T peak = TensorPrimitives.Max<T>(logs) is var largest && T.IsFinite(largest) ? largest : T.Zero;
            TensorPrimitives.Subtract<T>(logs, peak, logs);
            shifts += double.CreateTruncating(peak);
        }

        Span<T> ending = Transitions(edges, Length, 0, 1, scratch)[0];
        (T total, T expected) = Condition(Length, ending, scratch.Take(1, ending.Length)[0]);
        LogPartition = shifts + double.CreateTruncating(total);
        Entropy = T.IsFinite(total) ? double.CreateTruncating(expected + total) : 0;
    }

    /// <summary>Draws a path from the weighted paths of the chosen states, and returns the sum of its log-potentials.</summary>
    /// <param name="edges">The transitions.</param>
    /// <param name="random">The Gumbel noise.</param>
    /// <param name="temperature">Divides the noisy logits of the relaxed sample.</param>
    /// <param name="path">Gets each position's state, as its place among those chosen there.</param>
    /// <param name="relaxed">Gets the relaxed sample, a share for each chosen state.</param>
    /// <param name="scratch">Is reset.</param>
    public double Sample(
        IEdgeScores<T> edges, ref RandomStream random, T temperature, Span<int> path, Span<T> relaxed, Arena<T> scratch)
    {
        double score = 0;
        for (int position = Length - 1; position >= 0; position--)
        {
            Range places = chosen.PlacesOf(position);
            Span<T> transitions = Transitions(edges, position + 1, position + 1 < Length ? path[position + 1] : 0, 1, scratch)[0];
            Span<T> logits = relaxed[places];
            TensorPrimitives.Add<T>(forward.AsSpan(places), logWeights.AsSpan(places), logits);
            for (int place = 0; place < logits.Length; place++)
            {
                logits[place] += transitions[place] + T.CreateTruncating(Gumbel(ref random));
            }

            path[position] = TensorPrimitives.IndexOfMax<T>(logits);
            score += double.CreateTruncating(transitions[path[position]]) + chosen.LogPotentials(position)[path[position]];
            TensorPrimitives.Divide<T>(logits, temperature, logits);
            Normalise(logits);
        }

        return score;
    }

    /// <summary>The gradient of partition · log Ẑ + entropy · Ĥ + a function of one sample.</summary>
    /// <param name="edges">The transitions, which are handed their gradient.</param>
    /// <param name="weights">What log Ẑ and Ĥ are multiplied by.</param>
    /// <param name="path">The sample's path, or nothing.</param>
    /// <param name="ofLogits">The gradient of the sample's logits, from <see cref="Unrelax"/>.</param>
    /// <param name="ofNodes">Gets the gradient of each chosen state's own log-potential.</param>
    /// <param name="scratch">Is reset.</param>
    public void Backward(
        IEdgeScores<T> edges,
        (T Partition, T Entropy) weights,
        ReadOnlySpan<int> path,
        ReadOnlySpan<T> ofLogits,
        Span<T> ofNodes,
        Arena<T> scratch)
    {
        scratch.Inner.Reset();
        Span<T> ofEntropies = scratch.Inner.TakeZeros(1, chosen.Total)[0];
        ofNodes.Clear();
        for (int position = Length; position > 0; position--)
        {
            bool isEnd = position == Length;
            Range before = chosen.PlacesOf(position - 1);
            ReadOnlySpan<T> ofLogs = isEnd ? [weights.Partition] : ofNodes[chosen.PlacesOf(position)];
            ReadOnlySpan<T> ofEntropy = isEnd ? [weights.Entropy] : ofEntropies[chosen.PlacesOf(position)];
            int visited = path.IsEmpty ? -1 : isEnd ? 0 : path[position];
            for (int first = 0; first < ofLogs.Length; first += BlockRows)
            {
                Matrix<T> block = Transitions(edges, position, first, BlockRows, scratch);
                Span<T> shares = scratch.Take(1, block.Columns)[0];
                for (int row = 0; row < block.Rows; row++)
                {
                    // With shares P and gains D: the transitions' gradient is P ⊙ (d log α + dH · (D - P·D)).
                    Span<T> gradient = block[row];
                    T mean = Condition(position, gradient, shares).Mean;
                    T ofOwnEntropy = ofEntropy[first + row];
                    TensorPrimitives.Multiply<T>(gradient, ofOwnEntropy, gradient);
                    TensorPrimitives.AddMultiply<T>(gradient, ofLogs[first + row] - (ofOwnEntropy * mean), shares, gradient);
                    if (first + row == visited)
                    {
                        TensorPrimitives.Add<T>(gradient, ofLogits[before], gradient);
                    }

                    TensorPrimitives.Add<T>(ofNodes[before], gradient, ofNodes[before]);
                    TensorPrimitives.MultiplyAdd<T>(shares, ofOwnEntropy, ofEntropies[before], ofEntropies[before]);
                }

                if (!isEnd)
                {
                    edges.AddGradient(
                        position, chosen.States(position).Slice(first, block.Rows), chosen.States(position - 1), block);
                }
            }
        }
    }

    private static double Gumbel(ref RandomStream random) => -Math.Log(-Math.Log(Math.Max(random.NextDouble(), 1e-300)));

    /// <summary>Turns logarithms into shares that sum to one, or into zeros, and returns their log total.</summary>
    private static T Normalise(Span<T> logs)
    {
        T peak = Kernels<T>.Best.ExpRelative(logs);
        T total = Kernels<T>.Best.Sum(logs);
        Kernels<T>.Best.Scale(logs, total > T.Zero ? T.One / total : T.Zero);
        return peak + T.Log(total);
    }

    private Matrix<T> Transitions(IEdgeScores<T> edges, int position, int first, int mostRows, Arena<T> scratch)
    {
        scratch.Reset();
        ReadOnlySpan<int> before = chosen.States(position - 1);
        if (position == Length)
        {
            return scratch.TakeZeros(1, before.Length);
        }

        ReadOnlySpan<int> states = chosen.States(position)[first..];
        states = states[..Math.Min(mostRows, states.Length)];
        Matrix<T> block = scratch.Take(1, states.Length * before.Length).Fold(0, before.Length);
        edges.Fill(position, states, before, block);
        return block;
    }

    /// <summary>
    /// For one state, with c = log α̂ before + transition: makes the shares P ∝ weight · exp(c), and turns the transitions into
    /// the gains D = Ĥ before - c. Then log α̂ is the log total plus the state's potential, and Ĥ is the log total plus P·D.
    /// </summary>
    private (T LogSum, T Mean) Condition(int position, Span<T> transitions, Span<T> shares)
    {
        Range before = chosen.PlacesOf(position - 1);
        TensorPrimitives.Add<T>(transitions, forward.AsSpan(before), transitions);
        TensorPrimitives.Add<T>(transitions, logWeights.AsSpan(before), shares);
        T logSum = Normalise(shares);
        TensorPrimitives.Max<T>(transitions, Lowest, transitions);
        TensorPrimitives.Subtract<T>(entropies.AsSpan(before), transitions, transitions);
        return (logSum, Kernels<T>.Best.Dot(shares, transitions));
    }
}
