using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Topics;

/// <summary>What a document is fitted against: every word's weight in every topic, and the prior. Thread-safe.</summary>
internal sealed class TopicTable
{
    private const int WordsAtOnce = 64;

    // For each word, its best topics and its weights in them, before anything is known about the document.
    private readonly int[] firstTopics = [];
    private readonly double[] firstWeights = [];

    /// <param name="byWord">words × topics: positive weights.</param>
    /// <param name="prior">Each topic's pseudo-count in a document.</param>
    /// <param name="rules">How documents are fitted.</param>
    public TopicTable(Matrix<double> byWord, double[] prior, FitRules rules)
    {
        (ByWord, Prior) = (byWord, prior);
        Rules = rules.Top >= prior.Length ? rules with { Top = 0 } : rules;
        LogGammas = Array.ConvertAll(prior, Gammas.Log);
        Digammas = Array.ConvertAll(prior, Gammas.Digamma);
        if (Rules.Top > 0)
        {
            (firstTopics, firstWeights) = (new int[byWord.Rows * Rules.Top], new double[byWord.Rows * Rules.Top]);
            Workers.ForRows(byWord.Rows, 2L * byWord.Columns, this, static (table, word) => table.ChooseFirst(word));
        }
    }

    public Matrix<double> ByWord { get; }

    public double[] Prior { get; }

    public FitRules Rules { get; }

    /// <summary>log Γ of each entry of the prior.</summary>
    public double[] LogGammas { get; }

    /// <summary>ψ of each entry of the prior.</summary>
    public double[] Digammas { get; }

    /// <summary>words × topics: exp E log p(word | topic), from topics × words counts.</summary>
    public static Matrix<double> Weigh(Matrix<double> counts, double wordPrior, Arena<double> memory)
    {
        double[] totals = new double[counts.Rows];
        Workers.ForRows(counts.Rows, counts.Columns, (counts, totals, wordPrior), static (job, topic) =>
            job.totals[topic] = Math.Max(0, Kernels<double>.Best.Sum(job.counts[topic])) + (job.wordPrior * job.counts.Columns));
        double[] scales = Array.ConvertAll(totals, total => Math.Exp(Math.Min(30, -Gammas.Digamma(total))));
        Matrix<double> byWord = memory.Take(counts.Columns, counts.Rows);
        int bands = Workers.Pieces(byWord.Rows, WordsAtOnce);
        Workers.ForRows(bands, 8L * WordsAtOnce * counts.Rows, (counts, byWord, scales, wordPrior), static (job, band) =>
        {
            int first = band * WordsAtOnce;
            Matrix<double> part = job.byWord.SliceRows(first, Math.Min(WordsAtOnce, job.byWord.Rows - first));
            Transposition.Copy(job.counts.SliceColumns(first, part.Rows), part);
            for (int word = 0; word < part.Rows; word++)
            {
                Kernels<double>.Best.ExpDigamma(part[word], job.wordPrior);
                TensorPrimitives.Multiply<double>(part[word], job.scales, part[word]);
            }
        });
        return byWord;
    }

    public ReadOnlySpan<int> FirstTopics(int word) => firstTopics.AsSpan(word * Rules.Top, Rules.Top);

    public ReadOnlySpan<double> FirstWeights(int word) => firstWeights.AsSpan(word * Rules.Top, Rules.Top);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ChooseFirst(int word)
    {
        var best = new Largest(firstTopics.AsSpan(word * Rules.Top, Rules.Top), firstWeights.AsSpan(word * Rules.Top, Rules.Top));
        ReadOnlySpan<double> weights = ByWord[word];
        ReadOnlySpan<double> prior = Prior;
        for (int topic = 0; topic < weights.Length; topic++)
        {
            best.Offer(topic, weights[topic] * prior[topic]);
        }

        for (int choice = 0; choice < best.Indices.Length; choice++)
        {
            best.Values[choice] = weights[best.Indices[choice]];
        }
    }
}

/// <summary>How a document is fitted.</summary>
/// <param name="Top">The most topics that share a word, or zero for all.</param>
/// <param name="Restarts">How many of its smallest topics are dropped on trial.</param>
/// <param name="Tolerance">The fit ends when no topic's count changes by more.</param>
/// <param name="MostRounds">Or after so many rounds.</param>
internal readonly record struct FitRules(int Top = 0, int Restarts = 0, double Tolerance = 0.05, int MostRounds = 100);
