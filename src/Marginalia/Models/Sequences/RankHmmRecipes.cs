using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Neural;

namespace Marginalia.Models.Sequences;

/// <summary>Chooses a rank-space HMM's sizes and its way of learning.</summary>
internal static class RankHmmRecipes
{
    public static TextKind Kind(RankHmmOptions options) =>
        new(RankHmm.KindName, Vocabulary.EndWord, 1, int.MaxValue, int.MaxValue, facts => Paper(options, facts));

    private static Recipe Paper(RankHmmOptions options, TextFacts facts)
    {
        int states = options.States ?? 4096;
        int rank = options.Rank ?? 1024;
        int dim = options.Dim ?? 256;
        var learning = new GradientSettings(
            new AdamSettings(0.9, 0.999, Clip: 5),
            new Schedule(options.LearningRate ?? 0.001),
            options.Dropout ?? 0.1,
            MeanOverSentences: false);
        var settings = new JsonObject
        {
            ["states"] = states,
            ["rank"] = rank,
            ["dim"] = dim,
            ["learning_rate"] = learning.Schedule.Rate,
            ["dropout"] = learning.Dropout,
        };
        return new Recipe(
            settings,
            new BatchRule(LengthGrouping.Similar, options.BatchTokens ?? (options.BatchSize is null ? 256 : null), options.BatchSize),
            RankHmmNetwork.Demand(states, rank, facts.Words, dim),
            (tokens, _) => ForwardBackward<float>.Demand(tokens, rank, tokens > states && rank < states ? 0 : states),
            text => new GradientLearner(text, new RankHmmNetwork(states, rank, facts.Words, dim, text.Random), learning));
    }
}
