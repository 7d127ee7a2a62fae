namespace Marginalia;

/// <summary>Which hidden variable of a chain is asked about.</summary>
public enum HiddenVariable
{
    /// <summary>The state that the chain is in before each word.</summary>
    State,

    /// <summary>The rank that emits each word.</summary>
    Rank,
}
