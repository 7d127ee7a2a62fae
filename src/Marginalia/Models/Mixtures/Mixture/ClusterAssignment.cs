using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Mixtures;

/// <summary>How some items are shared among the clusters: among all, among the best few, or by a draw.</summary>
internal sealed class ClusterAssignment : IMovableAssignment
{
    // Merging a smaller share changes no entropy that a double can show.
    private const double Negligible = 1e-14;

    private readonly ClusterStep step;
    private readonly FeatureBatch features;

    // 2 × items: each one's part of the bound, and its entropy.
    private readonly Matrix<double> terms;

    // items × clusters: the entropy of an item's hidden part in each. Empty if there are none, or once they are drawn.
    private Matrix<double> hiddenEntropies;
    private bool isSparse;

    public ClusterAssignment(ClusterStep step, ItemBatch items, Arena<double> memory)
    {
        this.step = step;
        features = new FeatureBatch(step.Family, items, memory);
        Scores = memory.Take(items.Count, step.LogWeights.Length);
        Shares = memory.Take(items.Count, step.LogWeights.Length);
        terms = memory.TakeZeros(2, items.Count);
        hiddenEntropies = features.HasHidden ? memory.TakeZeros(items.Count, Shares.Columns) : default;
        if (items.Count > 0)
        {
            features.Score(step.Weights, Scores, hiddenEntropies);
        }

        isSparse = items.HasBags;
    }

    /// <summary>items × clusters: the expected log density, and once shared, plus the log weight.</summary>
    public Matrix<double> Scores { get; }

    /// <summary>items × clusters: the responsibilities, times each item's mass.</summary>
    public Matrix<double> Shares { get; }

    public FeatureBatch Features => features;

    /// <summary>The part of the local bound that comes from the items' hidden parts, given the shares.</summary>
    private double HiddenEntropy =>
        Enumerable.Range(0, hiddenEntropies.Rows).Sum(item => TensorPrimitives.Dot<double>(Shares[item], hiddenEntropies[item]));

    public double Bound => TensorPrimitives.Sum<double>(terms[0]);

    public ClusterAssignment Share()
    {
        bool keepsFew = step.Top > 0 && step.Top < Shares.Columns;
        isSparse |= keepsFew && 8 * step.Top < Shares.Columns;
        Workers.ForRows(Shares.Rows, 16L * Shares.Columns, (all: this, keepsFew), static (job, item) =>
        {
            TensorPrimitives.Add<double>(job.all.Scores[item], job.all.step.LogWeights, job.all.Scores[item]);
            (double log, double entropy) = job.keepsFew ? job.all.ShareAmongBest(item) : job.all.ShareAmongAll(item);
            double mass = job.all.features.Items.Mass(item);
            (job.all.terms[0, item], job.all.terms[1, item]) = (mass * log, mass * entropy);
        });
        return this;
    }

    /// <summary>Gives each item whole to a cluster drawn from its shares, and draws its hidden part there.</summary>
    public ClusterAssignment Draw(RandomStream random)
    {
        isSparse = true;
        terms[1].Clear();
        hiddenEntropies = default;
        Workers.ForRows(Shares.Rows, Shares.Columns, (Shares, random, features, step.Weights.Table), static (job, item) =>
        {
            RandomStream draws = job.random.Fork(item);
            int cluster = draws.NextIndex<double>(job.Shares[item]);
            job.features.HiddenIn(item)?.Draw(job.Table[cluster], new Random((int)draws.NextBits()), job.features.Dense[item]);
            job.Shares[item].Clear();
            job.Shares[item, cluster] = 1;
        });
        return this;
    }

