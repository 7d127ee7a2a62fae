using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>The data as a sampler reads it: each step's word or features, and its density under a state that is new.</summary>
internal sealed class SampledSteps
{
    private readonly FeatureBatch all;
    private readonly Matrix<double> features;
    private readonly double[] logsUnderPrior = [];

    public SampledSteps(EmissionPrior prior, Observations data)
    {
        (Prior, Data) = (prior, data);
        Unseen = prior.Family.Fit(new double[prior.Features]);
        if (prior is NumberPrior numbers)
        {
            all = numbers.DescribeAll(data);
            features = all.Dense;
            logsUnderPrior = [.. Enumerable.Range(0, data.Steps).Select(step => Unseen.LogPredictive(all, step))];
        }
    }

    public EmissionPrior Prior { get; }

    public Observations Data { get; }

    /// <summary>A state that has no steps.</summary>
    public Posterior Unseen { get; }

    /// <summary>How many steps have gaps.</summary>
    public int Partial => all.Partial.Length;

    public double LogUnderPrior(int step) => !features.IsEmpty ? logsUnderPrior[step]
        : Data.Symbols[step] == Observations.None ? 0
        : -Math.Log(Prior.Features);

    /// <summary>
    /// Writes a step's log density under some states, from their columns of a features × states table of weights.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void LogDensities(int step, Matrix<double> weights, Span<double> logs)
    {
        logs.Clear();
        if (!features.IsEmpty)
        {
            Kernels<double>.Best.AddWeightedRows(features[step], [], weights, logs);
            for (int state = 0; all.HiddenIn(step) is { } gap && state < logs.Length; state++)
            {
                logs[state] += gap.SumOut(ColumnOf(weights, state)).Gain;
            }
        }
        else if (Data.Symbols[step] is not Observations.None and int word)
        {
            weights[word].CopyTo(logs);
        }
    }

    /// <summary>The features of each step that has gaps, with those drawn under its state. Empty if there is none.</summary>
    public Matrix<double> Impute(int[] path, Matrix<double> weights, Random random)
    {
        Matrix<double> drawn = all.CopyDrawn();
        foreach ((int row, int step) in all.Partial.Index())
        {
            all.HiddenIn(step)!.Draw(ColumnOf(weights, path[step]), random, drawn[row]);
        }

        return drawn;
    }

    /// <summary>The counts of a path through so many states. Until gaps have been drawn, the data's means fill them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StateCounts Count(int[] path, int states, Matrix<double> drawn = default)
    {
        int partial = 0;
        var counts = new StateCounts(ItemBatch.NewRows(states + 1, states), ItemBatch.NewRows(Prior.Features + 1, states));
        for (int item = 0; item < Data.Count; item++)
        {
            for (int step = Data.Offsets[item], from = states; step < Data.Offsets[item + 1]; from = path[step++])
            {
                counts.Moves[from, path[step]]++;
                counts.Sizes[path[step]] += !features.IsEmpty || Data.Symbols[step] != Observations.None ? 1 : 0;
                ReadOnlySpan<double> own = features.IsEmpty ? []
                    : drawn.IsEmpty || all.HiddenIn(step) is null ? features[step]
                    : drawn[partial++];
                for (int feature = 0; feature < own.Length; feature++)
                {
                    counts.Emissions[feature, path[step]] += own[feature];
                }

                if (features.IsEmpty && Data.Symbols[step] is not Observations.None and int word)
                {
                    counts.Emissions[word, path[step]]++;
                }
            }
        }

        return counts;
    }

    private static double[] ColumnOf(Matrix<double> weights, int state) =>
        [.. Enumerable.Range(0, weights.Rows).Select(feature => weights[feature, state])];
}
