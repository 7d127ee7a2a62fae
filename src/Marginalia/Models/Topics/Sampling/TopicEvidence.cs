using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Models.Topics;

/// <summary>The joint probability of the words and one sample of their topics, as a function of the two priors.</summary>
internal sealed class TopicEvidence
{
    private const int WordBands = 4;

    // A weak gamma prior keeps an unused topic within reach, and a tiny corpus's pseudo-counts finite.
    private const double Shape = 0.01;
    private const double Rate = 1;

    private readonly int vocabulary;
    private readonly CountHistogram lengths;
    private readonly CountHistogram totals;
    private readonly CountHistogram[] ofTopic;
    private readonly CountHistogram[] ofWords = new CountHistogram[WordBands];

    /// <param name="sample">The counts.</param>
    /// <param name="lengths">The documents' lengths.</param>
    public TopicEvidence(TopicSampler sample, CountHistogram lengths)
    {
        (vocabulary, this.lengths, totals) = (sample.ByWord.Rows, lengths, CountHistogram.Of(sample.Totals));
        ofTopic = new CountHistogram[sample.Totals.Length];
        Workers.For(WordBands + 1, sample, (counts, task) =>
        {
            if (task == 0)
            {
                CountDocuments(counts.ByDocument);
            }
            else
            {
                ofWords[task - 1] = CountWords(counts.ByWord, task - 1);
            }
        });
    }

    public double LogJoint(double[] documentPrior, double wordPrior) =>
        ofTopic.Select((counts, topic) => counts.LogRise(documentPrior[topic])).Sum() - lengths.LogRise(documentPrior.Sum())
        + ofWords.Sum(counts => counts.LogRise(wordPrior)) - totals.LogRise(vocabulary * wordPrior);

    /// <summary>One step of Minka's (2000) fixed-point iteration for each topic's pseudo-count in a document.</summary>
    public double[] BetterDocumentPrior(double[] prior)
    {
        double below = lengths.Slope(prior.Sum()) + Rate;
        return [.. prior.Select((count, topic) => ((count * ofTopic[topic].Slope(count)) + Shape) / below)];
    }

    /// <summary>The same for the pseudo-count that all words share.</summary>
    public double BetterWordPrior(double prior) =>
        ((prior * ofWords.Sum(counts => counts.Slope(prior))) + Shape) / ((vocabulary * totals.Slope(vocabulary * prior)) + Rate);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static CountHistogram CountWords(Matrix<float> byWord, int band)
    {
        var histogram = new CountHistogram();
        for (int word = band * byWord.Rows / WordBands; word < (band + 1) * byWord.Rows / WordBands; word++)
        {
            foreach (int topic in new Nonzeros(byWord[word]))
            {
                histogram.Add((int)byWord[word, topic]);
            }
        }

        return histogram;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountDocuments(Matrix<float> byDocument)
    {
        for (int topic = 0; topic < ofTopic.Length; topic++)
        {
            ofTopic[topic] = new CountHistogram();
        }

        for (int document = 0; document < byDocument.Rows; document++)
        {
            foreach (int topic in new Nonzeros(byDocument[document]))
            {
                ofTopic[topic].Add((int)byDocument[document, topic]);
            }
        }
    }
}
