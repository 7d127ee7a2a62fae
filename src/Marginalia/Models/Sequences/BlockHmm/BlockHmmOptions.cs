using Marginalia.Models.Sequences;

namespace Marginalia;

/// <summary>
/// Options for <see cref="BlockHmm.Train"/>. <see cref="TextTrainingOptions.Dropout"/> is the share of the states that
/// a step leaves out; by default 0.25, or 0.4 with fewer than 100 tokens to a state.
/// </summary>
public sealed record BlockHmmOptions : TextTrainingOptions
{
    /// <summary>The number of states, which must be a multiple of <see cref="Blocks"/>.</summary>
    public int? States { get; init; }

    /// <summary>The number of equal blocks of states. A token costs (states / blocks)² operations.</summary>
    public int? Blocks { get; init; }

    /// <summary>How words are given their states.</summary>
    public Clustering Clustering { get; init; }

    /// <summary>Makes half of each state's embedding its block's, which saves parameters and costs time.</summary>
    public bool Factored { get; init; }

    internal override void Check()
    {
        RequireAtLeast(1, States, "states");
        Require(
            Blocks is null or (>= 1 and <= BrownClustering.MostClasses),
            "blocks",
            Blocks,
            Invariant($"a number from 1 to {BrownClustering.MostClasses}"));
        Require(States % Blocks is null or 0, "states", States, Invariant($"a multiple of the {Blocks} blocks"));
        Require(Enum.IsDefined(Clustering), "clustering", Clustering, "brown or uniform");
        Require(!Factored || Clustering == Clustering.Brown, "clustering", Clustering, "brown with --factored");
        Require(!Factored || Dim is null or >= 2, "dim", Dim, "2 or more with --factored");
        base.Check();
    }
}
