using System.Diagnostics;
using System.Text.Json.Nodes;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Common;

/// <summary>One training run of a conjugate-exponential model: its schedule, its identity and its loop.</summary>
internal sealed class VariationalTraining(string kind, DataSummary? read, VariationalBayesOptions options, int defaultRestarts =
    1)
{
    private readonly long started = Stopwatch.GetTimestamp();

    /// <summary>The settings, as the model file records them. A kind adds its own.</summary>
    public JsonObject Settings { get; } = new()
    {
        ["method"] = ChoiceNames.Of(options.Method ?? TrainingMethod.Variational),
        ["annealing"] = options.Anneal ?? 0,
        ["batch_size"] = options.BatchSize,
        ["restarts"] = options.Restarts ?? defaultRestarts,
        ["seed"] = options.Seed,
    };

    public int Restarts => options.Restarts ?? defaultRestarts;

    public double Tolerance => options.ToleranceOrDefault;

    public RandomStream Random => new(options.Seed);

    /// <param name="start">Makes a first estimate from the number of the restart and its random numbers.</param>
    /// <param name="read">Reads back a checkpoint's estimate.</param>
    public EmPlan Plan(Func<int, RandomStream, IEstimate> start, Func<ModelFile, IEstimate> read) =>
        new([1], (_, restart, random) => start(restart, random), read, Restarts, Tolerance)
        {
            Annealing = options.Anneal ?? 0,
        };

    /// <summary>The batch or the online learner, as the options ask.</summary>
    /// <param name="items">The items to train on.</param>
    /// <param name="defaultBatchSize">The items of an online batch.</param>
    /// <param name="load">Gives some items, and their number of tokens.</param>
    /// <param name="planFor">How to fit them.</param>
    public ILearner Learner<TBatch>(
        int[] items, int defaultBatchSize, Func<int[], (TBatch Batch, int Tokens)> load, Func<TBatch, EmPlan> planFor)
    {
        if (options.Method != TrainingMethod.Streaming)
        {
            (TBatch all, int tokens) = load(items);
            return new EmLearner(planFor(all), items.Length, tokens, Random);
        }

        // A file is often sorted, and its first rows alone would give a structure that fits no others.
        int[] order = [.. items];
        Random.Fork("order").Shuffle<int>(order);
        int size = Math.Min(items.Length, options.BatchSize ?? defaultBatchSize);
        return new OnlineLearner<TBatch>([.. order.Chunk(size)], load, planFor, Random);
    }

    /// <param name="learner">The way to learn, with its data.</param>
    /// <param name="fingerprints">Those of the training and the validation data.</param>
    /// <param name="describe">Adds the kind's own properties to a file.</param>
    /// <param name="validate">Scores the validation data, if there is any.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellation">Ends training early.</param>
    public TrainingResult<TModel> Run<TModel>(
        ILearner learner,
        (string Training, string? Validation) fingerprints,
        Action<ModelFile> describe,
        Func<TModel, Score> validate,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
        where TModel : Model
    {
        var run = new ModelTraining(kind, options, Settings, started)
        {
            Data = read,
            Inputs = new() { ["training_data"] = fingerprints.Training, ["validation_data"] = fingerprints.Validation },
            Describe = describe,
            Validate = fingerprints.Validation is null ? null : model => validate((TModel)model).Perplexity,
        };
        return run.Train<TModel>(() => learner, progress, cancellation);
    }
}
