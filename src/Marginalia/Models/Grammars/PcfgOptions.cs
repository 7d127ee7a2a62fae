namespace Marginalia;

/// <summary>Options for training a grammar from sentences alone.</summary>
public abstract record PcfgOptions : TextTrainingOptions
{
    private protected PcfgOptions()
    {
    }

    /// <summary>The number of symbols that rewrite as two symbols.</summary>
    public int? Nonterminals { get; init; }

    /// <summary>The number of symbols that rewrite as a word. By default twice the nonterminals.</summary>
    public int? Preterminals { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Nonterminals, "nonterminals");
        RequireAtLeast(1, Preterminals, "preterminals");
        base.Check();
    }
}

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

/// <summary>Options for <see cref="SimplePcfg.Train"/>.</summary>
public sealed record SimplePcfgOptions : PcfgOptions;
