namespace Marginalia;

/// <summary>
/// A family of distributions of your own over rows of numbers. A state is a vector of parameters, fitted from additive
/// statistics. Methods are called from many threads. A missing value is NaN; a wholly missing row is never passed.
/// </summary>
public interface IEmissionFamily
{
    /// <summary>The name by which a saved model knows its family.</summary>
    string Name { get; }

    /// <summary>How many parameters a state has.</summary>
    int ParameterCount { get; }

    /// <summary>How many statistics a state has.</summary>
    int StatisticCount { get; }

    /// <summary>The natural logarithm of the density or probability, which may be minus infinity.</summary>
    /// <param name="parameters">One state's parameters.</param>
    /// <param name="observation">One step.</param>
    double LogDensity(ReadOnlySpan<double> parameters, ReadOnlySpan<double> observation);

    /// <summary>
    /// Writes one step's sufficient statistics. Their sums, weighted by the posterior, go to <see cref="Estimate"/>.
    /// </summary>
    /// <param name="observation">One step.</param>
    /// <param name="statistics">Zeros on entry.</param>
    void Statistics(ReadOnlySpan<double> observation, Span<double> statistics);

    /// <summary>Writes the parameters that fit the statistics best.</summary>
    /// <param name="weight">The sum of the weights, which is positive.</param>
    /// <param name="statistics">The weighted sums.</param>
    /// <param name="parameters">The result.</param>
    void Estimate(double weight, ReadOnlySpan<double> statistics, Span<double> parameters);

    /// <summary>Draws one observation.</summary>
    /// <param name="parameters">One state's parameters.</param>
    /// <param name="random">The only source of chance to use.</param>
    /// <param name="observation">The result.</param>
    void Sample(ReadOnlySpan<double> parameters, Random random, Span<double> observation);
}
