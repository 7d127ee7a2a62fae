namespace Marginalia;

/// <summary>Options for the sum-product of a factor graph grammar, and for its gradients.</summary>
public sealed record FggOptions
{
    /// <summary>How recursion is solved.</summary>
    public FggSolver Solver { get; init; }

    /// <summary>The relative error at which a recursion counts as solved.</summary>
    public double Tolerance { get; init; } = 1e-12;

    /// <summary>The most steps for one recursion.</summary>
    public int MaxSteps { get; init; } = 10_000;

    /// <summary>How many threads to use; by default, all. Results do not depend on it.</summary>
    public int? Threads { get; init; }

    internal void Check()
    {
        Requirement.Require(Enum.IsDefined(Solver), "method", Solver, "auto, fixed-point or newton");
        Requirement.Require(Tolerance is > 0 and < 1, "tolerance", Tolerance, "a number between 0 and 1");
        Requirement.RequireAtLeast(1, MaxSteps, "max-steps");
    }
}
