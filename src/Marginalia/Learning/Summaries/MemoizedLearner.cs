using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Learning.Summaries;

/// <summary>How a <see cref="Memo"/> is run.</summary>
/// <param name="Components">How many there are at first.</param>
/// <param name="Batches">How many batches the items are dealt into.</param>
/// <param name="Planner">The moves, or null for none.</param>
/// <param name="Tolerance">The gain for each token below which a lap counts as converged.</param>
internal sealed record MemoPlan(int Components, int Batches, MovePlanner? Planner, double Tolerance);

/// <summary>A step is one lap over all batches.</summary>
internal sealed class MemoizedLearner(IComponentModel model, TrainingItems data, MemoPlan plan) : ILearner
{
    // The first laps find more than any move would.
    private const int LapsWithoutMoves = 2;

    private readonly int[] order = data.Shuffled(data.Random.Fork("batches"));
    private Memo? memo;
    private double objective = -1e300;

    public int Items => data.Items.Length;

    public int FewestStepsBetweenChecks => 1;

    public bool HasConverged { get; private set; }

    /// <summary>Finds the first components on a sample, where moves cost far less.</summary>
    public IStartSearch? Search { get; init; }

    public Memo Memo => memo ??= NewMemo();

    public IEnumerable<Pause> Prepare(Func<double?> timeUsed) => Search?.Run(() => timeUsed() > 0.5) ?? [];

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        RandomStream random = data.Random.Fork("lap").Fork(clock.Step);
        int Cut(int place) => (int)((long)Items * place / plan.Batches);
        Memo.Processes = data.Processes;
        Memo.RunLap(
            place => data.Source.Stream(data.Processes.Own(order.AsMemory(Cut(place)..Cut(place + 1)))),
            clock.Step < Math.Min(LapsWithoutMoves, plan.Components) ? null : () => data.Sample(random.Fork("sample")),
            random);
        (double before, objective) = (objective, model.Objective(Memo.Total));
        HasConverged = Memo.IsSettled && Math.Abs(objective - before) < plan.Tolerance * data.Tokens;
        return (objective, data.WholeTokens);
    }

    // A file that is written during the search must not fix the start.
    public void WriteTables(ModelFile file) => model.WriteTables((memo ?? NewMemo()).Total, file);

    public void SaveState(ModelFile state)
    {
        (memo ?? NewMemo()).Write(state);
        state.Add("progress", [objective, HasConverged ? 1 : 0]);
    }

    public void RestoreState(ModelFile state)
    {
        memo = Memo.Read(state, model, plan.Planner, plan.Batches);
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective, and whether it has converged");
        (objective, HasConverged) = (progress[0, 0], progress[0, 1] == 1);
    }

    private Memo NewMemo()
    {
        Summary start =
            (Search?.Best() as BatchEstimate)?.Summary ?? data.Start(model, plan.Components, data.Random.Fork("start"));
        return new(model, plan.Planner, start, plan.Batches);
    }
}

/// <summary>One pass, in the order of the data. A step fits one batch, moves included, and then leaves it behind.</summary>
internal sealed class StreamingLearner(IComponentModel model, TrainingItems data, MemoPlan plan) : ILearner
{
    private const int RoundsOnFirstBatch = 20;
    private const int RoundsOnLaterBatch = 5;

    private Memo? memo;
    private int done;

    public int Items => data.Items.Length;

    public bool HasConverged => done >= plan.Batches;

    private Memo Memo => memo ??= new(model, plan.Planner, model.Start(Load(0), plan.Components, data.Random.Fork("start")), 1);

    public int BeginEpoch(int epoch) => plan.Batches;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        ItemBatch items = Load(batch);
        double before = Memo.Past is null ? 0 : model.Objective(Memo.Past);
        for (int round = 0; round < (batch == 0 ? RoundsOnFirstBatch : RoundsOnLaterBatch); round++)
        {
            Memo.RunLap(_ => [items], round == 0 ? null : () => items, data.Random.Fork(batch).Fork(round));
        }

        Memo.LeaveBehind();
        done = batch + 1;
        return (model.Objective(Memo.Total) - before, (long)Math.Max(1, items.Tokens));
    }

    public void WriteTables(ModelFile file) => model.WriteTables(Memo.Total, file);

    public void SaveState(ModelFile state)
    {
        Memo.Write(state);
        state.Add("progress", [done]);
    }

    public void RestoreState(ModelFile state)
    {
        memo = Memo.Read(state, model, plan.Planner, batches: 1);
        done = (int)state.Within("progress", 1, 1, "the batches done", 0, plan.Batches)[0, 0];
    }

    private ItemBatch Load(int batch) =>
        data.Source.Load(
            data.Items.AsSpan((int)((long)Items * batch / plan.Batches)..(int)((long)Items * (batch + 1) / plan.Batches)));
}
