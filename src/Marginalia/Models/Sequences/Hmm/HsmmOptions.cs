using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="Hsmm.Train"/>.</summary>
public sealed record HsmmOptions : MarkovOptions
{
    /// <summary>The longest stay; by default 60, or the longest sequence. A state may follow itself to last longer.</summary>
    public int? MaxDuration { get; init; }

    internal override ModelKind Kind => Hsmm.Description;

    internal override void Check()
    {
        RequireAtLeast(1, MaxDuration, "max-duration");
        base.Check();
    }
}
