namespace Marginalia;

/// <summary>Which tree a dependency model gives.</summary>
public enum DependencyDecoder
{
    /// <summary>The most probable.</summary>
    Viterbi,

    /// <summary>The one with the most heads expected right.</summary>
    MinimumRisk,
}
