namespace Marginalia;

/// <summary>What every grammar that learns from plain strings shares.</summary>
public abstract record StringGrammarOptions : TrainingOptions
{
    private protected StringGrammarOptions()
    {
    }

    /// <summary>Held-out strings. The model with the lowest perplexity on those that it derives is kept.</summary>
    public Corpus? Validation { get; init; }

    /// <summary>The way to learn.</summary>
    public TrainingMethod? Method { get; init; }

    /// <summary>The Dirichlet concentration of each rule.</summary>
    public double? Prior { get; init; }

    /// <summary>How many random starts to compare, where the method has an objective to compare them by.</summary>
    public int? Restarts { get; init; }

    /// <summary>Longer strings are not trained on.</summary>
    public int? MaxLength { get; init; }

    internal override bool CanBeSplit => Method is null or TrainingMethod.Em or TrainingMethod.Variational or TrainingMethod.Hdp;

    internal override void Check()
    {
        Require(Prior is null or (>= 1e-10 and <= 1e6), "prior", Prior, "a number from 1e-10 to a million");
        RequireAtLeast(1, Restarts, "restarts");
        RequireAtLeast(1, MaxLength, "max-length");
        base.Check();
    }
}
