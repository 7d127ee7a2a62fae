namespace Marginalia;

/// <summary>A way to choose a sentence's tree.</summary>
public enum TreeDecoder
{
    /// <summary>The tree of the likeliest derivation.</summary>
    Viterbi,

    /// <summary>The greatest product of its rules' posteriors (Petrov and Klein 2007).</summary>
    MaxRule,

    /// <summary>The greatest expected number of right rules, less that of wrong ones.</summary>
    MaxRuleSum,

    /// <summary>The same for labelled spans (Goodman 1996).</summary>
    SpanMarginal,

    /// <summary>The likeliest tree of the nearest plain grammar over the sentence's spans (Matsuzaki et al. 2005).</summary>
    Projection,

    /// <summary>The tree of the derivation that is drawn most often from the posterior.</summary>
    SampledDerivation,

    /// <summary>The tree that is drawn most often from the posterior.</summary>
    SampledTree,
}
