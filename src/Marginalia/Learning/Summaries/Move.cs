using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;

namespace Marginalia.Learning.Summaries;

/// <summary>
/// A proposal to pool the mass of some components and share it among new ones (Hughes 2016, chapter 4 and §5.5). It is
/// summarised beside every batch of a lap, so that it can be judged on the exact bound of the whole data.
/// </summary>
internal sealed class Move
{
    private readonly Func<Pool, Arena<double>, IAssignment>? reassign;
    private readonly Arena<double> memory = new();

    /// <summary>A merge.</summary>
    public Move(int first, int second, int batches)
    {
        (Kind, Sources) = (Moves.Merge, [first, second]);
        Outcomes = [.. Enumerable.Range(0, batches).Select(_ => new Summary(1, 0))];
    }

    /// <summary>A birth or a delete, whose target is the first source.</summary>
    public Move(Moves kind, int[] sources, IMovableModel model, Summary proposed, int batches)
    {
        (Kind, Sources, Proposed) = (kind, sources, proposed);
        reassign = model.FitRestricted(proposed, memory);
        Outcomes = [.. Enumerable.Range(0, batches).Select(_ => proposed.Empty())];
    }

    public Moves Kind { get; }

    public int[] Sources { get; }

    private Summary? Proposed { get; }

    /// <summary>For each batch, the new components, with the change in the local bound.</summary>
    private Summary[] Outcomes { get; }

    public void Collect(int batch, IMovableAssignment assignment)
    {
        if (reassign is null)
        {
            assignment.AddMerged(Sources[0], Sources[1], Outcomes[batch]);
            return;
        }

        Pool pool = assignment.Pool(Sources, least: 1e-10);
        memory.Inner.Reset();
        reassign(pool, memory.Inner).AddTo(Outcomes[batch]);
        Outcomes[batch].Local -= pool.Local;
    }

    public void SumAcross(int batch, Processes processes) => Outcomes[batch].SumAcross(processes);

    /// <summary>The new components in one batch, given that batch's summary.</summary>
    public Summary OutcomeIn(int batch, Summary cache) => Proposed is null ? Merged(cache, [Outcomes[batch]]) : Outcomes[batch];

    /// <summary>The new components in all batches, given the sum of their summaries.</summary>
    public Summary OutcomeInAll(Summary total) =>
        Proposed is null ? Merged(total, Outcomes) : Outcomes.Aggregate(Proposed.Empty(), (sum, part) => sum.Add(part));

    /// <summary>
    /// The same for items that cannot be read again. Each source goes whole to the new component that suits it best, and
    /// where two meet, the most entropy that they could have had is taken as lost.
    /// </summary>
    public Summary OutcomeInPast(Summary past, Family family)
    {
        var outcome = new Summary(Proposed?.Components ?? 1, past.Table.Columns);
        foreach (int source in Sources)
        {
            double Fit(int into) => family.Fit(Summary.Sum(Proposed!.Table[into], past.Table[source])).LogEvidence
                - family.Fit(Proposed.Table[into].ToArray()).LogEvidence;
            int best = Proposed is null ? 0 : Enumerable.Range(0, Proposed.Components).MaxBy(Fit);
            (double a, double b) = (outcome.Counts[best], past.Counts[source]);
            outcome.Local += a > 0 && b > 0 ? (a * Math.Log(a / (a + b))) + (b * Math.Log(b / (a + b))) : 0;
            outcome.Absorb(best, past, source);
        }

        return outcome;
    }

    private Summary Merged(Summary from, Summary[] changes)
    {
        var merged = new Summary(1, from.Table.Columns);
        Array.ForEach(Sources, source => merged.Absorb(0, from, source));
        merged.Allocation[0] = changes.Sum(change => change.Allocation[0]);
        merged.Local = changes.Sum(change => change.Local);
        return merged;
    }
}
