namespace Marginalia;

/// <summary>Options for fitting a non-negative CP decomposition.</summary>
public sealed record CpOptions
{
    /// <summary>The most outer products in the sum.</summary>
    public required int Rank { get; init; }

    /// <summary>Fixes the random starts.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The most random starts. The best fit is kept.</summary>
    public int Restarts { get; init; } = 3;

    /// <summary>The most updates of all modes, for each start.</summary>
    public int MaxSteps { get; init; } = 2000;

    /// <summary>The relative error at which fitting stops.</summary>
    public double Tolerance { get; init; } = 1e-12;

    /// <summary>How many threads to use; by default, all. Results do not depend on it.</summary>
    public int? Threads { get; init; }

    internal void Check()
    {
        Requirement.RequireAtLeast(1, Rank, "rank");
        Requirement.RequireAtLeast(1, Restarts, "restarts");
        Requirement.RequireAtLeast(1, MaxSteps, "max-steps");
        Requirement.Require(Tolerance is > 0 and < 1, "tolerance", Tolerance, "a number between 0 and 1");
    }
}
