namespace Marginalia;

/// <summary>Which states of each node a randomised dynamic program visits.</summary>
public sealed record RandomisedOptions
{
    internal const int MostSampled = 10_000_000;

    /// <summary>
    /// K₁: how many of the proposal's likeliest states are summed exactly. With all of them, every result is exact.
    /// </summary>
    public required int Top { get; init; }

    /// <summary>K₂: how many draws stand for the other states. With none this is the top-K baseline, which falls short.</summary>
    public int Sampled { get; init; } = 1;

    /// <summary>What ranks and draws the states.</summary>
    public Proposal Proposal { get; init; }

    /// <summary>Fixes the draws.</summary>
    public long Seed { get; init; } = 1;

    internal void Check()
    {
        Requirement.RequireAtLeast(0, Sampled, "sampled");
        Requirement.Require(Sampled <= MostSampled, "sampled", Sampled, "at most ten million");
        Requirement.RequireAtLeast(Sampled == 0 ? 1 : 0, Top, "top");
        Requirement.Require(Enum.IsDefined(Proposal), "proposal", Proposal, "local-global, local, global or uniform");
    }

    /// <summary>The most states that a node can be left with.</summary>
    internal int MostKept(int states) => (int)Math.Min(states, (long)Top + Sampled);
}
