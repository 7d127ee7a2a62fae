namespace Marginalia;

/// <summary>Options for <see cref="RankHmm.Train"/>.</summary>
public sealed record RankHmmOptions : TextTrainingOptions
{
    /// <summary>The number of states, m.</summary>
    public int? States { get; init; }

    /// <summary>The number of ranks, r. A token costs r² operations.</summary>
    public int? Rank { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        RequireAtLeast(1, Rank, "rank");
        base.Check();
    }
}
