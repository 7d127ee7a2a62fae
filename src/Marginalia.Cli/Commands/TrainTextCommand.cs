using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

/// <summary><c>train KIND</c> for a model of sentences: the flags that all such kinds share, and the report.</summary>
internal abstract class TrainTextCommand : ToolCommand
{
    private readonly Argument<string> data;
    private readonly Option<string> output;
    private readonly Option<string?> valid;
    private readonly Option<CorpusFormat?> format;
    private readonly List<Func<TextTrainingOptions, ParseResult, TextTrainingOptions>> setters = [];

    protected TrainTextCommand(Terminal terminal, string kind, string description, string sizesExample)
        : base(
            terminal,
            kind,
            $"{description} Sizes that are not given are chosen from the data and --minutes.",
            $"train {kind} train.txt --valid valid.txt --minutes 10 --out model.safetensors",
            $"train {kind} train.txt --valid valid.txt --minutes 10 --out model.safetensors --resume",
            $"train {kind} train.txt.gz --lowercase {sizesExample} --epochs 5 --out model.safetensors")
    {
        data = DataArgument();
        output = Flag<string>("--out", "MODEL", "Where to save; MODEL.checkpoint is kept beside it.", required: true);
        valid = Flag<string?>("--valid", "DATA", "Held-out sentences; the model that fits them best is kept.");
        Bind<double?>("--minutes", "X", "A wall-clock budget.", (o, value) => o with { Minutes = value });
        Bind<int?>("--epochs", "N", "The most passes over the data.", (o, value) => o with { Epochs = value });
        Bind<int?>("--steps", "N", "The most updates.", (o, value) => o with { Steps = value });
        Bind<long?>("--seed", "N", "Fixes every random choice; 1 by default.", (o, value) => o with { Seed = value ?? o.Seed });
        Bind<bool>("--resume", null, "Continue from the checkpoint.", (o, value) => o with { Resume = value });
        Bind<double?>("--checkpoint-seconds", "X", "Time between checkpoints; 60 by default.", (o, value) =>
            o with { CheckpointSeconds = value });
        format = FormatFlag();
        Bind<bool>("--lowercase", null, "Fold letter case, now and later.", (o, value) => o with { Lowercase = value });
        Bind<int?>("--vocabulary-size", "N", "Keep the commonest words.", (o, value) => o with { VocabularySize = value });
        Bind<int?>("--min-count", "N", "Rarer words become <unk>.", (o, value) => o with { MinCount = value });
        Bind<int?>("--max-length", "N", "Do not train on longer sentences.", (o, value) => o with { MaxLength = value });
        Bind<Network?>("--network", "default|paper", "paper: exactly the paper's network, with Adam.", (o, value) =>
            o with { Network = value ?? o.Network });
        Bind<int?>("--dim", "N", "The size of embeddings and layers.", (o, value) => o with { Dim = value });
        Bind<int?>("--batch-tokens", "N", "The most tokens in a batch.", (o, value) => o with { BatchTokens = value });
        Bind<int?>("--batch-size", "N", "The most sentences in a batch.", (o, value) => o with { BatchSize = value });
        Bind<double?>("--learning-rate", "X", "The peak learning rate.", (o, value) => o with { LearningRate = value });
        Bind<double?>("--dropout", "X", "The chance of dropping a logit.", (o, value) => o with { Dropout = value });
    }

    protected abstract TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation);

    /// <summary>Adds the shared flags' values to a kind's own.</summary>
    protected TOptions Complete<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : TextTrainingOptions
    {
        TextTrainingOptions complete = options with
        {
            OutputPath = parsed.GetValue(output),
            Validation = parsed.GetValue(valid) is { } path ? Corpus.Read(path, parsed.GetValue(format) ?? default) : null,
        };
        return (TOptions)setters.Aggregate(complete, (sofar, set) => set(sofar, parsed));
    }

    protected override Report Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(output);
        RequireDifferent(path, parsed.GetValue(data), parsed.GetValue(valid));
        OutputFile.CheckWritable(path);
        Corpus corpus = Corpus.Read(parsed.GetRequiredValue(data), parsed.GetValue(format) ?? default);
        CancellationToken cancellation = Terminal.CatchInterrupt();
        TrainingResult<Model> result = ProgressDisplay.Show(Terminal, progress => Train(parsed, corpus, progress, cancellation));
        return Summarise(result, path, corpus);
    }

    private static Report Summarise(TrainingResult<Model> result, string path, Corpus corpus)
    {
        TrainingProgress summary = result.Summary;
        var report = new Report { Status = result.Stop == StopReason.Cancelled ? ExitCode.Interrupted : ExitCode.Success };
        report.Add("model", path);
        report.Add("kind", result.Model.Kind);
        foreach ((string name, int value) in result.Model.Sizes)
        {
            report.Add(name, value);
        }

        int unused = Enumerable.Range(0, corpus.Count).Count(item => corpus.Tokens(item).Length > 0) - result.Items;
        report.Add("items", result.Items, "sentences trained on");
        report.Add("skipped", unused, "too short, or over --max-length");
        report.Add("steps", summary.Steps);
        report.AddNumber("epochs", summary.Epochs, "0.##");
        report.Add("tokens", summary.Tokens);
        report.AddNumber("seconds", summary.Elapsed.TotalSeconds, "0.0");
        report.AddNumber("tokens_per_second", summary.TokensPerSecond, "N0", "training steps alone");
        report.AddNumber("objective", summary.Objective, "0.0000", "log-likelihood a training token, in nats");
        if (summary.ValidPerplexity is { } perplexity)
        {
            report.AddNumber("valid_perplexity", perplexity, "0.00");
        }

        report.Add("converged", result.Stop == StopReason.Converged, result.Stop switch
        {
            StopReason.Converged => "validation stopped improving",
            StopReason.Cancelled => "interrupted; add --resume to continue",
            _ => "stopped at its limit",
        });
        return report;
    }

    private void Bind<T>(
        string name, string? valueName, string description, Func<TextTrainingOptions, T?, TextTrainingOptions> set)
    {
        Option<T> option = Flag<T>(name, valueName, description);
        setters.Add((options, parsed) => set(options, parsed.GetValue(option)));
    }
}
