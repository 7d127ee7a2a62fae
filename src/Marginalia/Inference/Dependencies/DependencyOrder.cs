namespace Marginalia;

/// <summary>What a head's choices depend on, besides itself, the side, and whether it has a child on that side.</summary>
public enum DependencyOrder
{
    /// <summary>Nothing more.</summary>
    First,

    /// <summary>Its previous child on that side. Children are made outermost first.</summary>
    Sibling,

    /// <summary>Its own head.</summary>
    Grandparent,
}
