using System.Diagnostics;
using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// One training run of a labelled grammar. Make it first and dispose of it last: it holds the clock and the threads.
/// </summary>
internal sealed class GrammarTraining : IDisposable
{
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly string kind;
    private readonly TrainingOptions options;
    private readonly int defaultEpochs;
    private readonly Workers.Scope threads;
    private readonly JsonObject identity = new() { ["training_data"] = null, ["validation_data"] = null };

    /// <param name="kind">The model's kind.</param>
    /// <param name="options">The options, which are checked.</param>
    /// <param name="defaultEpochs">The limit if the options give none.</param>
    public GrammarTraining(string kind, TrainingOptions options, int defaultEpochs)
    {
        options.Check();
        this.kind = kind;
        this.options = options;
        this.defaultEpochs = defaultEpochs;
        threads = Workers.Limit(options.Threads);
    }

    /// <summary>Gives a model's perplexity on held-out data.</summary>
    public Func<Model, double>? Validate { get; set; }

    /// <summary>How the data was read.</summary>
    public DataSummary? Read { get; set; }

    /// <summary>Adds any further properties to a new model file.</summary>
    public Action<ModelFile>? Describe { get; set; }

    /// <summary>
    /// Records strings and whatever else fixes the run, and validates by the held-out strings that have a tree.
    /// </summary>
    public void Identify(Corpus strings, Corpus? heldOut, IEnumerable<string> more)
    {
        static IEnumerable<string> Lines(Corpus corpus) =>
            Enumerable.Range(0, corpus.Count).Select(item => string.Join(' ', corpus[item]));

        Read = strings.Summary;
        Identify(Lines(strings).Concat(more));
        if (heldOut is null)
        {
            return;
        }

        Identify(Lines(heldOut), isHeldOut: true);
        Validate = model => PerplexityOfPossible(((GenerativeGrammar)model).Score(heldOut), heldOut);
    }

    /// <summary>The perplexity of the sentences whose probability is not zero.</summary>
    public static double PerplexityOfPossible(Score score, Corpus corpus)
    {
        int[] possible =
            [.. Enumerable.Range(0, corpus.Count).Where(item => score.LogLikelihoods[item] > double.NegativeInfinity)];
        return possible.Length > 0
            ? Math.Exp(
                -possible.Sum(item => score.LogLikelihoods[item]!.Value) / possible.Sum(item => corpus.Tokens(item).Length))
            : throw new InputException(
                "The model finds each of these impossible. Give others, or leave out --valid.", corpus.Source);
    }

    /// <summary>Records the training data, or the held-out data, which a resumed run must share.</summary>
    public void Identify(IEnumerable<string> texts, bool isHeldOut = false)
    {
        ulong hash = 0;
        foreach (string text in texts)
        {
            hash = RandomStream.Mix(text.Aggregate(hash, (sofar, letter) => (sofar * 1_000_003) + letter) + 1);
        }

        identity[isHeldOut ? "validation_data" : "training_data"] = Invariant($"{hash:x16}");
    }

    /// <summary>Prepares a treebank, records it, and validates by the likelihood of the options' held-out trees.</summary>
    public (TrainingTrees Data, TreeTransform Transform) Prepare(Treebank treebank, bool forRefining = true)
    {
        Read = treebank.Summary;
        var chosen = (TreebankOptions)options;
        (TrainingTrees data, TreeTransform transform) = TrainingTrees.Of(treebank, chosen, forRefining);
        Identify(treebank.Trees.Select(tree => tree.ToString()));
        if (chosen.Validation is { } heldOut)
        {
            Identify(heldOut.Trees.Select(tree => tree.ToString()), isHeldOut: true);
            HeldOutTree[] trees =
            [
                .. from tree in heldOut.Trees.Select(TreeCleaning.Clean).OfType<Tree>()
                   let words = tree.Words()
                   let arcs = words.Count > LabelledChart.MaxLength
                       ? null
                       : TrainingTrees.Match(data.Rules, transform.Apply(tree))
                   where arcs is not null
                   select new HeldOutTree(words, arcs),
            ];
            Validate = trees.Length > 0
                ? model => ((LabelledGrammar)model).Perplexity(trees)
                : throw new InputException(
                    "Each of these trees has a rule that the training trees lack. Give more trees, or leave out --valid.",
                    heldOut.Source);
        }

        return (data, transform);
    }

    /// <summary>Runs the training loop.</summary>
    /// <param name="rules">The coarse grammar, whose names go into the file. The learner writes its tables.</param>
    /// <param name="settings">The chosen options, which the file records and a resumed run must share.</param>
    /// <param name="learner">The learner.</param>
    /// <param name="progress">Where to report.</param>
    /// <param name="cancellation">Stops the run with a usable model.</param>
    public TrainingResult<TModel> Run<TModel>(
        RuleSet rules, JsonObject settings, ILearner learner, IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
        where TModel : Model
    {
        var run = new ModelTraining(kind, options, settings, started)
        {
            Data = Read,
            Inputs = identity,
            Describe = rules.WriteNames + Describe,
            Validate = Validate,
            DefaultEpochs = defaultEpochs,
        };
        return run.Train<TModel>(() => learner, progress, cancellation);
    }

    public void Dispose() => threads.Dispose();
}
