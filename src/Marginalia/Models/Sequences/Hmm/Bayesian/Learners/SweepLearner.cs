using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Learning with the parameters integrated out. A step is one sweep, which takes each part of the data out of the counts,
/// assigns it again given the rest, and puts it back.
/// </summary>
/// <param name="model">The priors and the data.</param>
/// <param name="first">Gives the counts that assign the data at first.</param>
/// <param name="tolerance">The change in the objective, for each step of the data, below which sweeps have converged.</param>
/// <param name="random">The run's random numbers.</param>
internal abstract class SweepLearner(ChainComponents model, Func<StateCounts> first, double tolerance, RandomStream random)
    : ILearner
{
    // A start is nearly symmetric, so its first sweeps change little without being near the end.
    private const int FewestSweeps = 30;

    private StateCounts? counts;
    private double objective = -1e300;

    public int Items { get; } = model.Data.ItemsWithin(null).Length;

    public virtual int FewestStepsBetweenChecks => 1;

    public bool HasConverged { get; private set; }

    /// <summary>The counts of the whole data.</summary>
    public StateCounts Counts => counts ??= Begin(first(), random.Fork("begin"));

    protected ChainComponents Model => model;

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        double[] sizes = Counts.Sizes.ToArray();
        (double before, objective) = (objective, Sweep(Counts, clock.Step, random.Fork("sweep").Fork(clock.Step)));

        // One of two like states can drain into the other for hundreds of sweeps with hardly a change in the objective.
        double drift = sizes.Select((size, state) => Math.Abs(size - Counts.Sizes[state])).Sum();
        HasConverged = clock.Step >= FewestSweeps && Math.Max(Math.Abs(objective - before), drift) < tolerance * model.Data.Steps;
        return (objective, model.Data.Steps);
    }

    public void WriteTables(ModelFile file) => model.Transitions.WriteTables(Counts, model.Emissions, file);

    public void SaveState(ModelFile state)
    {
        Counts.Write(state);
        SaveAssignments(state);
        model.Transitions.SaveState(state);
        state.Add("progress", [objective, HasConverged ? 1 : 0]);
    }

    public void RestoreState(ModelFile state)
    {
        counts = StateCounts.Read(state, model.Emissions.Features);
        RestoreAssignments(state, counts);
        model.Transitions.RestoreState(state);
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective, and whether it has converged");
        (objective, HasConverged) = (progress[0, 0], progress[0, 1] == 1);
    }

    /// <summary>Assigns all the data under some rough counts, and returns the counts of that assignment.</summary>
    protected abstract StateCounts Begin(StateCounts rough, RandomStream random);

    /// <summary>Updates the counts, and returns the objective.</summary>
    protected abstract double Sweep(StateCounts counts, long sweep, RandomStream random);

    protected abstract void SaveAssignments(ModelFile state);

    protected abstract void RestoreAssignments(ModelFile state, StateCounts counts);
}
