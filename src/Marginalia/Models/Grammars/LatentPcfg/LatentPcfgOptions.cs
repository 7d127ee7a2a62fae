using Marginalia.Models.Grammars;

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

    internal override bool CanBeSplit => LatentPcfg.Description.Splits(Method);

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
