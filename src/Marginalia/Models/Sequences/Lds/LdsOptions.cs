namespace Marginalia;

/// <summary>Options for <see cref="Lds.Train"/>. A step is one iteration over all the sequences.</summary>
public sealed record LdsOptions : VariationalBayesOptions
{
    /// <summary>The dimensions that the state starts with. By default twice the outputs, from 10 to 20.</summary>
    public int? States { get; init; }

    /// <summary>Keeps the dimensions that relevance determination switches off, which are otherwise removed.</summary>
    public bool KeepStates { get; init; }

    /// <summary>The columns that drive the system and are not modelled, by name or by their number from 1.</summary>
    public IReadOnlyList<string> Inputs { get; init; } = [];

    /// <summary>Makes each step's outputs inputs of the next.</summary>
    public bool Feedback { get; init; }

    /// <summary>Held-out sequences, scored after each step. The best model on them is kept.</summary>
    public SequenceData? Validation { get; init; }

    private protected override TrainingMethod Baseline => TrainingMethod.Map;

    internal override void Check()
    {
        Require(States is null or (>= 1 and <= 10_000), "states", States, "1 to 10,000");
        base.Check();
    }
}
