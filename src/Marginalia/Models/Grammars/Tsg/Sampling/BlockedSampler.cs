using Marginalia.Inference.LabelledCharts;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Metropolis-Hastings over whole derivations (Cohn, Blunsom and Goldwater 2010, §4.2). The frozen grammar proposes, and
/// the ratio includes the seats at both levels, which makes the sampler exact.
/// </summary>
internal sealed class BlockedSampler(FragmentGrammar grammar)
{
    private readonly FragmentDerivation proposal = new();

    public FragmentGrammar Grammar => grammar;

    public FragmentChart Chart { get; } = new(grammar);

    /// <summary>
    /// Replaces a seated derivation, and says whether the proposal was accepted. An empty one always is replaced.
    /// </summary>
    public bool Resample(Forest forest, List<int> derivation, ref RandomStream random)
    {
        double old = grammar.Unseat(derivation, ref random) - grammar.LogFrozen(derivation);
        Chart.Inside(forest);
        bool accepted = Math.Log(random.NextDouble()) < Propose(ref random) - old || derivation.Count == 0;
        if (accepted)
        {
            grammar.Keep();
            derivation.Clear();
            derivation.AddRange(proposal.Fragments);
        }
        else
        {
            grammar.Undo();
        }

        return accepted;
    }

    /// <summary>
    /// After the chart's inside pass, a chain of derivations for a new sentence, which is left unseated. Each is valid until
    /// the next.
    /// </summary>
    public IEnumerable<FragmentDerivation> Chain(int length, RandomStream random)
    {
        var current = new FragmentDerivation();
        double weight = double.NegativeInfinity;
        for (int step = 0; step < length; step++)
        {
            double proposed = Propose(ref random);
            grammar.Undo();
            if (Math.Log(random.NextDouble()) < proposed - weight)
            {
                weight = proposed;
                current.Fragments.Clear();
                current.Fragments.AddRange(proposal.Fragments);
                current.Edges.Clear();
                current.Edges.AddRange(proposal.Edges);
            }

            yield return current;
        }
    }

    /// <summary>Draws and seats a derivation, and returns the logarithm of its true weight over its frozen one.</summary>
    private double Propose(ref RandomStream random)
    {
        Chart.Sample(proposal, ref random);
        double frozen = grammar.LogFrozen(proposal.Fragments);
        return grammar.Seat(proposal.Fragments, ref random) - frozen;
    }
}
