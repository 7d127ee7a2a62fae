namespace Marginalia;

/// <summary>A way of learning.</summary>
public enum TrainingMethod
{
    /// <summary>Expectation-maximisation on the tables themselves.</summary>
    Em,

    /// <summary>Gradient ascent on a network that makes the tables.</summary>
    Gradient,

    /// <summary>Expectation-maximisation of the posterior under a conjugate prior.</summary>
    Map,

    /// <summary>Fitting the frequencies of neighbouring pairs of symbols.</summary>
    Cooccurrence,

    /// <summary>Variational Bayes: coordinate ascent on the evidence bound, over the whole data.</summary>
    Variational,

    /// <summary>The same with some parameters integrated out.</summary>
    Collapsed,

    /// <summary>Gibbs sampling with the parameters integrated out.</summary>
    Gibbs,

    /// <summary>Gibbs sampling of all parameters and all assignments in turn.</summary>
    BlockedGibbs,

    /// <summary>Variational Bayes by steps toward one random batch after another.</summary>
    Stochastic,

    /// <summary>The same, but each batch is sampled, and may open new components.</summary>
    TruncationFree,

    /// <summary>Variational Bayes that keeps a summary of each batch, and so knows the whole data's bound.</summary>
    Memoized,

    /// <summary>Variational Bayes in one pass over the data.</summary>
    Streaming,

    /// <summary>Collapsed variational inference by steps toward one random batch after another.</summary>
    StochasticCollapsed,

    /// <summary>Sampling whole paths with a conditional particle filter.</summary>
    ParticleGibbs,

    /// <summary>Sampling whole paths among the moves that slice variables leave open.</summary>
    Beam,

    /// <summary>Sampling whole structures from a proposal, with a correction.</summary>
    MetropolisHastings,

    /// <summary>The method of moments, by singular value decompositions.</summary>
    Spectral,

    /// <summary>Variational Bayes under a hierarchical Dirichlet process, which leaves spare symbols unused.</summary>
    Hdp,

    /// <summary>Collapsed variational inference in which every step of a sequence is independent.</summary>
    TokenCollapsed,

    /// <summary>Collapsed variational inference over blocks of a long sequence, which pass messages at their ends.</summary>
    BlockCollapsed,

    /// <summary>Stepwise EM on sparse counts, which follows only the states that matter at each step.</summary>
    Pruned,
}
