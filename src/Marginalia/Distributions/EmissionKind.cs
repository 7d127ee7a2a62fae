namespace Marginalia;

/// <summary>The kind of distribution that each state has over its observations.</summary>
public enum EmissionKind
{
    /// <summary>One symbol.</summary>
    Categorical,

    /// <summary>Independent zeros and ones.</summary>
    Bernoulli,

    /// <summary>Independent counts.</summary>
    Poisson,

    /// <summary>A normal distribution with a full covariance.</summary>
    Gaussian,

    /// <summary>Independent normal distributions.</summary>
    DiagonalGaussian,

    /// <summary>A mixture of normal distributions with full covariances.</summary>
    GaussianMixture,

    /// <summary>A normal distribution whose mean is linear in the steps before.</summary>
    Autoregressive,

    /// <summary>None: the data has a column for each state, holding the step's log-likelihood under it.</summary>
    LogLikelihood,

    /// <summary>An <see cref="IEmissionFamily"/> of your own.</summary>
    Custom,

    /// <summary>Independent lengths, zero or more: a gamma distribution, beside a mass at exactly zero.</summary>
    Gamma,

    /// <summary>Independent angles in radians.</summary>
    VonMises,

    /// <summary>Independent angles in degrees.</summary>
    VonMisesDegrees,

    /// <summary>Independent numbers with heavy tails.</summary>
    StudentT,

    /// <summary>Independent columns, each of the family that <see cref="ChainOptions.EmissionByColumn"/> gives it.</summary>
    ByColumn,
}
