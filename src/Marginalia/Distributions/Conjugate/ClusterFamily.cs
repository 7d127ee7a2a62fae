namespace Marginalia;

/// <summary>The kind of distribution that each cluster has over its items.</summary>
public enum ClusterFamily
{
    /// <summary>A normal distribution with a full covariance.</summary>
    Gaussian,

    /// <summary>Independent normal distributions.</summary>
    DiagonalGaussian,

    /// <summary>Independent normal distributions with one variance.</summary>
    SphericalGaussian,

    /// <summary>A normal distribution around zero with a full covariance, as for patches of images.</summary>
    ZeroMeanGaussian,

    /// <summary>A normal distribution whose covariance is given.</summary>
    KnownCovariance,

    /// <summary>A distribution over words, from which all of a document's words are drawn.</summary>
    Multinomial,

    /// <summary>Independent zeros and ones.</summary>
    Bernoulli,

    /// <summary>Independent counts.</summary>
    Poisson,

    /// <summary>Independent lengths, zero or more: a gamma distribution, beside a mass at exactly zero.</summary>
    Gamma,

    /// <summary>Independent angles in radians.</summary>
    VonMises,

    /// <summary>Independent angles in degrees.</summary>
    VonMisesDegrees,

    /// <summary>Independent numbers with heavy tails.</summary>
    StudentT,

    /// <summary>Independent columns, each of the family that <see cref="ClusterOptions.EmissionByColumn"/> gives it.</summary>
    ByColumn,
}
