using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="Hhmm.Train"/>.</summary>
public sealed record HhmmOptions : ChainOptions
{
    internal override ModelKind Kind => Hhmm.Description;
}
