namespace Marginalia;

/// <summary>The prior over the weights of a truncated Dirichlet process (Kurihara, Welling and Teh 2007).</summary>
public enum WeightForm
{
    /// <summary>Stick-breaking, with the components sorted by size after each pass.</summary>
    OrderedSticks,

    /// <summary>Stick-breaking.</summary>
    Sticks,

    /// <summary>A symmetric Dirichlet.</summary>
    Dirichlet,
}
