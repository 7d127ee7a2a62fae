using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// First values for a grammar's word vectors, from a small HMM of the same text. The HMM finds word classes in seconds,
/// whereas a grammar that starts without them spends epochs near a unigram model and often stays there.
/// </summary>
internal static class WordFeatures
{
    private const int MostStates = 128;
    private const int Steps = 6 * RankHmmEm.StepsPerStage;

    // Added to p(word | state) / p(word), so that states which never emit a word all count alike.
    private const float Floor = 0.3f;
    private const float VectorLength = 4;

    /// <summary>Sets each word's bias to its log frequency, and its vector to its centred affinity for each state.</summary>
    /// <param name="text">The training text, of which sentences of every length are used.</param>
    /// <param name="vectors">words × dim. Columns past the HMM's states are left as they are.</param>
    /// <param name="biases">One for each word.</param>
    public static void Initialise(TrainingText text, Matrix<float> vectors, Span<float> biases)
    {
        int[] items = text.Corpus.ItemsWithin(1, InsideOutside.MaxLength);
        long[] counts = text.Corpus.CountWords(items);
        long tokens = counts.Sum();
        int states = Math.Min(MostStates, vectors.Columns);
        Matrix<float> features = vectors.SliceColumns(0, states);
        TrainHmm(text with { Items = items }, states, tokens).Transposed.CopyTo(features);

        float[] mean = new float[states];
        for (int word = 0; word < counts.Length; word++)
        {
            float frequency = (float)((counts[word] + 0.5) / tokens);
            foreach (ref float feature in features[word])
            {
                feature = MathF.Log((feature / frequency) + Floor);
            }

            TensorPrimitives.MultiplyAdd(features[word], frequency, mean, mean);
            biases[word] = MathF.Log(counts[word] + 1);
        }

        for (int word = 0; word < counts.Length; word++)
        {
            Span<float> vector = features[word];
            TensorPrimitives.Subtract(vector, mean, vector);
            Kernels<float>.Best.Scale(vector, VectorLength / MathF.Sqrt(Kernels<float>.Best.Dot(vector, vector) + 1e-6f));
        }
    }

    /// <summary>The emissions of an HMM after a fixed number of steps: states × words.</summary>
    private static Matrix<float> TrainHmm(TrainingText text, int states, long tokens)
    {
        int batchTokens = Math.Min(8192, RankHmmEm.BatchTokensFor(tokens));
        var batches = new BatchRule(LengthGrouping.Mixed, batchTokens);
        var hmm = new RankHmmEm(text with { Batches = batches, Random = text.Random.Fork("features") }, states, batchTokens);
        for (int epoch = 0, step = 0; step < Steps; epoch++)
        {
            int count = hmm.BeginEpoch(epoch);
            for (int batch = 0; batch < count && step < Steps; batch++, step++)
            {
                hmm.Step(batch, new StepClock(step, epoch, TimeUsed: (double)step / Steps, Halvings: 0));
            }
        }

        var file = new ModelFile(RankHmm.KindName);
        hmm.WriteTables(file);
        return RankHmmTables.Read(file, text.Corpus.Vocabulary.Count).Emission;
    }
}
