using Marginalia.Data;
using Marginalia.Models.Common;
using Marginalia.Neural;
using Marginalia.Neural.Recurrent;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>A CRF autoencoder's likelihoods and posteriors.</summary>
internal sealed class CrfVaeQueries(CrfVaeNetwork network, RandomisedOptions choice)
{
    // Choosing states costs as much as several samples, so they share a choice.
    private const int SamplesPerChoice = 8;
    private const int FewestDecoded = 128;
    private static readonly BatchRule Batches = new(LengthGrouping.Similar, 384);

    /// <summary>
    /// log of the mean of p(x, y) Ẑ / potential(x) over paths x from the encoder. A path is drawn with the chance
    /// weight(x) potential(x) / Ẑ, and its expected weight is one, so the mean is p(y) on average.
    /// </summary>
    public void Score(TextQuery query, int samples, double?[] logLikelihoods) =>
        ForEachBatch(query, choice, (workspace, batch, crf) =>
    {
        double[] sums = LogSpace.Zeros(batch.Count);
        for (int sample = 0; sample < samples; sample++)
        {
            query.Cancellation.ThrowIfCancellationRequested();
            if (sample % SamplesPerChoice == 0)
            {
                crf.Run();
            }

            crf.Sample();
            double[] joint = LogJoint(workspace.Decoder, workspace.Layout, crf.Path);
            for (int sentence = 0; sentence < batch.Count; sentence++)
            {
                sums[sentence] = LogSpace.Add(sums[sentence], joint[sentence] - crf.LogProbability(sentence));
            }
        }

        for (int sentence = 0; sentence < batch.Count; sentence++)
        {
            logLikelihoods[batch.ItemOf(sentence)] = sums[sentence] - Math.Log(samples);
        }
    });

    /// <summary>
    /// Visits each word's marginals under the encoder, over its likeliest states, so that nothing is left to chance.
    /// </summary>
    public void VisitPosteriors(TextQuery query, Action<int, int, ReadOnlySpan<float>> visit)
    {
        var likeliest = new RandomisedOptions
        {
            Top = Math.Max(FewestDecoded, choice.MostKept(network.States.Rows)),
            Sampled = 0,
            Proposal = Proposal.Local,
        };
        ForEachBatch(query, likeliest, (workspace, batch, crf) =>
        {
            Matrix<float> marginals = workspace.Encoder.Memory.TakeZeros(batch.Tokens, network.States.Rows);
            crf.Run();
            crf.WriteMarginals(marginals);
            for (int sentence = 0; sentence < batch.Count; sentence++)
            {
                for (int word = 0; word < batch.Length(sentence) - 1; word++)
                {
                    visit(batch.ItemOf(sentence), word, marginals[workspace.Layout.Row(sentence, word)]);
                }
            }
        });
    }

    /// <summary>log p(x, y) of each sentence, given the state of each row.</summary>
    private double[] LogJoint(Tape tape, StepLayout layout, ReadOnlyMemory<int> path)
    {
        tape.Reset();
        Tensor states = tape.Gather(network.DecoderStates, path);
        Tensor history = network.History(tape, states, layout.Words, layout);
        Matrix<float> ofStates = tape.LogProbabilities(network.StateLogits(tape, history), path);
        Matrix<float> ofWords = tape.LogProbabilities(network.WordLogits(tape, history, states), layout.Words);
        return
        [
            .. Enumerable.Range(0, layout.Sentences).Select(sentence => Enumerable.Range(0, layout.Length(sentence))
                .Select(step => layout.Row(sentence, step))
                .Sum(row => (double)ofStates[0, row] + ofWords[0, row])),
        ];
    }

    private void ForEachBatch(TextQuery query, RandomisedOptions kept, Action<Workspace, SequenceBatch, CrfBatch> answer)
    {
        (int states, int dim, int words) = (network.States.Rows, network.States.Columns, query.Corpus.Vocabulary.Count);
        query.ForEachBatch<Workspace>(
            Batches,
            tokens =>
                CrfVaeNetwork.BatchDemand(Math.Max(tokens, Batches.Tokens!.Value), states, words, dim, kept.MostKept(states)),
            (workspace, batch) =>
            {
                workspace.Encoder.Reset();
                workspace.Crf ??= new CrfBatch(states, kept, temperature: 1);
                StepLayout layout = workspace.Layout.Load(batch.Renumber(words));
                workspace.Crf.Load(
                    layout, network.Encode(workspace.Encoder, layout).Value, network.States.Value, new RandomStream(1));
                answer(workspace, batch, workspace.Crf);
            });
    }

    private sealed class Workspace
    {
        public Tape Encoder { get; } = new();

        public Tape Decoder { get; } = new();

        public StepLayout Layout { get; } = new();

        public CrfBatch? Crf { get; set; }
    }
}
