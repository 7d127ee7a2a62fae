namespace Marginalia;

/// <summary>Options for <see cref="RankPcfg.Train"/>.</summary>
public sealed record RankPcfgOptions : PcfgOptions
{
    /// <summary>The number of ranks, r. A span costs 2r² operations.</summary>
    public int? Rank { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Rank, "rank");
        base.Check();
    }
}
