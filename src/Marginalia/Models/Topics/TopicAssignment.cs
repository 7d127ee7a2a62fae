using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;

namespace Marginalia.Models.Topics;

/// <summary>
/// Some documents' shares. A document's posterior over topics is Dirichlet(θ), with θ its counts plus the prior that it was
/// fitted under. A summary gets Σ ψ(θ) for each topic and Σ ψ(total θ), which are all that the global step needs, and as
/// its local bound the entropy and, for each topic, log Γ(θ) - prior · ψ(θ) (Hughes 2016, §5.3.2).
/// </summary>
internal sealed class TopicAssignment : IMovableAssignment
{
    // A pool leaves out a word with less mass than this.
    private const double LeastPooled = 1e-7;
    private const int MostDocumentsInOverlap = 100;

    private readonly TopicTable table;
    private readonly ItemBatch items;
    private readonly DocumentShares[] documents;
    private readonly int represented;
    private readonly double? rest;

    /// <param name="table">The topics and their prior.</param>
    /// <param name="items">The documents.</param>
    /// <param name="represented">Their number, with any that were left out for having no words in these topics.</param>
    /// <param name="rest">The prior of all other topics, or null if these are only some of the document's.</param>
    public TopicAssignment(TopicTable table, ItemBatch items, int represented, double? rest)
    {
        (this.table, this.items, this.represented, this.rest) = (table, items, represented, rest);
        documents = new DocumentShares[items.Count];
        Workers.ForRows(items.Count, 4096, (table, items, documents), static (job, item) =>
            job.documents[item] = DocumentFit.Of(job.table, job.items.Words(item), job.items.Counts(item)));
    }

    public IReadOnlyList<DocumentShares> Documents => documents;

    public double Bound
    {
        get
        {
            double total = table.Prior.Sum() + (rest ?? 0);
            return documents.Aggregate(0.0, (bound, document) => document.AddBound(bound, table, total));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(Summary summary)
    {
        DocumentShares.AddAll(documents, items, summary);
        int[] users = new int[table.Prior.Length];
        double total = table.Prior.Sum() + (rest ?? 0);
        foreach (DocumentShares document in documents)
        {
            summary.Local += document.Entropy;
            for (int row = 0; row < document.Topics.Length; row++)
            {
                int topic = document.Topics[row];
                (double local, double digamma) = Terms(document.Counts[row], table.Prior[topic]);
                summary.Local += local;
                summary.Allocation[topic] += digamma;
                users[topic]++;
            }

            (double ofAll, double shared) = rest is null ? (0, 0) : Terms(document.Counts.Sum(), total);
            summary.Local -= ofAll;
            summary.SharedAllocation += shared;
        }

        for (int topic = 0; topic < users.Length; topic++)
        {
            summary.Local += (represented - users[topic]) * IdleLocal(topic);
            summary.Allocation[topic] += (represented - users[topic]) * table.Digammas[topic];
        }

        (double restLocal, double restDigamma) = rest > 0 ? Terms(0, rest.Value) : (0, 0);
        summary.Local += represented * restLocal;
        summary.RestAllocation += represented * restDigamma;
        summary.Items += represented;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pool Pool(int[] sources, double least)
    {
        var pooled = new ItemBatch.Builder();
        double local = 0;
        double[] buffer = [];
        for (int item = 0; item < documents.Length; item++)
        {
            DocumentShares document = documents[item];
            Span<double> masses = Buffers.Reserve(ref buffer, document.Masses.Columns);
            local += Gather(document, sources, masses);
            if (TensorPrimitives.Max<double>(masses) > Math.Max(least, LeastPooled))
            {
                for (int place = 0; place < masses.Length; place++)
                {
                    if (masses[place] > Math.Max(least / 100, LeastPooled))
                    {
                        pooled.Add(items.Words(item)[place], masses[place]);
                    }
                }

                pooled.EndBag();
            }
        }

        return new Pool(pooled.Build(), local, documents.Length, sources.Sum(source => table.Prior[source]));
    }

    public void AddMerged(int first, int second, Summary merged)
    {
        double prior = table.Prior[first] + table.Prior[second];
        (double, double) idle = Terms(0, prior);
        double[] buffer = [];
        foreach (DocumentShares document in documents)
        {
            double count = document.CountOf(first) + document.CountOf(second);
            (double local, double digamma) = count > 0 ? Terms(count, prior) : idle;
            merged.Local += local - Gather(document, [first, second], Buffers.Reserve(ref buffer, document.Masses.Columns));
            merged.Allocation[0] += digamma;
        }
    }

    // A topic that blends two others shares no document with them, so its words are fitted again without it.
    public double[] Overlap(int component)
    {
        double[] overlap = new double[table.Prior.Length];
        double[] prior = [.. table.Prior.Select((count, topic) => topic == component ? TopicModel.LeastAlpha : count)];
        var without = new TopicTable(table.ByWord, prior, new FitRules());
        ItemBatch pooled = Pool([component], least: 0.1).Items;
        for (int item = 0; item < Math.Min(pooled.Count, MostDocumentsInOverlap); item++)
        {
            DocumentShares document = DocumentFit.Of(without, pooled.Words(item), pooled.Counts(item));
            for (int row = 0; row < document.Topics.Length; row++)
            {
                overlap[document.Topics[row]] += document.Counts[row];
            }
        }

        return overlap;
    }

    private static (double Local, double Digamma) Terms(double count, double prior)
    {
        double digamma = Gammas.Digamma(count + prior);
        return (Gammas.Log(count + prior) - (prior * digamma), digamma);
    }

    private double IdleLocal(int topic) => table.LogGammas[topic] - (table.Prior[topic] * table.Digammas[topic]);

    /// <summary>Sums some topics' masses, and gives the local bound of those topics and of the choice among them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Gather(DocumentShares document, ReadOnlySpan<int> sources, Span<double> masses)
    {
        masses.Clear();
        (double local, int used) = (0, 0);
        foreach (int source in sources)
        {
            int row = document.RowOf(source);
            local += row < 0 ? IdleLocal(source) : Terms(document.Counts[row], table.Prior[source]).Local;
            if (row >= 0)
            {
                TensorPrimitives.Add(masses, document.Masses[row], masses);
                used++;
            }
        }

        foreach (int source in used > 1 ? sources : [])
        {
            ReadOnlySpan<double> own = document.RowOf(source) is >= 0 and int row ? document.Masses[row] : [];
            for (int place = 0; place < own.Length; place++)
            {
                local -= own[place] > 1e-12 ? own[place] * Math.Log(own[place] / masses[place]) : 0;
            }
        }

        return local;
    }
}
