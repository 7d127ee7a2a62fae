using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="LowRankHmm.Train"/>.</summary>
public sealed record LowRankHmmOptions : LowRankOptions
{
    /// <summary>Adds free transitions between states whose numbers differ by up to half the rank.</summary>
    public bool Band { get; init; }

    internal override ModelKind Kind => LowRankHmm.Description;
}
