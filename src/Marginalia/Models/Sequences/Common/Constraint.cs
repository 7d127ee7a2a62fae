namespace Marginalia;

/// <summary>What a generated sequence of symbols must be like.</summary>
public sealed record Constraint
{
    /// <summary>The sequence's symbols, with null for each blank to fill. It fixes the length.</summary>
    public IReadOnlyList<string?>? Template { get; init; }

    /// <summary>Up to ten symbols that must each occur, in any order. Each one doubles the work.</summary>
    public IReadOnlyList<string> Containing { get; init; } = [];

    /// <summary>Without a template: the most symbols if the model has an end word (40), and otherwise the length (20).</summary>
    public int? MaxLength { get; init; }
}
