using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Sequences;

/// <summary>The data as a sampler reads it: each step's word or features, and its density under a state that is new.</summary>
internal sealed class SampledSteps
{
    private readonly Matrix<double> features;
    private readonly double[] logsUnderPrior = [];

    public SampledSteps(EmissionPrior prior, Observations data)
    {
        (Prior, Data) = (prior, data);
        Unseen = prior.Family.Fit(new double[prior.Features]);
        if (prior is NumberPrior numbers)
        {
            FeatureBatch all = numbers.DescribeAll(data);
            features = all.Dense;
            logsUnderPrior = [.. Enumerable.Range(0, data.Steps).Select(step => numbers.LogPredictive(Unseen, all, step))];
        }
    }

    public EmissionPrior Prior { get; }

    public Observations Data { get; }

    /// <summary>A state that has no steps.</summary>
    public Posterior Unseen { get; }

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
        }
        else if (Data.Symbols[step] is not Observations.None and int word)
        {
            weights[word].CopyTo(logs);
        }
    }

    /// <summary>The counts of a path through so many states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StateCounts Count(int[] path, int states)
    {
        var counts = new StateCounts(ItemBatch.NewRows(states + 1, states), ItemBatch.NewRows(Prior.Features + 1, states));
        for (int item = 0; item < Data.Count; item++)
        {
            for (int step = Data.Offsets[item], from = states; step < Data.Offsets[item + 1]; from = path[step++])
            {
                counts.Moves[from, path[step]]++;
                counts.Sizes[path[step]] += !features.IsEmpty || Data.Symbols[step] != Observations.None ? 1 : 0;
                for (int feature = 0; feature < features.Columns; feature++)
                {
                    counts.Emissions[feature, path[step]] += features[step, feature];
                }

                if (features.IsEmpty && Data.Symbols[step] is not Observations.None and int word)
                {
                    counts.Emissions[word, path[step]]++;
                }
            }
        }

        return counts;
    }
}
