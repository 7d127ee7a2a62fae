using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Variational Bayes for an HMM (Beal 2003, §3.4): forward-backward on exp E[log p], whose counts are the next posterior.
/// The objective is the evidence bound after both halves of the iteration.
/// </summary>
internal sealed class VariationalEstimate(ChainComponents model, int[] items, StateCounts counts, Arena<double> memory)
    : IEstimate
{
    // The evidence bound has paid for its parameters already.
    public double FreeParameters => 0;

    public Iteration Improve()
    {
        memory.Reset();
        ChainComponents.Paths paths = model.Infer(model.Weigh(counts, memory), items);
        return new Iteration(new VariationalEstimate(model, items, paths.Counts.Copy(), memory), model.Bound(paths));
    }

    public void WriteTables(ModelFile file) => model.Transitions.WriteTables(counts, model.Emissions, file);

    public void SaveState(ModelFile state) => counts.Write(state);
}
