using Marginalia.Storage;

namespace Marginalia.Learning.Search;

/// <summary>One start in a <see cref="Race"/>.</summary>
/// <param name="start">Its first estimate.</param>
/// <param name="read">As for <see cref="Ascent"/>.</param>
/// <param name="discount">How much of an estimate's objective is not to be believed.</param>
internal sealed class Runner(IEstimate start, Func<ModelFile, IEstimate>? read, Func<IEstimate, double>? discount = null)
{
    private readonly Ascent ascent = new(start, read);
    private readonly List<double> objectives = [];
    private double discounted;

    public IEstimate Estimate => ascent.Current;

    public Iteration Last { get; private set; }

    public int Passes => ascent.Passes;

    public double Score => Last.Objective - discounted;

    /// <summary>The gain of the latest iterations, which include a leap if one was worth making.</summary>
    public double RecentGain => objectives.Count < 2 ? double.PositiveInfinity
        : objectives[^1] - objectives[Math.Max(objectives.Count > 2 ? 1 : 0, objectives.Count - 4)];

    /// <summary>Whether gains are growing, as they do while two like components come apart.</summary>
    public bool IsSpeedingUp =>
        objectives.Count is > 3 and <= 7 && objectives[^1] - objectives[^2] > objectives[^2] - objectives[^3];

    public double Bic(double tokens) => Last.Bic(tokens) + (2 * discounted);

    public void Advance()
    {
        Last = ascent.Advance();
        objectives.Add(Last.Objective);
        discounted = discount?.Invoke(Estimate) ?? 0;
    }
}

/// <summary>Runs starts side by side, and drops the slower half after each lap.</summary>
/// <param name="Tolerance">The recent gain, in nats, below which a runner has converged.</param>
/// <param name="MostPasses">The most passes of one runner.</param>
internal sealed record Race(double Tolerance, int MostPasses)
{
    private const int IterationsInLap = 3;
    private const int WarmingPasses = 30;
    private const int WarmingItems = 300_000;

    // A runner is given up once so many times its recent gain would not reach the leader or the target.
    private const double Patience = 10;

    /// <summary>Runs a nearly symmetric start, which would lose a race before it had shown what it is worth.</summary>
    public static IEstimate Warmed(IEstimate start, Func<ModelFile, IEstimate>? read, double items)
    {
        var ascent = new Ascent(start, read);
        while (ascent.Passes < Math.Min(WarmingPasses, Math.Floor(WarmingItems / items)))
        {
            ascent.Advance();
        }

        return ascent.Current;
    }

    /// <summary>Leaves the runners in order, best first.</summary>
    /// <param name="runners">At least one.</param>
    /// <param name="target">A score below which the result does not matter.</param>
    /// <param name="finalists">How many may run to the end.</param>
    public IEnumerable<Pause> Run(List<Runner> runners, double target = double.NegativeInfinity, int finalists = 1)
    {
        List<Runner> running = [.. runners];
        for (int places = runners.Count; running.Count > 0;)
        {
            foreach (Runner runner in running)
            {
                for (int done = 0; done < IterationsInLap && (done == 0 || !HasConverged(runner)); done++)
                {
                    runner.Advance();
                    yield return default;
                }
            }

            Runner[] ranked = [.. runners.OrderByDescending(runner => runner.Score)];
            runners.Clear();
            runners.AddRange(ranked);
            double toReach = Math.Max(target, ranked[0].Score);
            places = Math.Max(finalists, (places + 1) / 2);
            running =
            [
                .. running.Where(runner => !HasConverged(runner) && runner.Passes < MostPasses)
                    .Where(runner => runner.IsSpeedingUp || runner.Score + (Patience * runner.RecentGain) >= toReach)
                    .OrderByDescending(runner => runner.Score + runner.RecentGain)
                    .Take(places),
            ];
        }
    }

    private bool HasConverged(Runner runner) => runner.RecentGain < Tolerance;
}
