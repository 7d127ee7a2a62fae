using Marginalia.Models.Sequences;

namespace Marginalia.Cli.Kinds;

/// <summary>What the chain models share in <c>train</c>.</summary>
internal static class ChainFlags
{
    /// <summary>The flag for a kind that has these families, with the options that it sets.</summary>
    public static Bindings<T> Emission<T>(params EmissionKind[] families)
        where T : ChainOptions => new()
        {
            {
                EmissionFlag.Of(families),
                (o, text) => EmissionFlag.Parse<EmissionKind>(text!) is var (whole, byColumn)
                    ? o with { Emission = whole, EmissionByColumn = byColumn }
                    : o
            },
        };

    public static TrainForm Form<T>(Trainer<SequenceData, T> train, string[] examples, Bindings<T> own)
        where T : ChainOptions, new() => Form(_ => train, examples, own);

    /// <summary>The same, where the training depends on a flag that is no option.</summary>
    public static TrainForm Form<T>(Func<Call, Trainer<SequenceData, T>> trainerOf, string[] examples, Bindings<T> own)
        where T : ChainOptions, new()
    {
        Bindings<T> flags = new()
        {
            own,
            { Lowercase, (o, on) => o with { Lowercase = on } },
            { VocabularySize, (o, n) => o with { VocabularySize = n } },
            { MinCount, (o, n) => o with { MinCount = n } },
        };
        Flag[] reading = [.. DataFlags.Sequences, .. DataFlags.Labels, ClassFlags.ClassColumn];
        return TrainForm.Of(DataFlags.Help, examples, reading, flags, (call, options) =>
        {
            ReadOptions read = TrainingFile.Complete(call.Reading, options);
            if (call.Has(ClassFlags.ClassColumn))
            {
                // Without a prior, a symbol that one class never had would rule that class out.
                SequenceData labelled = SequenceData.Read(call.DataPath, read);
                bool needsPrior = labelled.Words is not null && options.Kind.Methods.Contains(TrainingMethod.Map);
                options = needsPrior ? options with { Method = options.Method ?? TrainingMethod.Map } : options;
                return ClassFlags.Job(call, trainerOf(call), labelled, options);
            }

            (SequenceData data, options) = TrainingFile.Read(call.DataPath, read, options);
            ReadOptions same = DataFlags.HeldOut(read, data.Summary, data.Columns, symbols: data.Words is not null);
            options = options with { Validation = call.Read(Valid, path => SequenceData.Read(path, same)) };
            return TrainJob.Of(
                trainerOf(call), data, options, options.Spooled?.Count ?? data.WholeOffsets.Distinct().Count() - 1);
        });
    }
}
