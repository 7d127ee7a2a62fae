namespace Marginalia;

/// <summary>Tables that training leaves as the initial model has them.</summary>
[Flags]
public enum FrozenTables
{
    /// <summary>All are trained.</summary>
    None = 0,

    /// <summary>The first state's distribution.</summary>
    Start = 1,

    /// <summary>The transition matrix.</summary>
    Transition = 2,

    /// <summary>Every table of the emissions.</summary>
    Emission = 4,

    /// <summary>The rates of a semi-Markov model's stays.</summary>
    Duration = 8,
}
