namespace Marginalia;

/// <summary>Options for <see cref="Mfa.Train"/>. A step is an epoch: iterations to a plateau, then births and deaths.</summary>
public sealed record MfaOptions : VariationalBayesOptions
{
    /// <summary>Starts with this many components and proposes no births. By default the number is found, from one.</summary>
    public int? Components { get; init; }

    /// <summary>The limit on births; 100 by default.</summary>
    public int? MaxComponents { get; init; }

    /// <summary>The most factors of a component. By default one fewer than the columns, up to 16.</summary>
    public int? Dim { get; init; }

    /// <summary>Held-out rows, scored after each step. The best model on them is kept.</summary>
    public Dataset? Validation { get; init; }

    internal override double ToleranceOrDefault => Tolerance ?? 1e-3;

    private protected override TrainingMethod Baseline => TrainingMethod.Em;

    internal override void Check()
    {
        bool limitFits = MaxComponents is null || (MaxComponents >= 1 && Components is null);
        RequireAtLeast(1, Components, "components");
        Require(limitFits, "max-components", MaxComponents, "1 or more, without --components");
        RequireAtLeast(0, Dim, "dim");
        base.Check();
    }
}
