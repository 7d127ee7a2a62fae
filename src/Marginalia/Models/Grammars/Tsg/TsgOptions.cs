namespace Marginalia;

/// <summary>How the division of trees into fragments is sampled.</summary>
public enum FragmentSampler
{
    /// <summary>A whole tree at a time, by Metropolis-Hastings.</summary>
    Blocked,

    /// <summary>A node at a time, by Gibbs sampling.</summary>
    Local,
}

/// <summary>The fragments that a sampler begins with.</summary>
public enum FragmentStart
{
    /// <summary>Each tree is one fragment.</summary>
    Maximal,

    /// <summary>Each rule is one.</summary>
    Minimal,

    /// <summary>Each node is a substitution site with even odds.</summary>
    Even,
}

/// <summary>
/// Options for training a <see cref="Tsg"/>. A step is one sweep of the sampler; with no limit there are 1,000.
/// </summary>
public sealed record TsgOptions : TreebankOptions
{
    /// <summary>The sampler.</summary>
    public FragmentSampler Sampler { get; init; }

    /// <summary>Its first state.</summary>
    public FragmentStart Start { get; init; }

    /// <summary>Fixes every discount at zero, which makes the priors Dirichlet processes.</summary>
    public bool Dirichlet { get; init; }

    /// <summary>
    /// Learns the base's rule probabilities in a second level of restaurants, in place of the treebank's frequencies.
    /// </summary>
    public bool LearnBase { get; init; }

    internal override void Check()
    {
        Require(Enum.IsDefined(Sampler), "sampler", Sampler, "blocked or local");
        Require(Enum.IsDefined(Start), "start", Start, "maximal, minimal or even");
        Require(!LearnBase || Sampler == FragmentSampler.Blocked, "sampler", "local", "blocked, which --learn-base needs");
        base.Check();
    }
}
