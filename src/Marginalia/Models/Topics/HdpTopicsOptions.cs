using Marginalia.Models;

namespace Marginalia;

/// <summary>Options for <see cref="HdpTopics.Train"/>.</summary>
public sealed record HdpTopicsOptions : TopicOptions
{
    /// <summary>The most topics that training may choose.</summary>
    public int? MaxTopics { get; init; }

    /// <summary>The moves of the memoized method; all by default.</summary>
    public Moves? Moves { get; init; }

    /// <summary>The concentration of the weights that all documents share. A larger one expects more topics.</summary>
    public double? SharedConcentration { get; init; }

    internal override ModelKind Kind => HdpTopics.Description;

    internal override void Check()
    {
        RequireAtLeast(Topics ?? 1, MaxTopics, "max-topics");
        Require(Moves is null or (>= 0 and <= Marginalia.Moves.All), "moves", Moves, "birth, merge, delete, all or none");
        Require(
            SharedConcentration is null or (>= 1e-6 and <= 1e6),
            "shared-concentration",
            SharedConcentration,
            "a number from 0.000001 to a million");
        base.Check();
    }
}
