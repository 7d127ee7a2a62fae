namespace Marginalia;

/// <summary>
/// Options for training a <see cref="TsgDmv"/>. A step is one sweep of the sampler; with no limit there are 100.
/// </summary>
public sealed record TsgDmvOptions : DependencyOptions
{
    /// <summary>
    /// Sampling starts with sentences of up to ten words, and takes one word more after so many sweeps; 0 takes all.
    /// </summary>
    public int GrowEvery { get; init; } = 15;

    /// <summary>Fixes every discount at zero, which makes the priors Dirichlet processes.</summary>
    public bool Dirichlet { get; init; }

    internal override void Check()
    {
        RequireAtLeast(0, GrowEvery, "grow-every");
        base.Check();
    }
}
