using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// How far pruned EM has come, and how far it will get. With a wall-clock budget that follows its measured speed, and so does
/// the number of runs that share the budget. Times are shares of the budget.
/// </summary>
internal sealed class PrunedClock
{
    private const string Table = "clock";

    // The speed is measured afresh at each size, once this share of a run has passed.
    private const double LeastTimeToMeasure = 0.002;

    // The fields are one vector, so that a checkpoint can hold them.
    private readonly double[] values = new double[(int)Field.Count];

    public PrunedClock() => (this[Field.TimeAtSize], this[Field.RunEnds], this[Field.TokensLeft]) = (-1, 1, 1);

    private enum Field
    {
        StepsDone,
        Updates,
        Tokens,
        TokensLeft,
        UpdatesAtSize,
        ProgressAtSize,
        Window,
        LogLikelihood,
        TokensAtSize,
        TimeAtSize,

        // The tokens that the whole budget would hold at the present speed, or zero before that is known.
        Speed,
        RunBegan,
        RunEnds,
        Count,
    }

    /// <summary>The steps whose batches have been learnt from.</summary>
    public long StepsDone => Math.Max(0, (long)this[Field.StepsDone]);

    public long Updates => (long)this[Field.Updates];

    /// <summary>The tokens of the present run so far.</summary>
    public double Tokens => this[Field.Tokens];

    public double TokensLeft => this[Field.TokensLeft];

    /// <summary>The updates since the states last changed.</summary>
    public long UpdatesAtSize => (long)this[Field.UpdatesAtSize];

    /// <summary>The share of the run at which they did.</summary>
    public double ProgressAtSize => this[Field.ProgressAtSize];

    /// <summary>The last update's window.</summary>
    public double Window => this[Field.Window];

    /// <summary>The last update's estimate of a token's log-likelihood.</summary>
    public double LogLikelihood => this[Field.LogLikelihood];

    private double this[Field name]
    {
        get => values[(int)name];
        set => values[(int)name] = value;
    }

    public static PrunedClock Restore(ModelFile state)
    {
        var clock = new PrunedClock();
        state.Within(Table, 1, clock.values.Length, "as the run left it", least: -1e6, most: 1e18)[0].CopyTo(clock.values);
        return clock;
    }

    public void Save(ModelFile state) => state.Add(Table, values);

    /// <summary>Whether the present run is over, with some of the budget left.</summary>
    public bool HasEnded(PrunedPlan plan, double? timeUsed) =>
        timeUsed is { } used ? used >= this[Field.RunEnds] && this[Field.RunEnds] < 1 : Tokens >= 1.01 * plan.DefaultTokens;

    /// <summary>The clock of the next run.</summary>
    public PrunedClock Next(double? timeUsed) => new()
    {
        [Field.StepsDone] = StepsDone,
        [Field.Updates] = Updates,
        [Field.RunBegan] = timeUsed ?? 0,

        // The last run's speed overall is the best guess at how many more there is time for.
        [Field.RunEnds] = timeUsed is { } used ? used + ((1 - used) / Math.Max(1, Math.Round((1 - used) / Length(used)))) : 1,
    };

    /// <summary>Brings the tokens left up to date, and returns the run's progress and the states that it will end with.</summary>
    /// <param name="plan">The plan.</param>
    /// <param name="timeUsed">The used share of the wall-clock budget, or null without one.</param>
    /// <param name="states">The present states.</param>
    /// <param name="runsDone">The runs before this one.</param>
    public (double Progress, int States) Advance(PrunedPlan plan, double? timeUsed, int states, int runsDone)
    {
        if (timeUsed is not { } used)
        {
            this[Field.TokensLeft] = Math.Max(0, plan.DefaultTokens - Tokens);
            return (plan.Progress(Tokens), plan.StatesFor(plan.DefaultTokens));
        }

        double speed = MeasureSpeed(used);
        double progress = (used - this[Field.RunBegan]) / Length(this[Field.RunEnds]);
        bool mayGrow = speed > 0 && ProgressAtSize < PrunedPlan.Grown && progress < 1.25 * PrunedPlan.Grown;
        if (runsDone + 1 >= plan.MostRuns || (runsDone == 0 && mayGrow))
        {
            this[Field.RunEnds] = runsDone > 0 ? 1 : Math.Min(1, Math.Max(2 * used, 1.0 / plan.RunsFor(speed, states)));
        }

        this[Field.TokensLeft] = speed > 0 ? Math.Max(0, this[Field.RunEnds] - used) * speed : plan.DefaultTokens;
        int most = runsDone > 0 || this[Field.RunEnds] < 1 ? plan.MemberStates : plan.MostStates;
        int last = mayGrow ? Math.Min(most, plan.StatesFor(speed * Length(this[Field.RunEnds]), states)) : states;
        return (progress, plan.States ?? last);
    }

    public void NoteGrowth(double progress, double? timeUsed) =>
        (this[Field.UpdatesAtSize], this[Field.ProgressAtSize], this[Field.TokensAtSize], this[Field.TimeAtSize]) =
            (0, progress, Tokens, timeUsed ?? -1);

    public void NoteUpdate(int steps, long tokens, double logLikelihood, double window)
    {
        this[Field.StepsDone] += steps;
        this[Field.Updates]++;
        this[Field.UpdatesAtSize]++;
        this[Field.Tokens] += tokens;
        (this[Field.Window], this[Field.LogLikelihood]) = (window, logLikelihood / tokens);
    }

    private double Length(double end) => Math.Max(1e-9, end - this[Field.RunBegan]);

    private double MeasureSpeed(double used)
    {
        // Training that is resumed with a larger budget finds its clock turned back.
        if (this[Field.TimeAtSize] < 0 || used < this[Field.TimeAtSize])
        {
            (this[Field.TokensAtSize], this[Field.TimeAtSize]) = (Tokens, used);
            this[Field.RunBegan] = Math.Min(this[Field.RunBegan], used);
        }

        if (used - this[Field.TimeAtSize] > LeastTimeToMeasure * Length(this[Field.RunEnds]))
        {
            this[Field.Speed] = (Tokens - this[Field.TokensAtSize]) / (used - this[Field.TimeAtSize]);
        }

        return this[Field.Speed];
    }
}
