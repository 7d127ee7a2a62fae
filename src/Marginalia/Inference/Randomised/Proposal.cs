namespace Marginalia;

/// <summary>What ranks a node's states, and what the states outside the top are drawn by (Fu et al. 2022, Eq. 34).</summary>
public enum Proposal
{
    /// <summary>Half <see cref="Local"/> and half <see cref="Global"/>.</summary>
    LocalGlobal,

    /// <summary>The node's own potentials.</summary>
    Local,

    /// <summary>A weight for each state that is the same at every node, such as the size of its embedding.</summary>
    Global,

    /// <summary>All states alike. The top are then the first.</summary>
    Uniform,
}
