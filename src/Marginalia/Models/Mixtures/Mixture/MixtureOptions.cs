namespace Marginalia;

/// <summary>The prior over the weights of a truncated Dirichlet process (Kurihara, Welling and Teh 2007).</summary>
public enum WeightForm
{
    /// <summary>Stick-breaking, with the components sorted by size after each pass.</summary>
    OrderedSticks,

    /// <summary>Stick-breaking.</summary>
    Sticks,

    /// <summary>A symmetric Dirichlet.</summary>
    Dirichlet,
}

/// <summary>Options for both kinds of mixture.</summary>
public abstract record ClusterOptions : ComponentOptions
{
    private protected ClusterOptions()
    {
    }

    /// <summary>The number of clusters; for a Dirichlet process, the number that training starts with.</summary>
    public int? Components { get; init; }

    /// <summary>The most clusters that training may choose.</summary>
    public int? MaxComponents { get; init; }

    /// <summary>The family of each cluster. By default it is guessed from the data.</summary>
    public ClusterFamily? Emission { get; init; }

    /// <summary>
    /// For <see cref="ClusterFamily.KnownCovariance"/>: the matrix row by row, its diagonal, or one variance; 1 by default.
    /// </summary>
    public IReadOnlyList<double>? Covariance { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, Components, "components");
        RequireAtLeast(Components ?? 1, MaxComponents, "max-components");
        Require(Emission is null || Enum.IsDefined(Emission.Value), "emission", Emission, "one of the families");
        Require(
            Covariance is null || Emission == ClusterFamily.KnownCovariance,
            "A covariance",
            "set",
            "--emission known-covariance too");
        base.Check();
    }
}

/// <summary>Options for <see cref="Mixture.Train"/>. Without a number of components, the best one is searched for.</summary>
public sealed record MixtureOptions : ClusterOptions;

/// <summary>Options for <see cref="DpMixture.Train"/>.</summary>
public sealed record DpMixtureOptions : ClusterOptions
{
    /// <summary>The moves of the memoized and streaming methods; all by default.</summary>
    public Moves? Moves { get; init; }

    /// <summary>The weights of the variational and collapsed methods; ordered sticks by default.</summary>
    public WeightForm? Weights { get; init; }

    internal override void Check()
    {
        Require(Moves is null or (>= 0 and <= Marginalia.Moves.All), "moves", Moves, "birth, merge, delete, all or none");
        Require(Weights is null || Enum.IsDefined(Weights.Value), "weights", Weights, "ordered-sticks, sticks or dirichlet");
        base.Check();
    }
}
