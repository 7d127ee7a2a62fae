using System.Text.Json.Nodes;
using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Models;

/// <summary>
/// What every kind's training ends in: the checkpoint is matched to the run, the loop runs, and the model is opened.
/// </summary>
/// <param name="Kind">The model's kind.</param>
/// <param name="Options">The budget and files, which have been checked.</param>
/// <param name="Settings">The chosen sizes and settings, which the file records and a resumed run must share.</param>
/// <param name="Started">The timestamp from which the budget counts.</param>
internal sealed record ModelTraining(string Kind, TrainingOptions Options, JsonObject Settings, long Started)
{
    /// <summary>What else a resumed run must share. The keys of fingerprints end in <c>_data</c>.</summary>
    public required JsonObject Inputs { get; init; }

    /// <summary>How the data was read, which the model remembers. Null if it was made in memory.</summary>
    public required DataSummary? Data { get; init; }

    /// <summary>Adds the kind's own properties to a new file.</summary>
    public required Action<ModelFile> Describe { get; init; }

    /// <summary>Gives a model's perplexity on held-out data, if there is any.</summary>
    public Func<Model, double>? Validate { get; init; }

    /// <summary>The limit where the options set none, or null for the loop's own.</summary>
    public int? DefaultEpochs { get; init; }

    public IEmissionFamily? Family { get; init; }

    /// <summary>The checkpoint to resume, where the kind has had to read it already.</summary>
    public Checkpoint? Checkpoint { get; init; }

    /// <param name="createLearner">Called once the checkpoint is known to fit, since a learner can be costly to make.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellation">Ends training early, with a usable model.</param>
    public TrainingResult<TModel> Train<TModel>(
        Func<ILearner> createLearner, IProgress<TrainingProgress>? progress, CancellationToken cancellation)
        where TModel : Model
    {
        Settings["seed"] = Options.Seed;
        var identity = new JsonObject { ["kind"] = Kind };
        foreach ((string key, JsonNode? value) in Settings.Concat(Inputs))
        {
            identity[key] = value?.DeepClone();
        }

        Checkpoint? checkpoint = Checkpoint is { } read && read.Difference(identity) is null
            ? read
            : Checkpoint.Find(Options, identity);
        checkpoint?.RequireSameRun(identity);
        var task = new TrainingTask(createLearner(), identity, NewFile, Validate is null ? null : file => Validate(Open(file)));
        TrainingOptions limits = Options is { Epochs: null, Steps: null, Minutes: null }
            ? Options with { Epochs = DefaultEpochs }
            : Options;
        TrainingResult<ModelFile> result = new TrainingLoop(task, limits, checkpoint, Started).Run(progress, cancellation);
        return result.With((TModel)Open(result.Model)).From(Data).Warn(task.Learner.Warnings);
    }

    private Model Open(ModelFile file) => Catalogue.Open(file, Family);

    private ModelFile NewFile()
    {
        var file = new ModelFile(Kind);
        Describe(file);
        file.Properties[RememberedReading.Key] = (Data?.Origin.Reading ?? new()).ToJson();
        file.Properties["options"] = Settings.DeepClone();
        return file;
    }
}
