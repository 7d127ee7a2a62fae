using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia;

// The queries that follow a sequence from its start and look ahead.
public abstract partial class ChainModel
{
    /// <summary>
    /// The surprisal of each step: minus the logarithm of its probability, or density, given the steps before. A high one is an
    /// anomaly. They sum to minus the sequence's log-likelihood, so an end word has one too, and the last step of a semi-Markov
    /// model also bears the end of its stay. Labels are not used.
    /// </summary>
    /// <inheritdoc cref="Score" path="/param"/>
    /// <returns>[sequence][step], in nats. It is zero for a missing step, and infinite from an impossible one on.</returns>
    public IReadOnlyList<double[]> Surprisals(
        SequenceData data, QueryOptions? options = null, CancellationToken cancellationToken = default) =>
        EachFilter<double>(data, options, (filter, steps) =>
        {
            // A certain step comes out as the rounding error of a sum of probabilities.
            double[] surprisals = [.. steps.Select(log => Math.Abs(log) < 1e-12 ? 0 : -log)];
            double ending = 0 - filter.LogEnding;
            if (Space.Words?.End is not null)
            {
                return [.. surprisals, ending];
            }

            surprisals[^1] += ending;
            return surprisals;
        }, cancellationToken);

    /// <summary>
    /// The steps after each sequence. Any covariates stay as they last were. Means and deviations are exact, and so are
    /// intervals, except that beyond one step an autoregression's take each state's share of the forecast as Gaussian.
    /// </summary>
    /// <param name="data">The sequences so far. Labels are not used.</param>
    /// <param name="steps">How many steps ahead.</param>
    /// <param name="options">Threads and a length limit.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>[sequence][step]. An empty, skipped or impossible sequence has none.</returns>
    /// <exception cref="InputException">The data does not fit the model, or the forecast would not fit in memory.</exception>
    public IReadOnlyList<ForecastStep[]> Forecast(
        SequenceData data, int steps, QueryOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        TrainingOptions.Require(steps is >= 1 and <= 1_000_000, "forecast", steps, "1 to a million steps");
        MemoryLimit.Require(
            MemoryDemand.Doubles((double)steps * data.Count, Chain.States + 20, 1 + (24.0 * Emissions.Columns)),
            "This forecast",
            "Use fewer steps.");
        return EachFilter<ForecastStep>(
            data, options, (filter, seen) => double.IsFinite(seen.Sum()) ? [.. filter.Forecast(steps)] : [], cancellationToken);
    }

    /// <summary>
    /// Answers for each sequence, given a filter and the log probabilities that it yields as it follows the steps.
    /// </summary>
    private T[][] EachFilter<T>(
        SequenceData data,
        QueryOptions? options,
        Func<ChainFilter, IEnumerable<double>, T[]> answer,
        CancellationToken cancellation)
    {
        using Workers.Scope threads = Workers.Limit(options?.Threads);
        (Observations steps, int[] items) = Ask(data?.WithLabels(null)!, options);
        T[][] results = [.. Enumerable.Repeat<T[]>([], data!.Count)];
        Workers.For(items.Length, items, (all, place) =>
        {
            var filter = new ChainFilter(this, options?.Beam);
            results[all[place]] = answer(filter, filter.Follow(steps, all[place], cancellation));
        });
        return results;
    }
}
