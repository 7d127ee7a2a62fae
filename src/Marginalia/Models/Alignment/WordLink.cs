namespace Marginalia;

/// <summary>A source word and a target word that translate each other, by their places from zero.</summary>
/// <param name="Source">The place in the source sentence.</param>
/// <param name="Target">The place in the target sentence.</param>
public readonly record struct WordLink(int Source, int Target)
{
    /// <summary>The link as <c>i-j</c>.</summary>
    public override string ToString() => Invariant($"{Source}-{Target}");
}
