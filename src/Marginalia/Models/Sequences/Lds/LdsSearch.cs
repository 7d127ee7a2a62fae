using Marginalia.Inference.Gaussian;
using Marginalia.Learning;
using Marginalia.Learning.Search;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Chooses a system's dimensions. The evidence bound charges for all k² entries of A, of which a change of basis leaves only a
/// few free, so on a short series it gives up even a plain season. So the variational fit is set against point fits with more
/// dimensions, by the exact likelihood and a BIC that counts only the free numbers.
/// </summary>
/// <param name="problem">The data.</param>
/// <param name="plan">The variational starts.</param>
/// <param name="random">The random numbers.</param>
internal sealed class LdsSearch(LdsEstimate.Problem problem, EmPlan plan, RandomStream random) : IStartSearch
{
    private const int MostIterations = 300;
    private const int IterationsInLap = 5;
    private const int MostLaps = 12;
    private const double Patience = 6;

    // A point fit always has a little more likelihood than a posterior's mean, and must win by more than that.
    private const double Handicap = 8;

    // On more steps than this, the bound's charge for a dimension is too small to hide one that matters.
    private const int MostStepsForLarger = 1500;

    private readonly int steps = problem.Sequences.Sum(sequence => sequence.Values.Rows);
    private (LdsEstimate Estimate, double Bic)? best;

    public IReadOnlyList<double[]> Criteria => [];

    public SearchDoubts Doubts => SearchDoubts.None;

    public IEstimate? Best() => best?.Estimate;

    public IEnumerable<Pause> Run(Func<bool> isLate) => Variational().Concat(Points()).TakeWhile(_ => !isLate());

    private IEnumerable<Pause> Variational()
    {
        List<Runner> runners = [];
        for (int restart = 0; restart < plan.Restarts; restart++)
        {
            runners.Add(new Runner(plan.Start(1, restart, random.Fork(1).Fork(restart)), read: null));
            best ??= ((LdsEstimate)runners[0].Estimate, double.PositiveInfinity);
            yield return default;
        }

        // Bounds can be compared only once the idle dimensions have gone.
        for (int done = 0; done < MostIterations; done++)
        {
            Runner[] running = [.. (done < Trials.Iterations ? runners : runners.Take(1))
                .Where(runner => !(runner.Estimate.IsSettled && runner.RecentGain < 0.01 + (1e-5 * steps)))];
            foreach (Runner runner in running)
            {
                runner.Advance();
                yield return default;
            }

            runners = [.. runners.OrderByDescending(runner => runner.Score)];
            best = ((LdsEstimate)runners[0].Estimate, double.PositiveInfinity);
        }

        best = (best!.Value.Estimate, Bic(best.Value.Estimate) - Handicap);
    }

    /// <summary>Races the point fits by their BIC, and drops the worse half after each lap.</summary>
    private IEnumerable<Pause> Points()
    {
        List<Entry> running = [];
        foreach (LdsParameters start in Starts(best!.Value.Estimate.States))
        {
            running.Add(new(new Runner(LdsEstimate.Held(problem, start), state => LdsEstimate.Read(problem, state))));
            yield return default;
        }

        for (int lap = 0; lap < MostLaps && running.Count > 0; lap++)
        {
            foreach (Entry entry in running)
            {
                for (int done = 0; done < IterationsInLap; done++)
                {
                    entry.Runner.Advance();
                    yield return default;
                }

                var estimate = (LdsEstimate)entry.Runner.Estimate;
                double bic = Bic(estimate);
                (entry.Gain, entry.Bic) = (lap == 0 ? entry.Runner.RecentGain * IterationsInLap : entry.Bic - bic, bic);
                best = bic < best.Value.Bic ? (estimate, bic) : best;
            }

            running =
            [
                .. running.Where(entry => entry.Gain > 0.5 && entry.Bic - (Patience * entry.Gain) < best.Value.Bic)
                    .OrderBy(entry => entry.Bic - entry.Gain).Take((running.Count + 1) / 2),
            ];
        }
    }

    private IEnumerable<LdsParameters> Starts(int found)
    {
        bool isShort = steps <= MostStepsForLarger;
        foreach (SeasonalStart seasonal in SeasonalStart.Find(problem.Shape, problem.Sequences, problem.MostStates))
        {
            bool IsWorthTrying(int rest) =>
                rest >= 0 && seasonal.States + rest <= problem.MostStates && (isShort || seasonal.States + rest > found);
            if (IsWorthTrying(1))
            {
                yield return seasonal.WithLine(wanders: false);
                yield return seasonal.WithLine(wanders: true);
            }

            foreach (int rest in new[] { 0, 1, 2, found - seasonal.States }.Distinct().Where(IsWorthTrying))
            {
                yield return rest == 0 ? seasonal.Alone() : seasonal.WithStates(rest, random.Fork("rest").Fork(rest));
            }
        }

        for (int states = found + 1; isShort && states <= Math.Min(found + 2, problem.Shape.States); states++)
        {
            LdsShape shape = problem.Shape with { States = states };
            yield return LdsStart.Fit(shape, problem.Sequences, isPoint: true, restart: 0, random.Fork(states)).Parameters;
        }
    }

    private double Bic(LdsEstimate estimate)
    {
        LdsParameters point = estimate.Fitted.Parameters with { Doubt = null };
        GaussianChain chain = point.Chain();
        double logLikelihood = problem.Sequences.Sum(sequence =>
            new SmoothedChain(chain, point.FirstMessage, point.Shape.Rows(sequence.Values)).LogTotal);
        return (point.Shape.FreeParameters * Math.Log(steps)) - (2 * logLikelihood);
    }

    private sealed record Entry(Runner Runner)
    {
        public double Bic { get; set; }

        /// <summary>What the last lap took off it.</summary>
        public double Gain { get; set; }
    }
}
