namespace Marginalia;

/// <summary>Options for a chain with one table of transitions. Labels in the data fix the states of their steps.</summary>
public abstract record MarkovOptions : ChainOptions
{
    private protected MarkovOptions()
    {
    }

    /// <summary>The number of states. By default the initial model's, or one for each label, or else the best by BIC.</summary>
    public int? States { get; init; }

    /// <summary>The most states that BIC may choose; 16 by default.</summary>
    public int? MaxStates { get; init; }

    /// <summary>
    /// A model to start from. Its zeros stay zero. If it has no emissions of its own, only
    /// its start and transitions are used.
    /// </summary>
    public MarkovModel? Initial { get; init; }

    /// <summary>Which of the initial model's tables to keep as they are.</summary>
    public FrozenTables Frozen { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        Require(MaxStates is null || (MaxStates >= 1 && States is null), "max-states", MaxStates, "1 or more, without --states");
        Require(Frozen == FrozenTables.None || Initial is not null, "freeze", Frozen, "an initial model too, with --init");
        base.Check();
    }
}
