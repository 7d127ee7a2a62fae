using System.Text.Json.Nodes;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>Chooses the defaults and the learner of a <see cref="LatentPcfg"/>.</summary>
internal static class LatentTraining
{
    public const int DefaultEpochs = 50;
    public const double DefaultSmoothing = 20;
    private const double SpectralSmoothing = 5;
    private const int BayesianWarmUp = 15;

    public static TrainingResult<LatentPcfg> Run(
        Treebank trees, LatentPcfgOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
    {
        using var run = new GrammarTraining(LatentPcfg.KindName, options, DefaultEpochs);
        TrainingTrees data = run.Prepare(trees).Data;
        TrainingMethod method = options.Method ?? TrainingMethod.Em;
        int states = options.States ?? (method is TrainingMethod.Collapsed or TrainingMethod.Variational ? 4 : 8);
        JsonObject settings = options.Settings();
        (settings["method"], settings["states"]) = (ChoiceNames.Of(method), states);
        settings["restarts"] = options.Restarts;
        var random = new RandomStream(options.Seed);
        TensorLayout layout = LatentTables.Layout(data, states, copies: 6 + ShardsFor(data));
        Forest[] forests = Forests(data);
        ILearner learner;
        if (method == TrainingMethod.Spectral)
        {
            double smoothing = options.Smoothing ?? SpectralSmoothing;
            settings["smoothing"] = smoothing;
            run.Describe = file => file.Properties[LatentPcfg.Signed] = true;
            Lazy<TensorRefinement> grammar =
                new(() => SpectralEstimator.Estimate(data.Rules.Grammar, forests, states, smoothing, random));
            learner = new ClosedFormLearner(
                data,
                file => LatentTables.Write(file, data.Rules, grammar.Value),
                () => forests.Sum(grammar.Value.NewPass().Inside));
        }
        else
        {
            double strength = options.Smoothing ?? options.Prior ?? DefaultStrength(method, states);
            settings[method == TrainingMethod.Em ? "smoothing" : "prior"] = strength;
            LatentTask task = TaskOf(data, forests, method switch
            {
                TrainingMethod.Em => new SmoothedFrequencies(layout, strength),
                TrainingMethod.Hdp => new HdpPrior(layout, PapersSettings(layout.Coarse, strength)),
                _ => new FlatPrior(layout, strength),
            });
            task = task with { Processes = options.Processes };
            learner = method == TrainingMethod.Collapsed
                ? new CollapsedLatentLearner(task, strength, data.Tokens, random)
                : new EmLearner(task.Plan(options.Restarts ?? 1), task.Items, data.Tokens, random);
        }

        return run.Run<LatentPcfg>(data.Rules, settings, learner, progress, cancellation);
    }

    public static Forest[] Forests(TrainingTrees data)
    {
        var forests = new Forest[data.Trees.Length];
        Workers.ForRows(forests.Length, 1000, forests, (forests, item) => forests[item] = data.ForestOf(item));
        return forests;
    }

    public static LatentTask TaskOf(TrainingTrees data, Forest[] forests, LatentPrior prior)
    {
        void Write(LatentEstimate estimate, ModelFile file) => LatentTables.Write(file, data.Rules, estimate);

        return new LatentTask(prior, forests.Length, item => forests[item], data.Counts, Write)
        {
            Shards = ShardsFor(data),
            WarmUp = prior is SmoothedFrequencies ? 0 : BayesianWarmUp,
        };
    }

    // A part should use each rule often enough to pay for clearing and adding its table.
    private static int ShardsFor(TrainingTrees data) =>
        2 * Math.Clamp(data.Tokens / (32 * (1 + data.Rules.Grammar.Slots.Length)), 1, Shards.Most / 2);

    private static double DefaultStrength(TrainingMethod method, int states) => method switch
    {
        TrainingMethod.Em => DefaultSmoothing,

        // Close to the best values of Liang, Jordan and Klein's Table 1.
        TrainingMethod.Hdp => 10 + (states * states / 6.0),
        _ => 0.1,
    };

    /// <summary>
    /// Liang, Jordan and Klein's §5.3.2: one for sticks, types and words, and one in all for the rules of a type.
    /// </summary>
    private static HdpSettings PapersSettings(WeightedGrammar coarse, double children)
    {
        Dictionary<(int, bool), int> sizes =
            coarse.Rules.Where(rule => !rule.IsLexical).CountBy(rule => (rule.Parent, rule.IsUnary)).ToDictionary();
        double[] rules = Array.ConvertAll(coarse.Rules, rule => rule.IsLexical ? 1 : 1.0 / sizes[(rule.Parent, rule.IsUnary)]);
        return new HdpSettings(Sticks: 1, Types: 1, rules, children);
    }
}
