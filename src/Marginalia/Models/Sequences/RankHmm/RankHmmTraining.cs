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

    private const int FewestTokensToPrune = 200_000;
    private const int FewestWordsToPrune = 1000;
    private const int MostDenseRank = 256;

    // The sums over blocks are states × states / 16 numbers, in one array.
    private const int MostSparseStates = 131_072;

    public static TextKind Kind(RankHmmOptions options) => new(
        RankHmm.KindName,
        Vocabulary.EndWord,
        FewestWords: 1,
        DefaultMaxLength: int.MaxValue,
        MostWords: int.MaxValue,
        facts => options.ChosenMethod == TrainingMethod.Gradient ? Gradient(options, facts)
            : IsPruned(options, facts) ? Pruned(options, facts)
            : Em(options, facts));

    /// <summary>
    /// Pruning wins where there are many states and a word narrows them down to a few, which letters and other small
    /// alphabets do not. A run that is resumed keeps its method.
    /// </summary>
    private static bool IsPruned(RankHmmOptions options, TextFacts facts) => options.Method is { } method
        ? method == TrainingMethod.Pruned
        : facts.ResumedMethod is { } resumed ? resumed == "pruned"
        : facts is { Tokens: >= FewestTokensToPrune, Words: >= FewestWordsToPrune }
            && !((options.Rank ?? options.States) <= MostDenseRank);

    private static Recipe Pruned(RankHmmOptions options, TextFacts facts)
    {
        int? states = options.Rank ?? options.States;
        TrainingOptions.Require(!(states > MostSparseStates), "states", states, Invariant($"at most {MostSparseStates:N0}"));
        BatchRule batches = options.Batches(new BatchRule(LengthGrouping.Mixed, (int)Math.Clamp(facts.Tokens / 256, 64, 8192)));
        var plan = new PrunedPlan(
            facts.Tokens, Math.Min(facts.Tokens, TokensOf(batches, facts)), states, PrunedPlan.Fillable(facts.Tokens));
        int most = facts.Minutes is null ? plan.StatesFor(plan.DefaultTokens) : states ?? plan.MostStates;
        MemoryDemand Demand() => PrunedEm.Demand(most, facts.Words, facts.Tokens);
        while (states is null && most > 1024 && Demand().Bytes > MemoryLimit.Available / 2)
        {
            most /= 2;
        }

        return new Recipe(
            new JsonObject { ["method"] = "pruned", ["states"] = states, ["rank"] = states },
            batches,
            Demand(),
            (tokens, _) => MemoryDemand.Floats(tokens, 512),
            text => new PrunedEm(text, plan with { MostStates = most }, options.Validation?.TokenCount ?? 0));
    }

    private static double TokensOf(BatchRule batches, TextFacts facts) => Math.Min(
        (double?)batches.Sentences * facts.Tokens / facts.Sentences ?? double.MaxValue, batches.Tokens ?? double.MaxValue);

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
        double batchTokens = TokensOf(batches, facts);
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
