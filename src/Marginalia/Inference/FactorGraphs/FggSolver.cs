namespace Marginalia;

/// <summary>How the equations of nonterminals that derive each other are solved.</summary>
public enum FggSolver
{
    /// <summary>Newton's method for up to 512 unknown numbers, and fixed-point iteration for more.</summary>
    Auto,

    /// <summary>Applies the rules again and again. A step is cheap, but many may be needed.</summary>
    FixedPoint,

    /// <summary>Solves the linearised equations at each step. Few are needed, but each costs the cube of the unknowns.</summary>
    Newton,
}
