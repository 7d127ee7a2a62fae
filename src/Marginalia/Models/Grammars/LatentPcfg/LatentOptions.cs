using Marginalia.Models.Latent;

namespace Marginalia;

/// <summary>Options for training a <see cref="LatentPcfg"/>.</summary>
public sealed record LatentPcfgOptions : TreebankOptions
{
    /// <summary>The most states of a symbol. By default it depends on the method and the size of the treebank.</summary>
    public int? States { get; init; }

    /// <summary>EM, the default, or variational, collapsed, spectral or HDP.</summary>
    public TrainingMethod? Method { get; init; }

    /// <summary>
    /// For variational and collapsed inference, the Dirichlet concentration of each refined rule. For the HDP, that of the
    /// process over a rule's child states.
    /// </summary>
    public double? Prior { get; init; }

    /// <summary>For EM and spectral learning, how strongly rare events are drawn toward common ones. Zero turns it off.</summary>
    public double? Smoothing { get; init; }

    /// <summary>For EM, variational Bayes and the HDP, how many random starts to compare; 1 by default.</summary>
    public int? Restarts { get; init; }

    internal override bool CanBeSplit => Method is null or TrainingMethod.Em or TrainingMethod.Variational or TrainingMethod.Hdp;

    internal override void Check()
    {
        TrainingMethod method = Method ?? TrainingMethod.Em;
        bool isBayesian = method is TrainingMethod.Variational or TrainingMethod.Collapsed or TrainingMethod.Hdp;
        Require(
            isBayesian || method is TrainingMethod.Em or TrainingMethod.Spectral,
            "method",
            method,
            "em, vb, cvi, spectral or hdp");
        Require(States is null or (>= 1 and <= LatentTables.MostStates), "states", States, "a number from 1 to 256");
        Require(Prior is null or (>= 1e-10 and <= 1e6), "prior", Prior, "a number from 1e-10 to a million");
        Require(Smoothing is null or (>= 0 and <= 1e6), "smoothing", Smoothing, "a number from 0 to a million");
        Require(Prior is null || isBayesian, "prior", Prior, "it only with vb, cvi or hdp");
        Require(Smoothing is null || !isBayesian, "smoothing", Smoothing, "it only with em or spectral");
        bool hasObjective = method is not (TrainingMethod.Collapsed or TrainingMethod.Spectral);
        Require(Restarts is null || (Restarts >= 1 && hasObjective), "restarts", Restarts, "1 or more, with em, vb or hdp");
        base.Check();
    }
}

/// <summary>
/// Options for inducing an <see cref="HdpPcfg"/>. The method is the HDP, or EM as a baseline. By default the prior is 0.01,
/// there are 5 restarts, and strings have at most 20 words.
/// </summary>
public sealed record HdpPcfgOptions : StringGrammarOptions
{
    /// <summary>The most symbols that rewrite as two symbols; 10 by default.</summary>
    public int? Nonterminals { get; init; }

    /// <summary>The most symbols that rewrite as a word; 10 by default. With 0, each nonterminal may do both.</summary>
    public int? Preterminals { get; init; }

    /// <summary>The concentration of the top-level sticks; 1 by default. More allows more symbols.</summary>
    public double? Concentration { get; init; }

    /// <summary>Folds letter case, now and in later queries.</summary>
    public bool Lowercase { get; init; }

    /// <summary>Rarer words become the unknown word.</summary>
    public int? MinCount { get; init; }

    internal override void Check()
    {
        Require(Method is null or TrainingMethod.Hdp or TrainingMethod.Em, "method", Method, "hdp or em");
        Require(Nonterminals is null or (>= 1 and <= 64), "nonterminals", Nonterminals, "a number from 1 to 64");
        Require(Preterminals is null or (>= 0 and <= 128), "preterminals", Preterminals, "a number from 0 to 128");
        Require(
            Concentration is null or (>= 1e-3 and <= 1e6), "concentration", Concentration, "a number from 0.001 to a million");
        Require(MaxLength is null or <= 100, "max-length", MaxLength, "at most 100");
        RequireAtLeast(1, MinCount, "min-count");
        base.Check();
    }
}
