using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="Mixture.Train"/>. Without a number of components, the best one is searched for.</summary>
public sealed record MixtureOptions : ClusterOptions
{
    internal override ModelKind Kind => Mixture.Description;
}
