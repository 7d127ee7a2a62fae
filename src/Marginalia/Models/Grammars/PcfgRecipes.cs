using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Neural;

namespace Marginalia.Models.Grammars;

/// <summary>Chooses a grammar's sizes and its way of learning.</summary>
internal static class PcfgRecipes
{
    public static TextKind Kind(PcfgOptions options) => new(
        options is RankPcfgOptions ? RankPcfg.KindName : SimplePcfg.KindName,
        EndWord: null,
        FewestWords: 2,
        DefaultMaxLength: 40,
        InsideOutside.MaxLength,
        facts => Plan(options, facts));

    private static Recipe Plan(PcfgOptions options, TextFacts facts)
    {
        int nonterminals = options.Nonterminals ?? 500;
        int rank = options is RankPcfgOptions ranked ? ranked.Rank ?? 250 : nonterminals;
        var shape = new PcfgShape(nonterminals, options.Preterminals ?? 2 * nonterminals, rank, facts.Words, options.Dim ?? 256);
        var learning = new GradientSettings(
            new AdamSettings(0.75, 0.999, Clip: 3),
            new Schedule(options.LearningRate ?? 0.002),
            options.Dropout ?? 0,
            MeanOverSentences: true);
        var settings = new JsonObject
        {
            ["nonterminals"] = nonterminals,
            ["preterminals"] = shape.Preterminals,
            ["rank"] = rank,
            ["dim"] = shape.Dim,
            ["learning_rate"] = learning.Schedule.Rate,
            ["dropout"] = learning.Dropout,
        };
        return new Recipe(
            settings,
            new BatchRule(LengthGrouping.Equal, options.BatchTokens, options.BatchSize ?? (options.BatchTokens is null ? 16 : null)),
            PcfgNetwork.Demand(shape),
            (tokens, length) => InsideOutside.Demand(tokens * (length + 1) / 2, rank, 0),
            text => new GradientLearner(
                text,
                options is RankPcfgOptions ? new RankPcfgNetwork(shape, text.Random) : new SimplePcfgNetwork(shape, text.Random),
                learning));
    }
}
