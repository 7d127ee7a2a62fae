namespace Marginalia;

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
