using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>How a memoized run on an infinite HMM goes.</summary>
/// <param name="States">How many there are at first.</param>
/// <param name="MostStates">The most that births may lead to.</param>
/// <param name="Moves">The moves that are allowed.</param>
/// <param name="Batches">The sequences of each batch.</param>
/// <param name="Tolerance">The gain for each step of the data below which a lap counts as converged.</param>
internal sealed record ChainMemoPlan(int States, int MostStates, Moves Moves, int[][] Batches, double Tolerance);

/// <summary>
/// Memoized inference for the HDP-HMM (Hughes 2016, Algorithm 6.2). A step is one lap and then its moves. A chain's moves
/// assign whole sequences again, where a mixture's share out a pool of items, so they are made here and handed to the memo.
/// </summary>
internal sealed class MemoizedChainLearner(ChainComponents model, ChainMemoPlan plan, RandomStream random) : ILearner
{
    private const int LapsWithoutMoves = 2;
    private const int QuietLapsToSettle = 3;
    private const int MostTurns = 3;
    private const int FewestSplits = 4;

    // Moves that gain less than this for each step leave a lap quiet. On large data such moves would never end.
    private const double QuietGain = 2e-4;

    // While laps gain more than this for each step, any refit would look good, and only merges are tried.
    private const double CalmGain = 0.01;
    private const int MostLapsToCalm = 8;

    // The splits, and the deletes, of one lap may together take about this many multiplications for each round.
    private const double WorkInLap = 1e9;

    private readonly ChainMerges merges = new(model, plan.Batches);
    private readonly ChainRefits refits = new(model, plan.Batches);
    private Memo? memo;
    private double objective = -1e300;

    // The laps since a move was accepted, and since births and deletes were tried; and how many of those laps there have been.
    private (int Quiet, int Waited, int Tried) laps;

    public int Items { get; } = plan.Batches.Sum(batch => batch.Length);

    public int FewestStepsBetweenChecks => plan.Moves == Moves.None ? 1 : 3;

    public bool HasConverged { get; private set; }

    /// <summary>Finds a point estimate to start from. Births alone would miss long stays, and take many laps.</summary>
    public IStartSearch? Search { get; init; }

    public Memo Memo => memo ??= NewMemo();

    private int States => Memo.Total.Components;

    /// <summary>How many states a lap tries to split, and to delete.</summary>
    private int Targets => (int)Math.Clamp(WorkInLap / (WorkInStep * model.Data.Steps), 2, 100);

    private double WorkInStep =>
        States * ((3.0 * States) + 100 + (model.Emissions is NumberPrior ? 4 * model.Emissions.Features : 0));

    public IEnumerable<Pause> Prepare(Func<double?> timeUsed) => Search?.Run(() => timeUsed() > 0.5) ?? [];

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        RandomStream lap = random.Fork("lap").Fork(clock.Step);
        Memo.RunLap(place => [new ItemBatch(plan.Batches[place])], null, lap);
        double unmoved = model.Objective(Memo.Total);
        double gain = (unmoved - objective) / model.Data.Steps;
        bool isSettled =
            plan.Moves == Moves.None || laps.Quiet >= QuietLapsToSettle * Math.Min(MostTurns, Workers.Pieces(States, Targets));
        if (!isSettled && clock.Step + 1 >= Math.Min(LapsWithoutMoves, plan.States))
        {
            int made = plan.Moves.HasFlag(Moves.Merge) ? merges.Run(Memo) : 0;
            bool isCalm = gain < CalmGain || States == 1 || laps.Waited >= MostLapsToCalm;
            made += isCalm ? Delete() + Birth(lap.Fork("births")) : 0;
            bool isQuiet = made == 0 || model.Objective(Memo.Total) - unmoved < QuietGain * model.Data.Steps;
            laps = (!isQuiet ? 0 : laps.Quiet + (isCalm ? 1 : 0), isCalm ? 0 : laps.Waited + 1, laps.Tried + (isCalm ? 1 : 0));
        }
        else if (isSettled && clock.Step >= LapsWithoutMoves)
        {
            // Concentrations that fitted a few early states would stand in the way of later ones.
            model.Transitions.Learn(StateCounts.MovesOf(Memo.Total), copies: 1);
        }

        (double before, objective) = (objective, model.Objective(Memo.Total));
        HasConverged = isSettled && Math.Abs(objective - before) < plan.Tolerance * model.Data.Steps;
        return (objective, model.Data.Steps);
    }

    // A file that is written during the search must not fix the start.
    public void WriteTables(ModelFile file) => model.WriteTables((memo ?? NewMemo()).Total, file);

    public void SaveState(ModelFile state)
    {
        (memo ?? NewMemo()).Write(state);
        model.Transitions.SaveState(state);
        state.Add("progress", [objective, HasConverged ? 1 : 0, laps.Quiet, laps.Waited, laps.Tried]);
    }

    public void RestoreState(ModelFile state)
    {
        memo = Memo.Read(state, model, null, plan.Batches.Length);
        model.Transitions.RestoreState(state);
        Span<double> progress =
            state.Table<double>("progress", 1, 5, "the objective, whether it has converged, and three counts of laps")[0];
        (objective, HasConverged, laps) = (progress[0], progress[1] == 1, ((int)progress[2], (int)progress[3], (int)progress[4]));
    }

    private Memo NewMemo()
    {
        Summary start = Search?.Best() is MarkovEstimate found
            ? model.CountsUnder(found.Tables.ToChain()).ToSummary()
            : model.Start(new ItemBatch([.. plan.Batches.SelectMany(batch => batch)]), plan.States, random.Fork("start"));
        return new(model, null, start, plan.Batches.Length);
    }

    /// <summary>The places in order of size that this lap tries. Laps take turns where there are too many states.</summary>
    private int[] Turn() => [.. Enumerable.Range(0, Math.Min(States, Targets))
        .Select(place => (int)((((long)laps.Tried * Targets) + place) % States)).Order()];

    private int Delete()
    {
        int made = 0;
        foreach (int place in plan.Moves.HasFlag(Moves.Delete) ? Turn() : [])
        {
            made += States > 1 && refits.TryDelete(Memo, Memo.Total.BySize[^(1 + Math.Clamp(place - made, 0, States - 1))])
                ? 1
                : 0;
        }

        return made;
    }

    private int Birth(RandomStream random)
    {
        if (!plan.Moves.HasFlag(Moves.Birth))
        {
            return 0;
        }

        int made = 0;
        int[] bySize = Memo.Total.BySize;
        int[] turn = Turn();
        for (int attempt = 0; attempt < Math.Max(turn.Length, Math.Min(Targets, FewestSplits)); attempt++)
        {
            int target = bySize[turn[attempt % turn.Length]];
            bool fits = target < States && States < plan.MostStates && Memo.Total.Counts[target] >= 4;
            made += fits && refits.TrySplit(Memo, target, laps.Tried + (attempt / turn.Length), random.Fork(attempt)) ? 1 : 0;
        }

        int intervals = model.Emissions is WordPrior ? 1 : Math.Max(plan.Batches.Length, Math.Min(Targets, FewestSplits));
        for (int batch = 0; batch < intervals && States + 2 <= plan.MostStates; batch++)
        {
            made += refits.TryInterval(Memo, (laps.Tried + batch) % plan.Batches.Length, random.Fork("interval").Fork(batch))
                ? 1
                : 0;
        }

        return made;
    }
}
