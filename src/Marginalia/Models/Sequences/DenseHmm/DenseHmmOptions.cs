using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="DenseHmm.Train"/>.</summary>
public sealed record DenseHmmOptions : ChainOptions
{
    /// <summary>The number of states; 10 by default.</summary>
    public int? States { get; init; }

    /// <summary>The length of every embedding. By default half the states, and at least 2.</summary>
    public int? Dim { get; init; }

    internal override ModelKind Kind => DenseHmm.Description;

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        RequireAtLeast(1, Dim, "dim");
        Require(
            Emission is null or EmissionKind.Categorical && Family is null, "emission", Emission, "categorical for a densehmm");
        Require(EmissionByColumn is null, "emission", EmissionKind.ByColumn, "categorical for a densehmm");
        Require(Prior is null, "prior", Prior, "none for a densehmm");
        base.Check();
    }
}
