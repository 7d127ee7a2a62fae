using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Inference;
using Marginalia.Inference.Charts;
using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Models.Grammars;

/// <summary>Chooses a grammar's sizes and its way of learning.</summary>
internal static class PcfgRecipes
{
    // A budget is planned for this many steps.
    private const double PlannedSteps = 12_000;
    private const int WarmUpSteps = 50;

    public static TextKind Kind(PcfgOptions options) => new(
        options is RankPcfgOptions ? RankPcfg.KindName : SimplePcfg.KindName,
        EndWord: null,
        FewestWords: 2,
        DefaultMaxLength: 40,
        InsideOutside.MaxLength,
        facts => options.Network == Network.Paper ? Paper(options, facts) : Default(options, facts));

    private static Recipe Paper(PcfgOptions options, TextFacts facts)
    {
        PcfgShape shape = Shape(options, facts, nonterminals: 500, rank: 250, dim: 256);
        return Assemble(
            options,
            shape,
            new BatchRule(LengthGrouping.Equal, Sentences: 16),
            new AdamSettings(0.75, 0.999, Clip: 3),
            new Schedule(options.LearningRate ?? 0.002),
            text => options is RankPcfgOptions
                ? new RankPcfgNetwork(shape, text.Random)
                : new SimplePcfgNetwork(shape, text.Random));
    }

    private static Recipe Default(PcfgOptions options, TextFacts facts)
    {
        int sentences = Math.Clamp(facts.Sentences / 100, 8, 40);
        int size = DefaultSize(facts, sentences);
        PcfgShape shape = Shape(options, facts, size, size, dim: Math.Clamp(size, 32, 128));
        return Assemble(
            options,
            shape,
            new BatchRule(LengthGrouping.Mixed, Sentences: sentences),
            new AdamSettings(0.9, 0.99, Clip: 3),
            new Schedule(options.LearningRate ?? 0.004, WarmUpSteps),
            text =>
            {
                var network = new DefaultPcfgNetwork(shape, hasRanks: options is RankPcfgOptions, text.Random);
                if (!text.IsResumed)
                {
                    WordFeatures.Initialise(text, network.WordVectors, network.WordBiases[0]);
                }

                return network;
            });
    }

    /// <summary>The most nonterminals and ranks that the corpus can fill and the budget can train.</summary>
    private static int DefaultSize(TextFacts facts, int sentences)
    {
        // A step's products: the words against 2n preterminals at dim 128, and each span through an n × 2n lift.
        double length = (double)facts.Tokens / facts.Sentences;
        double StepOperations(double n) => 6 * ((2 * n * 128 * facts.Words) + (sentences * length * length * n * n));

        double size = Math.Clamp(Math.Sqrt(facts.Tokens), 16, facts.Operations is null ? 128 : 2048);
        size = Math.Max(16, Math.Min(size, facts.Tokens / 250.0));
        while (size > 32 && PlannedSteps * StepOperations(size) > facts.Operations)
        {
            size *= 0.99;
        }

        return Sizes.Round(size);
    }

    private static PcfgShape Shape(PcfgOptions options, TextFacts facts, int nonterminals, int rank, int dim)
    {
        nonterminals = options.Nonterminals ?? nonterminals;
        return new PcfgShape(
            nonterminals,
            options.Preterminals ?? (int)Math.Min(int.MaxValue, 2L * nonterminals),
            options is RankPcfgOptions ranked ? ranked.Rank ?? Math.Min(rank, nonterminals) : nonterminals,
            facts.Words,
            options.Dim ?? dim);
    }

    private static Recipe Assemble(
        PcfgOptions options,
        PcfgShape shape,
        BatchRule batches,
        AdamSettings adam,
        Schedule schedule,
        Func<TrainingText, PcfgNetwork> createNetwork)
    {
        var learning = new GradientSettings(adam, schedule, options.Dropout ?? 0, MeanOverSentences: true);
        var settings = new JsonObject
        {
            ["nonterminals"] = shape.Nonterminals,
            ["preterminals"] = shape.Preterminals,
            ["rank"] = options is RankPcfgOptions ? shape.Rank : null,
            ["dim"] = shape.Dim,
            ["learning_rate"] = schedule.Rate,
            ["dropout"] = learning.Dropout,
        };
        MemoryDemand BatchMemory(double tokens, double length)
        {
            double spans = tokens * (length + 1) / 2;
            bool oneFactor = options is SimplePcfgOptions
                || LinearMap<float>.MergingIsCheaper(spans, shape.Rank, shape.Nonterminals, 2.0 * shape.Rank);
            return InsideOutside.Demand(spans, shape.Rank, oneFactor ? 0 : shape.Nonterminals);
        }

        return new Recipe(
            settings,
            options.Batches(batches),
            PcfgNetwork.Demand(shape),
            BatchMemory,
            text => new GradientLearner(text, createNetwork(text), learning));
    }
}
