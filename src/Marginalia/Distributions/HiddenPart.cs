namespace Marginalia.Distributions;

/// <summary>
/// What is not seen of one item, such as its missing cells. The item's features lack that part, which differs from one
/// component to another. Given the weights of a component's log density, it is summed out exactly. Thread-safe.
/// </summary>
internal abstract class HiddenPart
{
    /// <summary>A smaller share of an item is not worth completing.</summary>
    public const double Negligible = 1e-14;

    /// <summary>What summing it out adds to the product of the item's features and the weights, and its entropy.</summary>
    public abstract (double Gain, double Entropy) SumOut(ReadOnlySpan<double> weights);

    /// <summary>Adds a share of the expectation of what the features lack.</summary>
    public abstract void AddExpected(ReadOnlySpan<double> weights, double share, Span<double> statistics);

    /// <summary>Replaces the item's features by those of a draw.</summary>
    public abstract void Draw(ReadOnlySpan<double> weights, Random random, Span<double> features);
}
