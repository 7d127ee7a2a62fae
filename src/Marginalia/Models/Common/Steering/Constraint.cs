namespace Marginalia;

/// <summary>
/// What a generated sequence of symbols must be like. All of its parts must hold. A phrase is matched as whole words, and where
/// the model has word pieces, however they cut it.
/// </summary>
public sealed record Constraint
{
    /// <summary>The sequence's symbols, with null for each blank to fill. It fixes the length.</summary>
    public IReadOnlyList<string?>? Template { get; init; }

    /// <summary>Symbols or phrases that must each occur, in any order. Each one doubles the work.</summary>
    public IReadOnlyList<string> Containing { get; init; } = [];

    /// <summary>Symbols or phrases that must not occur.</summary>
    public IReadOnlyList<string> Excluding { get; init; } = [];

    /// <summary>A regular expression that the whole text must match, as for <see cref="Automaton.Matching"/>.</summary>
    public string? Pattern { get; init; }

    /// <summary>The phrase that the text must end with. It counts towards the length.</summary>
    public string? Suffix { get; init; }

    /// <summary>A further condition, which may be combined from others or be your own.</summary>
    public Automaton? Automaton { get; init; }

    /// <summary>The fewest symbols, without the end word.</summary>
    public int? MinLength { get; init; }

    /// <summary>Without a template: the most symbols if the model has an end word (40), and otherwise the length (20).</summary>
    public int? MaxLength { get; init; }
}
