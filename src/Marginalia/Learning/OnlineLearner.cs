using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning;

/// <summary>
/// The posterior of a conjugate-exponential model, which keeps the statistics of all the data that it has seen.
/// </summary>
internal interface IOnlineEstimate<TBatch> : IEstimate
{
    /// <summary>The evidence bound of that data.</summary>
    double Bound { get; }

    /// <summary>Infers a batch's hidden variables, and fits the parameters to its statistics plus those of the past.</summary>
    IOnlineEstimate<TBatch> Absorb(TBatch batch, IOnlineEstimate<TBatch> past);
}

/// <summary>
/// Online variational Bayes (Beal 2003, eq. 2.114 to 2.117): one pass, in which the posterior after a batch is the prior
/// of the next. The first batch is fitted as if it were all the data, and so decides the model's structure.
/// </summary>
/// <param name="batches">The items of each batch.</param>
/// <param name="load">Gives some items, and their number of tokens.</param>
/// <param name="planFor">How to fit one batch alone. Its estimates are <see cref="IOnlineEstimate{TBatch}"/>.</param>
/// <param name="random">The run's random numbers.</param>
internal sealed class OnlineLearner<TBatch>(
    int[][] batches, Func<int[], (TBatch Batch, int Tokens)> load, Func<TBatch, EmPlan> planFor, RandomStream random) : ILearner
{
    private const int MostFirstIterations = 1000;
    private const int MostIterations = 100;

    private IOnlineEstimate<TBatch>? current;
    private int absorbed;

    public int Items { get; } = batches.Sum(batch => batch.Length);

    public int FewestStepsBetweenChecks => 1;

    public bool HasConverged => absorbed >= batches.Length;

    private EmPlan Plan => field ??= planFor(load(batches[0]).Batch);

    private EmLearner First => field ??= new EmLearner(Plan, batches[0].Length, load(batches[0]).Tokens, random);

    private IOnlineEstimate<TBatch> Current => current ?? (IOnlineEstimate<TBatch>)First.Current;

    public IEnumerable<Pause> Prepare(Func<double?> timeUsed)
    {
        foreach (Pause pause in First.Prepare(timeUsed))
        {
            yield return pause;
        }

        for (int step = 0; step < MostFirstIterations && !First.HasConverged && !(step > 0 && timeUsed() > 0.5); step++)
        {
            First.Step(0, new StepClock(step, step, null, 0));
            yield return default;
        }
    }

    public int BeginEpoch(int epoch) => batches.Length;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        (TBatch items, int tokens) = load(batches[batch]);
        IOnlineEstimate<TBatch> past = Current;
        absorbed = batch + 1;
        if (batch == 0)
        {
            return (past.Bound, tokens);
        }

        double before = double.NegativeInfinity;
        current = past.Absorb(items, past);
        for (int done = 1; done < MostIterations && current.Bound - before > Plan.Tolerance * tokens; done++)
        {
            before = current.Bound;
            current = current.Absorb(items, past);
        }

        return (current.Bound - past.Bound, tokens);
    }

    public void WriteTables(ModelFile file) => Current.WriteTables(file);

    public void SaveState(ModelFile state)
    {
        Current.SaveState(state);
        state.Add("absorbed", [absorbed]);
    }

    public void RestoreState(ModelFile state)
    {
        current = (IOnlineEstimate<TBatch>)Plan.Read(state);
        absorbed = (int)state.Within("absorbed", 1, 1, "a number of batches", 0, batches.Length)[0, 0];
    }
}
