using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Learning.Search;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Checks a guess of Poisson counts. Rounded measurements are whole numbers too, and a Poisson chain can fit their spread only by
/// inventing states, or cannot tell their states apart.
/// </summary>
internal static class CountCheck
{
    private const string Setting = "counts_overruled";
    private const int MostSteps = 3000;
    private const int MostStates = 6;
    private const int FewestPairs = 30;

    // A Poisson state's variance is its mean. Outside these multiples of that, the guess is in doubt.
    private const double LeastDispersion = 0.6;
    private const double MostDispersion = 1.2;

    // The guess stands unless BIC is clearly against it.
    private const double Margin = 10;

    /// <summary>The Gaussians that fit a sample far better than the counts that would be guessed, or null.</summary>
    /// <param name="data">The training data.</param>
    /// <param name="options">The run's options.</param>
    /// <param name="states">The number of states, if it is given.</param>
    public static EmissionKind? Overrule(SequenceData data, ChainOptions options, int? states)
    {
        // The classes of one model must share a family, and a file on disk is not at hand.
        bool isGuessed =
            options is { Emission: null, Family: null, EmissionByColumn: null, Spooled: null, CovariateNames.Count: 0 };
        if (!isGuessed || data is not { Whole: null, StepLabels: null } || ObservationSpace.Guess(data) != EmissionKind.Poisson)
        {
            return null;
        }

        ChainOptions counting = options with { Emission = EmissionKind.Poisson };
        var trainer = new ChainTraining(data, counting, ObservationSpace.Choose(data, counting, counting.Emission, null), []);
        Observations sample = ChainSpace.Sample(trainer.Data, Math.Min(trainer.Data.WholeSteps, MostSteps));
        int columns = sample.Values.Columns;
        int[] sizes = states <= MostStates ? [states.Value] : [.. Enumerable.Range(1, MostStates)];
        bool isInDoubt =
            Enumerable.Range(0, columns).Any(column => Dispersion(sample, column) is < LeastDispersion or > MostDispersion);
        if (!isInDoubt || !ComponentSearch.Suits(sizes[^1], sample.Steps) || Checkpoint.Predates(options, Setting))
        {
            return null;
        }

        EmissionKind kind = ObservationSpace.GaussianFor(columns);
        return Bic(trainer.AsGaussian(kind), sample, sizes) < Bic(trainer, sample, sizes) - Margin ? kind : null;
    }

    /// <summary>Notes an overruling in a run's settings. A checkpoint without the note goes on with counts.</summary>
    public static void Record(ChainTraining trainer, EmissionKind? overruled)
    {
        if (overruled is not null)
        {
            trainer.Settings[Setting] = true;
        }
    }

    /// <summary>The variance within stays, from the changes between steps, over the mean. One if there are too few.</summary>
    private static double Dispersion(Observations sample, int column)
    {
        (double Before, double After)[] pairs =
        [
            .. Enumerable.Range(0, sample.Steps).Where(step => sample.FirstOf(step) < step)
                .Select(step => (Before: sample.Values[step - 1, column], After: sample.Values[step, column]))
                .Where(pair => pair.Before + pair.After > 0),
        ];
        return pairs.Length < FewestPairs
            ? 1
            : pairs.Sum(pair => Math.Pow(pair.After - pair.Before, 2)) / pairs.Sum(pair => pair.Before + pair.After);
    }

    private static double Bic(ChainTraining trainer, Observations sample, int[] sizes)
    {
        var problem = new MarkovEstimate.Problem(trainer, sample);
        ComponentSearch search =
            ChainSpace.Search(trainer, sample, sizes, restarts: 2, prior: 0, tables => new MarkovEstimate(problem, tables));
        _ = search.Run(() => false).Count();
        return search.Criteria.Min(row => row[1]);
    }
}
