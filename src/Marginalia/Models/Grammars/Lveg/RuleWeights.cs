namespace Marginalia;

/// <summary>How a rule weighs the subtypes of its symbols.</summary>
public enum RuleWeights
{
    /// <summary>A mixture of Gaussians over their vectors, each with one variance.</summary>
    Spherical,

    /// <summary>A mixture of Gaussians with a variance for each dimension.</summary>
    Diagonal,

    /// <summary>A table over a few discrete states: the baseline.</summary>
    Discrete,
}
