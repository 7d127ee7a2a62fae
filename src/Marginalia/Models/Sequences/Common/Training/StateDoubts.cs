using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Looks on a sample for signs that a fitted chain's states only imitate something else.</summary>
internal sealed class StateDoubts
{
    private const int MostSteps = 6000;
    private const int FewestPairs = 30;
    private const double LeastCorrelation = 0.25;

    private readonly MarkovModel model;
    private readonly Observations sample;
    private readonly int[] path;
    private readonly double logLikelihood;

    // The steps that have one before them.
    private readonly int[] followers;

    private StateDoubts(MarkovModel model, Observations data)
    {
        this.model = model;
        sample = ChainSpace.Sample(data, Math.Min(data.WholeSteps, MostSteps));
        followers = [.. Enumerable.Range(0, sample.Steps).Where(step => sample.FirstOf(step) < step)];
        path = new int[sample.Steps];
        var collector =
            new PosteriorCollector((step, shares) => path[step] = TensorPrimitives.IndexOfMax(shares[..model.States]));
        logLikelihood = new ChainPass(model.Tables.ToChain(), sample, sample.ItemsWithin(null), []).Smooth([collector]).Sum();
    }

    /// <param name="model">The fitted model.</param>
    /// <param name="data">Its training data.</param>
    /// <param name="isSizeChosen">Whether training chose the number of states.</param>
    public static IEnumerable<string> Of(MarkovModel model, Observations data, bool isSizeChosen)
    {
        bool isGaussian = model.Emission is EmissionKind.Gaussian or EmissionKind.DiagonalGaussian;
        bool isPlain =
            data.Labels is null && model.Tables.Driven is null && (isGaussian || model.Emission == EmissionKind.Poisson);
        if (!isPlain || model.States == 1 || new StateDoubts(model, data) is not { followers.Length: >= FewestPairs } doubts)
        {
            return [];
        }

        const string Drift = "The values drift or cycle within the states, which may only be steps of that movement. "
            + "Try --emission autoregressive, an lds, or the changes from step to step.";
        const string Unordered = "No state says anything about the next, so the states may only imitate a spread that this "
            + "family lacks. Try another --emission, or a mixture if the rows have no order.";
        return isGaussian && doubts.Drifts() ? [Drift] : isSizeChosen && doubts.IsUnordered() ? [Unordered] : [];
    }

    private static double Correlation((double Before, double After)[] pairs) => pairs.Sum(pair => pair.Before * pair.After)
        / Math.Sqrt((pairs.Sum(pair => pair.Before * pair.Before) * pairs.Sum(pair => pair.After * pair.After)) + 1e-200);

    /// <summary>
    /// Whether residuals within a stay follow each other, or one autoregression fits better than all the states.
    /// </summary>
    private bool Drifts()
    {
        double[][] means = [.. Enumerable.Range(0, model.States).Select(state => model.Emissions.Mean(state, sample, 0)!)];
        double ofRegression = 0;
        for (int column = 0; column < sample.Values.Columns; column++)
        {
            (double Before, double After)[] Pairs(IEnumerable<int> steps, Func<int, double> centre) =>
            [
                .. steps.Select(
                    step => (sample.Values[step - 1, column] - centre(step), sample.Values[step, column] - centre(step)))
                    .Where(pair => double.IsFinite(pair.Item1 + pair.Item2)),
            ];
            (double, double)[] within =
                Pairs(followers.Where(step => path[step] == path[step - 1]), step => means[path[step]][column]);
            if (Correlation(within) > Math.Max(LeastCorrelation, 4 / Math.Sqrt(within.Length)))
            {
                return true;
            }

            (double Before, double After)[] all = Pairs(followers, _ => sample.Means[column]);
            double noise = Math.Pow(sample.Deviations[column], 2) * Math.Max(1e-12, 1 - Math.Pow(Correlation(all), 2));
            int seen = Enumerable.Range(0, sample.Steps).Count(step => double.IsFinite(sample.Values[step, column]));
            ofRegression -= seen * Math.Log(2 * Math.PI * Math.E * noise) / 2;
        }

        return ofRegression > logLikelihood + 5;
    }

    /// <summary>Whether the moves explain no more than chance would let them.</summary>
    private bool IsUnordered()
    {
        double[] shares = Array.ConvertAll(model.Tables.Occupancy!, steps => steps / model.Tables.Occupancy!.Sum());
        Matrix<double> independent = Matrix.Of(model.States, model.States, (_, to) => shares[to]);
        var mixture = new Chain(shares, independent, model.Emissions);
        double ofMixture = new ChainPass(mixture, sample, sample.ItemsWithin(null), []).LogLikelihoods().Sum();
        return logLikelihood - ofMixture < 3 + Math.Pow(model.States - 1, 2);
    }
}
