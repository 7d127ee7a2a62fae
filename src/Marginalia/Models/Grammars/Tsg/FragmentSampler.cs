namespace Marginalia;

/// <summary>How the division of trees into fragments is sampled.</summary>
public enum FragmentSampler
{
    /// <summary>A whole tree at a time, by Metropolis-Hastings.</summary>
    Blocked,

    /// <summary>A node at a time, by Gibbs sampling.</summary>
    Local,
}
