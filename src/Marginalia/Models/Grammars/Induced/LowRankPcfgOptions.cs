namespace Marginalia;

/// <summary>Options for <see cref="LowRankPcfg.Train"/>.</summary>
public sealed record LowRankPcfgOptions : PcfgOptions
{
    /// <summary>The rank of the rules with two nonterminals. A span costs it times the square of the nonterminals.</summary>
    public int? Rank { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Rank, "rank");
        base.Check();
    }
}
