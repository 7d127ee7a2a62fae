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
}
