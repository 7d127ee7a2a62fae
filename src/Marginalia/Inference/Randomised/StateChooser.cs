using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Randomised;

/// <summary>
/// Keeps a node's top K₁ states, and draws K₂ of the rest with the weight 1 / (K₂ q), so that every state's expected weight is
/// one (Fu et al. 2022, Eq. 7 to 9). A state drawn twice is kept once, with both weights. Not safe to share between threads.
/// </summary>
internal sealed class StateChooser(int states, RandomisedOptions options)
{
    private readonly double[] proposal = new double[states];
    private readonly double[] cumulative = new double[states];
    private readonly double[] weights = new double[states];
    private readonly PriorityQueue<int, double> top = new();

    public bool NeedsLocal => options.Proposal is Proposal.Local or Proposal.LocalGlobal;

    public bool NeedsGlobal => options.Proposal is Proposal.Global or Proposal.LocalGlobal;

    /// <summary>Where the caller puts the node's log-potentials before each choice, if they are needed.</summary>
    public Span<double> Local => proposal;

    /// <summary>Adds a node to the chosen states.</summary>
    /// <param name="global">A positive distribution over the states, if it is needed.</param>
    /// <param name="random">The draws.</param>
    /// <param name="chosen">The nodes so far.</param>
    public void Choose(ReadOnlySpan<double> global, ref RandomStream random, ChosenStates chosen)
    {
        if (options.Top >= states)
        {
            Array.Fill(weights, 1);
        }
        else
        {
            Array.Clear(weights);
            Propose(global);
            KeepTop();
            DrawRest(ref random);
        }

        chosen.AddNode(weights);
    }

    private void Propose(ReadOnlySpan<double> global)
    {
        if (NeedsLocal)
        {
            Kernels<double>.Best.ExpRelative(proposal);
        }

        // A node whose states are all impossible still needs some to carry its zero.
        if (NeedsLocal && Kernels<double>.Best.Sum(proposal) is > 0 and var total)
        {
            TensorPrimitives.Multiply<double>(proposal, 1 / total, proposal);
        }
        else
        {
            Array.Fill(proposal, NeedsGlobal ? 0 : 1);
        }

        if (NeedsGlobal)
        {
            TensorPrimitives.Add<double>(proposal, global, proposal);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepTop()
    {
        top.Clear();
        for (int state = 0; state < options.Top; state++)
        {
            top.Enqueue(state, proposal[state]);
        }

        double least = top.TryPeek(out _, out double first) ? first : double.PositiveInfinity;
        for (int state = options.Top; state < states; state++)
        {
            if (proposal[state] > least)
            {
                top.DequeueEnqueue(state, proposal[state]);
                top.TryPeek(out _, out least);
            }
        }

        foreach ((int state, _) in top.UnorderedItems)
        {
            weights[state] = 1;
            proposal[state] = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DrawRest(ref RandomStream random)
    {
        double total = 0;
        for (int state = 0; state < states; state++)
        {
            total += proposal[state];
            cumulative[state] = total;
        }

        for (int draw = 0; draw < options.Sampled && total > 0; draw++)
        {
            // The first state whose running sum passes the point, which so has a share of its own.
            double point = Math.Min(random.NextDouble() * total, Math.BitDecrement(total));
            (int low, int high) = (0, states - 1);
            while (low < high)
            {
                int middle = low + ((high - low) / 2);
                (low, high) = cumulative[middle] > point ? (low, middle) : (middle + 1, high);
            }

            weights[low] += total / (options.Sampled * proposal[low]);
        }
    }
}
