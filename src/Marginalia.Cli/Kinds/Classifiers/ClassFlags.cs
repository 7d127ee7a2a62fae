using Marginalia.Models.Classifiers;

namespace Marginalia.Cli.Kinds;

/// <summary><c>train KIND --class-column</c>: the kind's own training, once for each class.</summary>
internal static class ClassFlags
{
    public static readonly Flag<string?> ClassColumn =
        Flag.Text("--class-column", "NAME", "Fit a model for each class in this column, to label whole sequences or rows.");

    /// <summary>The job for sequences, whose labels are their classes.</summary>
    public static TrainJob Job<T>(Call call, Trainer<SequenceData, T> train, SequenceData data, T options)
        where T : TrainingOptions
    {
        options = ForEach(call, options, data.LabelNames.Length);
        int items = ClassTraining.CutByLabel(data).Offsets.Distinct().Count() - 1;
        return new(items, (progress, stop) => Save(call, Classifier.Train(data, part => train(part, options, progress, stop))));
    }

    /// <summary>The same for rows or documents.</summary>
    public static TrainJob Job<T>(Call call, Trainer<Dataset, T> train, Dataset data, T options)
        where T : TrainingOptions
    {
        options = ForEach(call, options, data.Labels?.OfType<string>().Distinct().Count() ?? 1);
        return new(
            data.Count, (progress, stop) => Save(call, Classifier.Train(data, part => train(part, options, progress, stop))));
    }

    // The classes share the minutes, and only the whole is saved.
    private static T ForEach<T>(Call call, T options, int classes)
        where T : TrainingOptions
    {
        call.Refuse(
            [Valid, TrainForm.Resume, DataFlags.LabelColumn, DataFlags.LabelFile], $"does not go with {ClassColumn.Name}");
        TrainingOptions.Require(call.Processes.IsAlone, "class-column", call.Get(ClassColumn), "it without mpirun");
        options.Check();
        return options with { OutputPath = null, Minutes = options.Minutes / Math.Max(1, classes) };
    }

    private static TrainingResult<Classifier> Save(Call call, TrainingResult<Classifier> result) =>
        RunFiles.SaveWhole(call.Get(Out)!, result.Model.File, result);
}
