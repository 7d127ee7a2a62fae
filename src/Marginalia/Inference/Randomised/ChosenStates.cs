using System.Runtime.InteropServices;

namespace Marginalia.Inference.Randomised;

/// <summary>The states that were chosen at each node, in rising order, with all nodes end to end. Reusable.</summary>
internal sealed class ChosenStates
{
    private readonly List<int> states = [];
    private readonly List<double> logWeights = [];
    private readonly List<double> logPotentials = [];
    private readonly List<int> starts = [0];

    public int Nodes => starts.Count - 1;

    /// <summary>The states of all nodes together.</summary>
    public int Total => states.Count;

    /// <summary>Where a node's states stand among all.</summary>
    public Range PlacesOf(int node) => starts[node]..starts[node + 1];

    public ReadOnlySpan<int> States(int node) => CollectionsMarshal.AsSpan(states)[PlacesOf(node)];

    /// <summary>Zero for a top state, and log(draws / (K₂ q)) for a sampled one.</summary>
    public ReadOnlySpan<double> LogWeights(int node) => CollectionsMarshal.AsSpan(logWeights)[PlacesOf(node)];

    /// <summary>The node's own potentials, for the caller to fill in.</summary>
    public Span<double> LogPotentials(int node) => CollectionsMarshal.AsSpan(logPotentials)[PlacesOf(node)];

    public void Clear()
    {
        states.Clear();
        logWeights.Clear();
        logPotentials.Clear();
        starts.RemoveRange(1, Nodes);
    }

    /// <summary>Adds a node with those states whose weight is positive.</summary>
    public void AddNode(ReadOnlySpan<double> weights)
    {
        for (int state = 0; state < weights.Length; state++)
        {
            if (weights[state] > 0)
            {
                states.Add(state);
                logWeights.Add(Math.Log(weights[state]));
                logPotentials.Add(0);
            }
        }

        starts.Add(states.Count);
    }
}
