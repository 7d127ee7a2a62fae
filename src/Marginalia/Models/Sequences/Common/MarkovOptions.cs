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

    /// <summary>
    /// Columns of the data, by name, that are not modelled and that the transitions depend on, by a multinomial logit. The
    /// covariates in a row govern the move into that row. For EM and MAP.
    /// </summary>
    public IReadOnlyList<string>? Covariates { get; init; }

    internal override IReadOnlyList<string> CovariateNames => Covariates ?? Initial?.Space.Covariates ?? [];

    internal override void Check()
    {
        bool isPoint = Method is null or TrainingMethod.Em or TrainingMethod.Map;
        Require(isPoint || CovariateNames.Count == 0, "method", Method, "em or map, with covariates");
        string? both = CovariateNames.Intersect(EmissionByColumn?.Keys ?? [], StringComparer.OrdinalIgnoreCase).FirstOrDefault();
        Require(both is null, $"The column '{both}'", "both a covariate and modelled",
            "it to one of --covariates and --emission");
        RequireAtLeast(1, States, "states");
        Require(MaxStates is null || (MaxStates >= 1 && States is null), "max-states", MaxStates, "1 or more, without --states");
        Require(Frozen == FrozenTables.None || Initial is not null, "freeze", Frozen, "an initial model too, with --init");
        base.Check();
    }
}
