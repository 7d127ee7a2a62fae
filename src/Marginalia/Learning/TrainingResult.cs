namespace Marginalia;

/// <summary>A trained model, and how training went.</summary>
/// <typeparam name="TModel">The kind of model.</typeparam>
public sealed class TrainingResult<TModel> : ITrainingResult
{
    internal TrainingResult(TModel model, StopReason stop, TrainingProgress summary, int items)
    {
        Model = model;
        Stop = stop;
        Summary = summary;
        Items = items;
    }

    /// <summary>The best model on the validation data, or the last one if there is none.</summary>
    public TModel Model { get; }

    /// <summary>Why training ended.</summary>
    public StopReason Stop { get; }

    /// <summary>The figures at the end.</summary>
    public TrainingProgress Summary { get; }

    /// <summary>The sentences that were trained on, which leaves out those too short or too long.</summary>
    public int Items { get; }

    object ITrainingResult.Model => Model!;

    internal TrainingResult<TOther> With<TOther>(TOther model) => new(model, Stop, Summary, Items);
}

/// <summary>A result whose kind of model is not known.</summary>
internal interface ITrainingResult
{
    object Model { get; }

    StopReason Stop { get; }

    TrainingProgress Summary { get; }

    int Items { get; }
}
