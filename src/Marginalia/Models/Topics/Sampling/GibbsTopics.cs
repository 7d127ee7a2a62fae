using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Topics;

/// <summary>What a run of <see cref="GibbsTopics"/> is given. A prior that is null is learnt.</summary>
/// <param name="Topics">How many there are.</param>
/// <param name="Words">The size of the vocabulary.</param>
/// <param name="Concentration">The total of a document's prior, in equal parts.</param>
/// <param name="WordPrior">A word's pseudo-count in a topic.</param>
/// <param name="WriteFixed">Adds the tables that do not change in training.</param>
internal sealed record GibbsPlan(int Topics, int Words, double? Concentration, double? WordPrior, Action<ModelFile> WriteFixed);

/// <summary>
/// LDA by collapsed Gibbs sampling, with the priors learnt between sweeps (Wallach, Mimno and McCallum 2009). A step is several
/// sweeps, and the model is a running average of the samples.
/// </summary>
internal sealed class GibbsTopics : ILearner
{
    public const int UsualSteps = 50;
    private const int SweepsBetweenUpdates = 5;
    private const int UpdatesInStep = 2;
    private const int RoundsOfPriors = 5;
    private const double FirstConcentration = 1;
    private const double FirstWordPrior = 0.01;

    // Update n has the weight 8 / n, so the average is mostly of the last eighth of the run, however long that is.
    private const double Recency = 8;

    // Blended topics are separated before every second step in this range. After it, the chain only samples.
    private const int FirstSeparation = 6;
    private const int LastSeparation = 34;

    private readonly TrainingItems data;
    private readonly GibbsPlan plan;
    private readonly TokenBlocks blocks;
    private readonly TopicSampler sampler;
    private readonly CountHistogram lengths;

    // words × topics, with padding.
    private readonly Matrix<float> average;
    private double[] documentPrior;
    private double wordPrior;

    public GibbsTopics(TrainingItems data, GibbsPlan plan)
    {
        (this.data, this.plan) = (data, plan);
        blocks = new TokenBlocks(data, plan.Words, plan.Topics);
        sampler = new TopicSampler(blocks, plan.Topics, data.Processes);
        lengths = CountHistogram.Of(blocks.Lengths);
        documentPrior = [.. Enumerable.Repeat((plan.Concentration ?? FirstConcentration) / plan.Topics, plan.Topics)];
        wordPrior = plan.WordPrior ?? FirstWordPrior;
        Scatter(data.Random.Fork("start"));
        average = Matrix.Copy<float>(sampler.ByWord);
    }

    public int Items => data.Items.Length;

    public int FewestStepsBetweenChecks => 1;

    /// <summary>The memory of a run, beside the data as it was read.</summary>
    public static MemoryDemand Demand(double tokens, double documents, double topics) =>
        MemoryDemand.Floats(tokens, 1, 4) + MemoryDemand.Floats(documents, topics + 16);

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        if (clock.Step is >= FirstSeparation and <= LastSeparation && clock.Step % 2 == 0)
        {
            BlendedTopics.Separate(blocks, sampler);
        }

        TopicEvidence? evidence = null;
        for (long update = clock.Step * UpdatesInStep; update < (clock.Step + 1) * UpdatesInStep; update++)
        {
            for (int sweep = 0; sweep < SweepsBetweenUpdates; sweep++)
            {
                sampler.Sweep(documentPrior, wordPrior, data.Random.Fork("sweep").Fork(update).Fork(sweep));
            }

            evidence = new TopicEvidence(sampler, lengths);
            for (int round = 0; round < RoundsOfPriors; round++)
            {
                documentPrior = plan.Concentration is null ? evidence.BetterDocumentPrior(documentPrior) : documentPrior;
                wordPrior = plan.WordPrior ?? evidence.BetterWordPrior(wordPrior);
            }

            Blend((float)Math.Min(1, Recency / (update + 1)));
        }

        return (evidence!.LogJoint(documentPrior, wordPrior), data.WholeTokens);
    }

    public void WriteTables(ModelFile file)
    {
        Matrix<float> byTopic = Matrix.Copy(average.SliceColumns(0, plan.Topics).Transposed);
        Matrix<double> emission = Matrix.Uninitialized<double>(plan.Topics, plan.Words);
        double[] counts = new double[plan.Topics];
        for (int topic = 0; topic < plan.Topics; topic++)
        {
            TensorPrimitives.ConvertTruncating<float, double>(byTopic[topic], emission[topic]);
            counts[topic] = Kernels<double>.Best.Sum(emission[topic]);
            TensorPrimitives.Add<double>(emission[topic], wordPrior, emission[topic]);
        }

        emission.NormaliseRows();
        file.Add("alpha", Array.ConvertAll(documentPrior, count => Math.Max(TopicModel.LeastAlpha, count)));
        file.Add("counts", counts);
        file.Add("emission", emission);
        plan.WriteFixed(file);
    }

    public void SaveState(ModelFile state)
    {
        Matrix<float> topics = Matrix.Uninitialized<float>(1, (int)data.WholeTokens);
        int first = 0;
        foreach (TokenWaves block in blocks.All)
        {
            TensorPrimitives.ConvertTruncating<int, float>(block.Topics, topics[0][first..]);
            first += block.Topics.Length;
        }

        state.Tables.Add("topics", StoredTable.Of(topics, isVector: true));
        state.AddCopy("average", average.SliceColumns(0, plan.Topics));
        state.Add("priors", [.. documentPrior, wordPrior]);
    }

    public void RestoreState(ModelFile state)
    {
        Span<double> topics = state.Within("topics", 1, (int)data.WholeTokens, "one entry a token", 0, plan.Topics - 1)[0];
        foreach (TokenWaves block in blocks.All)
        {
            TensorPrimitives.ConvertTruncating<double, int>(topics[..block.Topics.Length], block.Topics);
            topics = topics[block.Topics.Length..];
        }

        sampler.Recount();
        state.Within("average", plan.Words, plan.Topics, "words × topics", least: 0);
        state.Table<float>("average", plan.Words, plan.Topics, "words × topics").CopyTo(average.SliceColumns(0, plan.Topics));
        double[] priors = state.Within("priors", 1, plan.Topics + 1, "one entry a topic, and the words'", 1e-20, 1e9)[0].ToArray();
        (documentPrior, wordPrior) = (priors[..^1], priors[^1]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Scatter(RandomStream random)
    {
        foreach (TokenWaves block in blocks.All)
        {
            for (int token = 0; token < block.Topics.Length; token++)
            {
                block.Topics[token] = random.Next(plan.Topics);
            }
        }

        sampler.Recount();
    }

    private void Blend(float weight) =>
        Workers.ForRows(average.Rows, average.Columns, (average, sampler.ByWord, weight), static (job, word) =>
        {
            Kernels<float>.Best.Scale(job.average[word], 1 - job.weight);
            Kernels<float>.Best.AddWeightedRows([job.weight], [word], job.ByWord, job.average[word]);
        });
}
