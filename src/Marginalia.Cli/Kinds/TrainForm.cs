namespace Marginalia.Cli.Kinds;

/// <summary>A kind's <c>Train</c> method in the library.</summary>
internal delegate ITrainingResult Trainer<in TData, in TOptions>(
    TData data, TOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation);

/// <summary>What <c>train</c> needs of a kind.</summary>
/// <param name="DataHelp">What DATA may be.</param>
/// <param name="Examples">What stands between the kind and <c>--out</c> in each example.</param>
/// <param name="Flags">Its flags.</param>
/// <param name="Prepare">Reads the data and the options.</param>
internal sealed record TrainForm(string DataHelp, string[] Examples, Flag[] Flags, Func<Call, TrainJob> Prepare)
{
    public static readonly Flag<bool> Resume = Flag.Switch("--resume", "Continue from the checkpoint.");

    /// <summary>Whether the objective is that of words, and so is best read as a perplexity.</summary>
    public bool ShowsPerplexity { get; init; }

    /// <summary>
    /// The form of a kind with one type of options, which <paramref name="prepare"/> gets with the flags applied.
    /// </summary>
    public static TrainForm Of<TOptions>(
        string dataHelp, string[] examples, Flag[] reading, Bindings<TOptions> own, Func<Call, TOptions, TrainJob> prepare)
        where TOptions : TrainingOptions, new() =>
        new(dataHelp, examples, [.. Budget<TOptions>(), .. own, .. reading], call => prepare(call, Options(call, own)));

    /// <summary>A kind's options, as the budget's flags and its own set them.</summary>
    public static TOptions Options<TOptions>(Call call, Bindings<TOptions> own)
        where TOptions : TrainingOptions, new() =>
        own.Apply(Budget<TOptions>().Apply(new TOptions { OutputPath = call.Get(Out), Processes = call.Processes }, call), call);

    private static Bindings<T> Budget<T>()
        where T : TrainingOptions => new()
        {
            { Flag.Number("--minutes", "A wall-clock budget."), (o, x) => o with { Minutes = x } },
            { Flag.Count("--epochs", "The most passes over the data."), (o, n) => o with { Epochs = n } },
            { Flag.Count("--steps", "The most updates."), (o, n) => o with { Steps = n } },
            { Seed, (o, n) => o with { Seed = n ?? o.Seed } },
            { Resume, (o, on) => o with { Resume = on } },
            {
                Flag.Number("--checkpoint-seconds", "Time between checkpoints; 60 by default."),
                (o, x) => o with { CheckpointSeconds = x }
            },
        };
}

/// <summary>Training whose data has been read.</summary>
/// <param name="Items">The sentences, sequences or rows of the data that are not empty.</param>
/// <param name="Train">The training, unless the model is <see cref="Finished"/>.</param>
internal sealed record TrainJob(int Items, Func<IProgress<TrainingProgress>, CancellationToken, ITrainingResult>? Train)
{
    /// <summary>A model that DATA gave whole.</summary>
    public Model? Finished { get; init; }

    public static TrainJob Of<TData, TOptions>(Trainer<TData, TOptions> train, TData data, TOptions options, int items) =>
        new(items, (progress, cancellation) => train(data, options, progress, cancellation));

    public static TrainJob Of<TOptions>(Trainer<Corpus, TOptions> train, Corpus corpus, TOptions options) =>
        Of(train, corpus, options, Enumerable.Range(0, corpus.Count).Count(item => corpus.Length(item) > 0));
}
