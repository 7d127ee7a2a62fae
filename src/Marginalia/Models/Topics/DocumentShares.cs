using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;

namespace Marginalia.Models.Topics;

/// <summary>How one document's words are shared among the topics that it uses.</summary>
/// <param name="Topics">Those topics, rising.</param>
/// <param name="Masses">topics × distinct words: the expected counts.</param>
/// <param name="Counts">The sum of each of its rows.</param>
internal sealed record DocumentShares(int[] Topics, Matrix<double> Masses, double[] Counts)
{
    /// <summary>A topic with fewer words than this is not used.</summary>
    public const double Negligible = 1e-9;

    public double Entropy { get; init; }

    /// <summary>The entropy, and the expected log probability of the words given their topics.</summary>
    public double WordBound { get; init; }

    /// <summary>Adds all documents' counts to a summary's table and sizes.</summary>
    public static void AddAll(DocumentShares[] documents, ItemBatch items, Summary summary)
    {
        // Each worker owns the topics of one residue, so every sum has one order whatever the thread count.
        Workers.For(Workers.Count, (documents, items, summary, lanes: Workers.Count), static (job, lane) =>
        {
            for (int item = 0; item < job.documents.Length; item++)
            {
                job.documents[item].AddTo(job.summary.Table, job.items.Words(item), lane, job.lanes);
            }
        });
        foreach (DocumentShares document in documents)
        {
            for (int row = 0; row < document.Topics.Length; row++)
            {
                summary.Counts[document.Topics[row]] += document.Counts[row];
            }
        }
    }

    /// <summary>A topic's row, or a negative number if the document does not use it.</summary>
    public int RowOf(int topic) => Array.BinarySearch(Topics, topic);

    /// <summary>Adds the document's bound to a sum: that of its words, and log B(prior + counts) - log B(prior).</summary>
    /// <param name="bound">The sum so far.</param>
    /// <param name="table">What it was fitted against.</param>
    /// <param name="total">The prior's sum over all topics.</param>
    public double AddBound(double bound, TopicTable table, double total)
    {
        bound += WordBound + Gammas.Log(total) - Gammas.Log(total + Counts.Sum());
        for (int row = 0; row < Topics.Length; row++)
        {
            bound += Gammas.Log(Counts[row] + table.Prior[Topics[row]]) - table.LogGammas[Topics[row]];
        }

        return bound;
    }

    public double CountOf(int topic) => RowOf(topic) is >= 0 and int row ? Counts[row] : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddTo(Matrix<double> table, ReadOnlySpan<int> words, int lane, int lanes)
    {
        for (int row = 0; row < Topics.Length; row++)
        {
            ReadOnlySpan<double> masses = Topics[row] % lanes == lane ? Masses[row] : [];
            Span<double> sums = table[Topics[row]];
            for (int place = 0; place < masses.Length; place++)
            {
                sums[words[place]] += masses[place];
            }
        }
    }
}
