namespace Marginalia;

/// <summary>The ways in which training may change the number of components.</summary>
[Flags]
public enum Moves
{
    /// <summary>The number stays as it starts.</summary>
    None = 0,

    /// <summary>One component becomes several.</summary>
    Birth = 1,

    /// <summary>Two components become one.</summary>
    Merge = 2,

    /// <summary>One component's items go to its neighbours.</summary>
    Delete = 4,

    /// <summary>All three.</summary>
    All = Birth | Merge | Delete,
}
