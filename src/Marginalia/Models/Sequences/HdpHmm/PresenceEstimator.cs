namespace Marginalia;

/// <summary>How collapsed inference works out the chance that a move occurs at all (Wang 2016, §5.4).</summary>
public enum PresenceEstimator
{
    /// <summary>As if the pairs of neighbouring steps were independent.</summary>
    Pairs,

    /// <summary>Exactly, at a cost in the fourth power of the states.</summary>
    Exact,

    /// <summary>As if all steps were independent.</summary>
    MeanField,

    /// <summary>From paths drawn from the posterior.</summary>
    Sampled,
}
