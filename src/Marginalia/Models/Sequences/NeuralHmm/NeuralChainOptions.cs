namespace Marginalia;

/// <summary>
/// Options for a chain whose tables come from a network. A step is one batch. The emissions are categorical, Bernoulli
/// or diagonal Gaussian, and sequences of symbols get an end word. Whatever is left null is chosen from the data.
/// </summary>
public abstract record NeuralChainOptions : ChainOptions
{
    private protected NeuralChainOptions()
    {
    }

    /// <summary>The number of states.</summary>
    public int? States { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.Network"/>
    public Network Network { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.Dim"/>
    public int? Dim { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.BatchTokens"/>
    public int? BatchTokens { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.BatchSize"/>
    public int? BatchSize { get; init; }

    /// <inheritdoc cref="TextTrainingOptions.LearningRate"/>
    public double? LearningRate { get; init; }

    /// <summary>The share of the states that a step leaves out, from 0 up to but not including 1.</summary>
    public double? Dropout { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        TextTrainingOptions.CheckNetwork(Network, Dim, BatchTokens, BatchSize, LearningRate, Dropout);
        Require(
            (Prior ?? Tolerance ?? Restarts) is null, "A prior, tolerance or number of restarts", "set", "none with a network");
        Require(
            Emission is null or EmissionKind.Categorical or EmissionKind.Bernoulli or EmissionKind.DiagonalGaussian
                or EmissionKind.Gaussian && Family is null && EmissionByColumn is null,
            "emission",
            Emission ?? (Family is null ? EmissionKind.ByColumn : EmissionKind.Custom),
            "categorical, bernoulli or diagonal-gaussian");
        base.Check();
    }
}
