namespace Marginalia;

/// <summary>The side on which a language tends to put a phrase's longer part.</summary>
public enum Branching
{
    /// <summary>The right, as in English.</summary>
    Right,

    /// <summary>The left, as in Japanese.</summary>
    Left,

    /// <summary>Assume neither.</summary>
    None,
}
