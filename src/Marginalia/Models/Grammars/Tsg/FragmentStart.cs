namespace Marginalia;

/// <summary>The fragments that a sampler begins with.</summary>
public enum FragmentStart
{
    /// <summary>Each tree is one fragment.</summary>
    Maximal,

    /// <summary>Each rule is one.</summary>
    Minimal,

    /// <summary>Each node is a substitution site with even odds.</summary>
    Even,
}
