using Marginalia.Numerics;

namespace Marginalia.Models.Dependencies;

/// <summary>How the rules of a model with valence are laid out.</summary>
internal static class Rules
{
    /// <summary>Left without a child, left with one, right without, right with.</summary>
    public const int Groups = 4;

    public const int Stop = 0;
    public const int GoOn = 1;

    public static int Group(int side, bool hasChild) => (2 * side) + (hasChild ? 1 : 0);
}

/// <summary>Weights or counts of rules. Each group has a row for every head, or for every head in a context.</summary>
/// <param name="Root">1 × tokens.</param>
/// <param name="Decisions">For each group, rows × 2: stopping and going on.</param>
/// <param name="Children">For each group, rows × tokens.</param>
internal sealed record Rules<T>(Matrix<T> Root, Matrix<T>[] Decisions, Matrix<T>[] Children)
    where T : unmanaged
{
    public IEnumerable<Matrix<T>> Tables => [Root, .. Decisions, .. Children];

    public Rules<TOther> Map<TOther>(Func<Matrix<T>, Matrix<TOther>> map)
        where TOther : unmanaged => new(map(Root), [.. Decisions.Select(map)], [.. Children.Select(map)]);
}
