namespace Marginalia;

/// <summary>How a particle chooses its next state.</summary>
public enum ParticleProposal
{
    /// <summary>By the transitions and the next observation.</summary>
    Posterior,

    /// <summary>By the transitions alone.</summary>
    Prior,
}
