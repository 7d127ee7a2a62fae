using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning;

/// <summary>A model's parameters at one iteration, with the data that they are fitted to. Never changes.</summary>
internal interface IEstimate
{
    /// <summary>How many numbers are free to be fitted, for the BIC.</summary>
    double FreeParameters { get; }

    /// <summary>False while changes of structure are left to try, so that a small gain does not end the run.</summary>
    bool IsSettled => true;

    /// <summary>One pass over the data.</summary>
    Iteration Improve();

    /// <summary>The same, with the parameters fitted to only a share of the statistics (Beal 2003, eq. 2.118).</summary>
    Iteration Anneal(double share) => Improve();

    void WriteTables(ModelFile file);

    /// <summary>Adds what <see cref="EmPlan.Read"/> needs, where that is more than the model's tables.</summary>
    void SaveState(ModelFile state) => WriteTables(state);
}

/// <summary>The next estimate, and the log-likelihood and log prior of the one before it, whose sum never falls.</summary>
internal readonly record struct Iteration(IEstimate Next, double LogLikelihood, double LogPrior = 0)
{
    public double Objective => LogLikelihood + LogPrior;
}

/// <summary>What <see cref="EmLearner"/> fits.</summary>
/// <param name="Sizes">The numbers of states to choose among, rising.</param>
/// <param name="Start">Makes a first estimate from its size, the number of the restart and its random numbers.</param>
/// <param name="Read">Reads back an estimate's tables.</param>
/// <param name="Restarts">How many starts to try for each size.</param>
/// <param name="Tolerance">The gain for each token, in nats, below which an iteration counts as converged.</param>
internal sealed record EmPlan(
    int[] Sizes,
    Func<int, int, RandomStream, IEstimate> Start,
    Func<ModelFile, IEstimate> Read,
    int Restarts,
    double Tolerance = 1e-6)
{
    /// <summary>The first iterations, over which the data's share rises evenly from zero to one.</summary>
    public int Annealing { get; init; }

    public Iteration Advance(IEstimate estimate, long done) =>
        done < Annealing ? estimate.Anneal((done + 1.0) / (Annealing + 1.0)) : estimate.Improve();
}

/// <summary>
/// Batch EM, in which a step is one iteration. Starts and sizes are compared in trials beforehand, and the winner is then
/// run from its beginning, so that the limits and the learning curve are those of one plain run.
/// </summary>
internal sealed class EmLearner(EmPlan plan, int items, int tokens, RandomStream random) : ILearner
{
    public const int TrialIterations = 60;
    private const double TrialTolerance = 1e-4;
    private const int WorseSizesToStop = 3;
    private const double TrialsEndBy = 0.7;

    private readonly List<double[]> criteria = [];
    private IEstimate? current;

    // The last objective for each token, and its gain over the one before.
    private (double Objective, double Gain) last = (-1e300, 1e300);

    public int Items => items;

    public int FewestStepsBetweenChecks => 1;

    public bool HasConverged => Math.Abs(last.Gain) < plan.Tolerance && Current.IsSettled;

    public IEstimate Current => current ??= Start(plan.Sizes[0], 0);

    public IEnumerable<Pause> Prepare(Func<double?> timeUsed)
    {
        double lowest = double.PositiveInfinity;
        int worse = 0;
        foreach (int size in plan.Sizes.Length > 1 || plan.Restarts > 1 ? plan.Sizes : [])
        {
            (IEstimate Start, Iteration End)? best = null;
            for (int restart = 0; restart < plan.Restarts && (best is null || !(timeUsed() > TrialsEndBy)); restart++)
            {
                IEstimate start = Start(size, restart);
                Iteration end = default;
                foreach (Iteration iteration in Trial(start).TakeWhile((_, done) => done == 0 || !(timeUsed() > TrialsEndBy)))
                {
                    end = iteration;
                    yield return default;
                }

                best = best?.End.Objective >= end.Objective ? best : (start, end);
            }

            double bic = (best!.Value.End.Next.FreeParameters * Math.Log(tokens)) - (2 * best.Value.End.LogLikelihood);
            criteria.Add([size, bic]);
            (current, lowest, worse) = bic < lowest ? (best.Value.Start, bic, 0) : (current, lowest, worse + 1);
            if (worse == WorseSizesToStop || timeUsed() > TrialsEndBy)
            {
                break;
            }
        }

        _ = Current;
    }

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, int Tokens) Step(int batch, StepClock clock)
    {
        Iteration iteration = plan.Advance(Current, clock.Step);
        current = iteration.Next;
        double objective = iteration.Objective / tokens;
        last = clock.Step < plan.Annealing ? last : (objective, objective - last.Objective);
        return (iteration.Objective, tokens);
    }

    public void WriteTables(ModelFile file)
    {
        Current.WriteTables(file);
        WriteCriteria(file);
    }

    public void SaveState(ModelFile state)
    {
        Current.SaveState(state);
        WriteCriteria(state);
        state.Add("progress", [last.Objective, last.Gain]);
    }

    public void RestoreState(ModelFile state)
    {
        current = plan.Read(state);
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective and its gain");
        last = (progress[0, 0], progress[0, 1]);
        criteria.AddRange(state.Tables.ContainsKey("bic") ? state.Table<double>("bic", null, 2, "sizes × 2").ToRows() : []);
    }

    private void WriteCriteria(ModelFile file)
    {
        if (plan.Sizes.Length > 1 && criteria.Count > 0)
        {
            file.Add("bic", Matrix.OfRows(criteria));
        }
    }

    private IEstimate Start(int size, int restart) => plan.Start(size, restart, random.Fork(size).Fork(restart));

    private IEnumerable<Iteration> Trial(IEstimate estimate)
    {
        // A start is often nearly symmetric, so its first iterations gain little without being near the end.
        double before = double.NegativeInfinity;
        for (long done = -plan.Annealing; done < TrialIterations; done++)
        {
            Iteration iteration = plan.Advance(estimate, done + plan.Annealing);
            yield return iteration;
            double tolerance = done < TrialIterations / 3 ? TrialTolerance / 100 : TrialTolerance;
            if (done > 0 && iteration.Objective - before < tolerance * tokens && iteration.Next.IsSettled)
            {
                break;
            }

            (estimate, before) = (iteration.Next, iteration.Objective);
        }
    }
}
