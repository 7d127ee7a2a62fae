namespace Marginalia;

/// <summary>Options for <see cref="Mfa.SampleEvidence"/>.</summary>
public sealed record ImportanceOptions
{
    /// <summary>How many sets of parameters to draw.</summary>
    public int Draws { get; init; } = 200;

    /// <summary>Draws loadings and means from Student's t with so many degrees of freedom, not from a Gaussian.</summary>
    public double? DegreesOfFreedom { get; init; }

    /// <summary>Other models of the same data and dimensions, whose posteriors are drawn from as often as this one's.</summary>
    public IReadOnlyList<Mfa> Others { get; init; } = [];

    /// <summary>Fixes the draws.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>How many threads to use; by default, all. Results do not depend on it.</summary>
    public int? Threads { get; init; }
}
