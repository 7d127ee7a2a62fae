using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;

namespace Marginalia.Models.Mixtures;

/// <summary>Clusters that items join and leave one at a time, with their parameters integrated out.</summary>
internal sealed class ClusterSeats
{
    private readonly Family family;
    private readonly Posterior unused;
    private readonly List<double[]> statistics;
    private readonly List<double> counts;
    private readonly List<Posterior?> fitted;

    public ClusterSeats(Family family, Summary start)
    {
        this.family = family;
        unused = family.Fit(new double[family.Features]);
        (statistics, counts) = ([.. start.Table.ToRows()], [.. start.Counts]);
        fitted = [.. counts.Select(_ => (Posterior?)null)];
    }

    public int Clusters => counts.Count;

    /// <summary>Adds an item to a cluster, which may be a new one after the last, or for a sign of -1 removes it.</summary>
    public void Move(FeatureBatch items, int item, int cluster, int sign)
    {
        if (cluster == Clusters)
        {
            statistics.Add(new double[family.Features]);
            counts.Add(0);
            fitted.Add(null);
        }

        items.AddTo(item, sign, statistics[cluster]);
        counts[cluster] += sign;
        fitted[cluster] = null;
        if (counts[cluster] < 1e-9)
        {
            Array.Clear(statistics[cluster]);
        }
    }

    /// <summary>Draws a cluster for an item that has none, and its hidden part there. Gives its log predictive density.</summary>
    /// <param name="items">The batch.</param>
    /// <param name="item">The item.</param>
    /// <param name="weights">The prior, whose leftover weight opens a cluster.</param>
    /// <param name="most">No cluster is opened past this many.</param>
    /// <param name="random">The draw.</param>
    public (int Cluster, double LogPredictive) Draw(
        FeatureBatch items, int item, WeightPrior weights, int most, RandomStream random)
    {
        double[] logs = [.. weights.Means([.. counts]), 0];
        int vacant = counts.FindIndex(count => count < 1e-9) is >= 0 and int place ? place : Clusters;
        logs[^1] = vacant < most ? Math.Max(1e-300, 1 - logs.Sum()) : 0;
        for (int cluster = 0; cluster < logs.Length; cluster++)
        {
            logs[cluster] = logs[cluster] > 0
                ? Math.Log(logs[cluster]) + Fitted(cluster).LogPredictive(items, item)
                : double.NegativeInfinity;
        }

        double log = LogSpace.Normalise(logs);
        int drawn = random.NextIndex<double>(logs);
        Fitted(drawn).Impute(items, item, random);
        return (drawn == Clusters ? vacant : drawn, log);
    }

    /// <summary>The summary of some items alone, with a row for each of these clusters.</summary>
    public Summary Summarise(FeatureBatch items, int[] clusters)
    {
        var summary = new Summary(Clusters, family.Features) { Items = clusters.Length };
        for (int item = 0; item < clusters.Length; item++)
        {
            items.AddTo(item, 1, summary.Table[clusters[item]]);
            summary.Counts[clusters[item]]++;
        }

        return summary;
    }

    private Posterior Fitted(int cluster) => cluster == Clusters ? unused : fitted[cluster] ??= family.Fit(statistics[cluster]);
}

/// <summary>The truncation-free step for a Dirichlet process mixture (Wang and Blei 2012, §2.3).</summary>
internal sealed class TruncationFreeClusters(MixtureComponents model, int most) : TruncationFreeRule(model.Family.Features)
{
    private const int Sweeps = 3;

    private readonly Arena<double> memory = new();

    // The batch is sampled jointly, so that its items can share a new cluster.
    public override (Summary Batch, double Objective) Summarise(
        Summary current, ReadOnlyMemory<int> items, ItemSource source, RandomStream random)
    {
        memory.Reset();
        var batch = new FeatureBatch(model.Family, source.Load(items.Span), memory);
        var seating = new ClusterSeats(model.Family, current);
        int[] clusters = new int[items.Length];
        double objective = 0;
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            for (int item = 0; item < clusters.Length; item++)
            {
                if (sweep > 0)
                {
                    seating.Move(batch, item, clusters[item], -1);
                }

                (clusters[item], double log) = seating.Draw(batch, item, model.Weights, most, random.Fork(sweep).Fork(item));
                seating.Move(batch, item, clusters[item], 1);
                objective += sweep == 0 ? log : 0;
            }
        }

        return (seating.Summarise(batch, clusters), objective);
    }
}
