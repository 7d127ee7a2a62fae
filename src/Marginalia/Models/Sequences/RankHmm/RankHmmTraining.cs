using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>Chooses a rank-space HMM's sizes and its way of learning.</summary>
internal static class RankHmmTraining
{
    // A budget is planned for this many epochs at full rank.
    private const double PlannedEpochs = 6;

    public static TextKind Kind(RankHmmOptions options) => new(
        RankHmm.KindName,
        Vocabulary.EndWord,
        FewestWords: 1,
        DefaultMaxLength: int.MaxValue,
        MostWords: int.MaxValue,
        facts => options.ChosenMethod == TrainingMethod.Em ? Em(options, facts) : Gradient(options, facts));

    /// <summary>The largest rank that the corpus can fill and the budget can train, at 6 r² operations a token.</summary>
    private static int DefaultRank(TextFacts facts)
    {
        double tokens = Math.Min(PlannedEpochs * facts.Tokens, 3e7);
        double affordable = facts.Operations is { } operations ? Math.Sqrt(operations / (6 * tokens)) : 1024;
        double useful = Math.Min(5 * Math.Sqrt(facts.Tokens), facts.Tokens / 100.0);
        return Sizes.Round(Math.Clamp(Math.Min(Math.Min(affordable, useful), 2e8 / facts.Words), 16, 4096));
    }

    private static Recipe Em(RankHmmOptions options, TextFacts facts)
    {
        int rank = options.Rank ?? options.States ?? DefaultRank(facts);
        BatchRule batches = options.Batches(new BatchRule(LengthGrouping.Mixed, RankHmmEm.BatchTokensFor(facts.Tokens)));
        double bySentences = (double?)batches.Sentences * facts.Tokens / facts.Sentences ?? double.MaxValue;
        double batchTokens = Math.Min(bySentences, batches.Tokens ?? double.MaxValue);
        return new Recipe(
            new JsonObject { ["method"] = "em", ["states"] = rank, ["rank"] = rank },
            batches,
            RankHmmEm.Demand(rank, facts.Words),
            (tokens, _) => ForwardBackward<float>.Demand(tokens, rank, middle: 0),
            text => new RankHmmEm(text, rank, batchTokens));
    }

    private static Recipe Gradient(RankHmmOptions options, TextFacts facts)
    {
        bool paper = options.Network == Network.Paper;
        int rank = options.Rank ?? Math.Min(options.States ?? int.MaxValue, paper ? 1024 : Math.Max(16, DefaultRank(facts) / 2));
        int states = options.States ?? (int)Math.Min(int.MaxValue, 4L * rank);
        int dim = options.Dim ?? (paper ? 256 : 128);
        int batchTokens = paper ? 256 : (int)Math.Clamp(facts.Tokens / 200, 256, 4096);
        var learning = new GradientSettings(
            new AdamSettings(0.9, 0.999, Clip: 5),
            new Schedule(options.LearningRate ?? (paper ? 0.001 : 0.005)),
            options.Dropout ?? 0.1,
            MeanOverSentences: false);
        var settings = new JsonObject
        {
            ["method"] = "gradient",
            ["states"] = states,
            ["rank"] = rank,
            ["dim"] = dim,
            ["learning_rate"] = learning.Schedule.Rate,
            ["dropout"] = learning.Dropout,
        };
        MemoryDemand BatchMemory(double tokens, double length) => ForwardBackward<float>.Demand(
            tokens, rank, LinearMap<float>.MergingIsCheaper(tokens, rank, states, rank) ? 0 : states);

        return new Recipe(
            settings,
            options.Batches(new BatchRule(LengthGrouping.Similar, batchTokens)),
            RankHmmNetwork.Demand(states, rank, facts.Words, dim),
            BatchMemory,
            text => new GradientLearner(text, new RankHmmNetwork(states, rank, facts.Words, dim, text.Random), learning));
    }
}