    public void AddTo(Summary summary)
    {
        if (isSparse)
        {
            // Each worker owns the clusters of one residue, so every sum has one order whatever the thread count.
            Workers.For(Workers.Count, (all: this, summary, lanes: Workers.Count), static (job, lane) =>
                job.all.AddSparsely(job.summary.Table, lane, job.lanes));
        }
        else if (Shares.Rows > 0)
        {
            MatrixProduct.Multiply<double>(Shares.Transposed, features.Dense, summary.Table, accumulate: true);
        }

        if (!hiddenEntropies.IsEmpty)
        {
            features.AddExpected(step.Weights.Table, Shares, summary.Table);
        }

        Shares.AddRowsTo(summary.Counts);
        summary.Local += TensorPrimitives.Sum<double>(terms[1]) + HiddenEntropy;
        summary.Items += Shares.Rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pool Pool(int[] sources, double least)
    {
        List<int> items = [];
        List<double> masses = [];
        double entropy = 0;
        for (int item = 0; item < Shares.Rows; item++)
        {
            ReadOnlySpan<double> shares = Shares[item];
            double mass = 0;
            foreach (int source in sources)
            {
                mass += shares[source];
            }

            if (mass > least)
            {
                items.Add(item);
                masses.Add(mass);
                foreach (int source in sources)
                {
                    entropy -= shares[source] > Negligible ? shares[source] * Math.Log(shares[source] / mass) : 0;
                    entropy += hiddenEntropies.IsEmpty ? 0 : shares[source] * hiddenEntropies[item, source];
                }
            }
        }

        return new Pool(features.Items.Select(items, [.. masses]), entropy, Shares.Rows);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddMerged(int first, int second, Summary merged)
    {
        for (int item = 0; item < Shares.Rows; item++)
        {
            (double a, double b) = (Shares[item, first], Shares[item, second]);
            merged.Local += a > Negligible && b > Negligible ? (a * Math.Log(a / (a + b))) + (b * Math.Log(b / (a + b))) : 0;
        }
    }

    public double[] Overlap(int component)
    {
        double[] overlap = new double[Shares.Columns];
        for (int item = 0; item < Shares.Rows; item++)
        {
            TensorPrimitives.MultiplyAdd(Shares[item], Shares[item, component], overlap, overlap);
        }

        return overlap;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double LogTotal, double Entropy) ShareAmongAll(int item)
    {
        Kernels<double> kernels = Kernels<double>.Best;
        Span<double> shares = Shares[item];
        Scores[item].CopyTo(shares);
        double peak = kernels.ExpRelative(shares);
        double total = kernels.Sum(shares);
        double log = peak + Math.Log(total);
        double entropy = log - (kernels.Dot(shares, Scores[item]) / total);
        kernels.Scale(shares, features.Items.Mass(item) / total);
        return (log, entropy);
    }

    // The best posterior on L clusters is the softmax of the L largest scores (Hughes and Sudderth 2016, eq. 8).
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double LogTotal, double Entropy) ShareAmongBest(int item)
    {
        ReadOnlySpan<double> scores = Scores[item];
        var best = new Largest(stackalloc int[step.Top], stackalloc double[step.Top]);
        for (int cluster = 0; cluster < scores.Length; cluster++)
        {
            best.Offer(cluster, scores[cluster]);
        }

        double log = LogSpace.Normalise(best.Values);
        double entropy = 0;
        Span<double> shares = Shares[item];
        shares.Clear();
        foreach (int cluster in best.Indices)
        {
            double share = Math.Exp(scores[cluster] - log);
            shares[cluster] = features.Items.Mass(item) * share;
            entropy += share * (log - scores[cluster]);
        }

        return (log, entropy);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddSparsely(Matrix<double> statistics, int lane, int lanes)
    {
        for (int item = 0; item < Shares.Rows; item++)
        {
            ReadOnlySpan<double> shares = Shares[item];
            for (int cluster = lane; cluster < shares.Length; cluster += lanes)
            {
                if (shares[cluster] > Negligible)
                {
                    features.AddTo(item, shares[cluster], statistics[cluster]);
                }
            }
        }
    }
}
