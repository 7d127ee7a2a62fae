namespace Marginalia;

/// <summary>An approximation to the log evidence of a network's structure.</summary>
public enum EvidenceMethod
{
    /// <summary>The variational lower bound.</summary>
    Bound,

    /// <summary>The Bayesian information criterion.</summary>
    Bic,

    /// <summary>Cheeseman and Stutz's (1996) lower bound.</summary>
    CheesemanStutz,

    /// <summary>Annealed importance sampling.</summary>
    Ais,
}
