using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="LowRankHsmm.Train"/>.</summary>
public sealed record LowRankHsmmOptions : LowRankOptions
{
    /// <summary>The longest stay; by default 20, or the longest sequence. A state may follow itself to last longer.</summary>
    public int? MaxDuration { get; init; }

    internal override ModelKind Kind => LowRankHsmm.Description;

    internal override void Check()
    {
        RequireAtLeast(1, MaxDuration, "max-duration");
        base.Check();
    }
}
