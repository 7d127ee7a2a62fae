using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Models.Sequences;

namespace Marginalia.Cli.Training;

/// <summary><c>train KIND</c> for a chain model: the flags that all such kinds share.</summary>
internal abstract class TrainChainCommand : TrainCommand<ChainOptions>
{
    private readonly DataFlags reading;

    protected TrainChainCommand(Terminal terminal, string kind, string description, params string[] examples)
        : this(terminal, kind, description, fitsByEm: true, examples)
    {
    }

    protected TrainChainCommand(Terminal terminal, string kind, string description, bool fitsByEm, string[] examples)
        : base(terminal, kind, description, DataFlags.Help, [.. examples.Select(
            example => $"train {kind} {example} --out model.safetensors")])
    {
        reading = new DataFlags(this);
        if (fitsByEm)
        {
            Bind<int?>("--restarts", "N", "Starts to try; by default up to 8.", (o, value) => o with { Restarts = value });
            Bind<double?>(
                "--tolerance", "X", "Stop at a smaller gain for each step of the data.", (o, value) =>
                    o with { Tolerance = value });
        }

        Bind<bool>("--lowercase", null, "Fold letter case, now and later.", (o, value) => o with { Lowercase = value });
        Bind<int?>("--vocabulary-size", "N", "Keep the commonest words.", (o, value) => o with { VocabularySize = value });
        Bind<int?>("--min-count", "N", "Rarer words become <unk>.", (o, value) => o with { MinCount = value });
    }

    /// <summary>The kind's own options, before the bound flags are added.</summary>
    protected abstract ChainOptions OwnOptions(ParseResult parsed);

    protected abstract TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation);

    protected void BindEmissionFlags(string methods = "em|map", string help = "Maximum likelihood, or with a prior.")
    {
        const string Families =
            "categorical|bernoulli|poisson|gaussian|diagonal-gaussian|gaussian-mixture|autoregressive|log-likelihood";
        Bind<EmissionKind?>(
            "--emission", Families, "By default it is guessed from the data.", (o, value) => o with { Emission = value });
        Bind<int?>("--components", "N", "Gaussians in each state's mixture.", (o, value) => o with { Components = value });
        Bind<int?>("--order", "N", "Earlier steps in an autoregression.", (o, value) => o with { Order = value });
        Bind<TrainingMethod?>("--method", methods, help, (o, value) => o with { Method = value });
        Bind<double?>("--prior", "X", "The prior's pseudo-counts; 0.1 by default.", (o, value) => o with { Prior = value });
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) =>
        [.. base.Inputs(parsed), reading.Read(parsed).LabelsPath];

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        ChainOptions options = WithFlags(OwnOptions(parsed), parsed);
        ReadOptions read = TrainingFile.Complete(reading.Read(parsed), options);
        (SequenceData data, options) = TrainingFile.Read(parsed.GetRequiredValue(DataPath), read, options);
        if (parsed.GetValue(ValidPath) is { } path)
        {
            // Held-out data is scored without labels.
            IReadOnlyList<string>? columns = data.Columns.Count > 0 ? data.Columns : null;
            ReadOptions same =
                read with { LabelsPath = null, LabelColumn = null, Symbols = data.Words is not null, ModelColumns = columns };
            options = options with { Validation = SequenceData.Read(path, same) };
        }

        int sequences = options.Spooled?.Count ?? data.WholeOffsets.Distinct().Count() - 1;
        return TrainAndReport(
            parsed, sequences, (progress, cancellation) => Train(parsed, data, options, progress, cancellation));
    }
}
