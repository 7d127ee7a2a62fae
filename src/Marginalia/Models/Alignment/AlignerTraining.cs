using System.Diagnostics;
using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Alignment;

/// <summary>Prepares the pairs, and runs an aligner's training.</summary>
internal static class AlignerTraining
{
    private const int DefaultLongest = 200;
    private const double DefaultPrior = 0.001;

    // EM has no prior, but an unseen pair of words must not make a sentence impossible.
    private const double EmPrior = 1e-9;

    public static TrainingResult<Aligner> Train(
        ParallelCorpus corpus, AlignerOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(corpus);
        long started = Stopwatch.GetTimestamp();
        using Workers.Scope threads = Workers.Limit(options.Threads);
        options.Check();
        int longest = options.MaxLength ?? DefaultLongest;
        int[] items = Usable(corpus, longest, "train on");
        double cells = items.Sum(item => (corpus.Source.Tokens(item).Length + 1.0) * corpus.Target.Tokens(item).Length);
        MemoryLimit.Require(
            MemoryDemand.Doubles(cells, 1, 4),
            "Training on these pairs",
            "Use fewer, or a smaller --max-length.",
            corpus.Source.Source);
        Vocabulary Words(Corpus side) => VocabularyBuilder.Build(side, null, options.Lowercase, null, options.MinCount ?? 1);

        (Vocabulary sources, Vocabulary targets) = (Words(corpus.Source), Words(corpus.Target));
        TrainingMethod method = options.Method ?? TrainingMethod.Collapsed;
        var plan = new AlignerPlan(
            method,
            method == TrainingMethod.Em ? EmPrior : options.Prior ?? DefaultPrior,
            options.Alignment == AlignmentModel.Hmm ? options.Ibm1Steps ?? 5 : null,
            options.NullProbability ?? 0.2,
            options.Tolerance ?? 0.002);
        var settings = new JsonObject
        {
            ["method"] = ChoiceNames.Of(method),
            ["prior"] = plan.Prior,
            ["ibm1_steps"] = plan.Ibm1Steps,
            ["null_probability"] = plan.Ibm1Steps is null ? null : plan.NullProbability,
            ["max_length"] = longest,
            ["min_count"] = options.MinCount,
        };
        (int[][] left, int[][] right) = Encode(corpus, items, sources, targets);
        ParallelCorpus? held = options.Validation;
        var run = new ModelTraining(Aligner.KindName, options, settings, started)
        {
            Data = corpus.Summary,
            Inputs = new()
            {
                ["lowercase"] = options.Lowercase,
                ["training_data"] = Fingerprint((left, right)),
                ["validation_data"] =
                    held is null ? null : Fingerprint(Encode(held, Usable(held, longest, "validate on"), sources, targets)),
            },
            Describe = file =>
            {
                VocabularyProperties.Write(targets, file);
                file.SetNames("source_vocabulary", sources.Words);
            },
            Validate = held is null ? null : model => ((Aligner)model).Score(held, new() { MaxLength = longest }).Perplexity,
        };
        ILearner Create() =>
            new AlignerLearner(new WordPairs(left, right, sources.Count, targets.Count), plan, new RandomStream(options.Seed));
        return run.Train<Aligner>(Create, progress, cancellation);
    }

    private static int[] Usable(ParallelCorpus corpus, int longest, string purpose) =>
        corpus.ItemsWithin(longest) is [_, ..] items
        ? items
        : throw new InputException(
            Invariant($"There is no pair with 1 to {longest} words on each side to {purpose}. ")
                + "Put source ||| target on each line, or raise --max-length.",
            corpus.Source.Source);

    private static (int[][] Sources, int[][] Targets) Encode(
        ParallelCorpus corpus, int[] items, Vocabulary sources, Vocabulary targets) => (
        [.. items.Select(WordPairs.Encoder(corpus.Source, sources)).Select(int[] (words) => [.. words, sources.Count])],
        [.. items.Select(WordPairs.Encoder(corpus.Target, targets))]);

    private static string Fingerprint((int[][] Sources, int[][] Targets) pairs) => Fingerprints.Show(
        pairs.Sources.Concat(pairs.Targets).Aggregate(
            0UL, (hash, words) => Fingerprints.Add<int>(hash + (ulong)words.Length, words)));
}
