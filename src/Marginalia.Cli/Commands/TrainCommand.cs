using System.CommandLine;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Mpi;
using Marginalia.Cli.Output;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Cli.Training;

/// <summary><c>train KIND</c>: the budget and files that all kinds share, and the report.</summary>
internal abstract class TrainCommand<TBase> : ToolCommand
    where TBase : TrainingOptions
{
    private readonly List<Func<TBase, ParseResult, TBase>> setters = [];
    private readonly Option<string> output;

    protected TrainCommand(Terminal terminal, string kind, string description, string dataHelp, params string[] examples)
        : base(terminal, kind, description, examples)
    {
        DataPath = Positional("DATA", dataHelp);
        output = Flag<string>("--out", "MODEL", "Where to save; MODEL.checkpoint is kept beside it.", required: true);
        ValidPath = Flag<string?>("--valid", "DATA", "Held-out data; the model that fits it best is kept.");
        Bind<double?>("--minutes", "X", "A wall-clock budget.", (o, value) => o with { Minutes = value });
        Bind<int?>("--epochs", "N", "The most passes over the data.", (o, value) => o with { Epochs = value });
        Bind<int?>("--steps", "N", "The most updates.", (o, value) => o with { Steps = value });
        Bind<long?>("--seed", "N", "Fixes every random choice; 1 by default.", (o, value) => o with { Seed = value ?? o.Seed });
        Bind<bool>("--resume", null, "Continue from the checkpoint.", (o, value) => o with { Resume = value });
        Bind<double?>("--checkpoint-seconds", "X", "Time between checkpoints; 60 by default.", (o, value) =>
            o with { CheckpointSeconds = value });
    }

    protected Argument<string> DataPath { get; }

    protected Option<string?> ValidPath { get; }

    /// <summary>The processes that run this command together.</summary>
    protected Processes Processes { get; private set; } = Processes.Alone;

    /// <summary>The inputs that the output must not replace.</summary>
    protected virtual IEnumerable<string?> Inputs(ParseResult parsed) => [parsed.GetValue(DataPath), parsed.GetValue(ValidPath)];

    /// <summary>Reads the data and trains.</summary>
    protected abstract Report ReadAndTrain(ParseResult parsed);

    protected sealed override Report Run(ParseResult parsed)
    {
        RequireDifferent(parsed.GetRequiredValue(output), [.. Inputs(parsed)]);
        OpenMpi? launched = Terminal.Processes is null ? OpenMpi.Join() : null;
        Processes = launched ?? Terminal.Processes ?? Processes.Alone;
        using Workers.Scope threads = Workers.Limit(launched is null || NamesThreads(parsed) ? null : OpenMpi.FairThreads);
        RequireSameJob(parsed);
        if (Processes.IsFirst)
        {
            OutputFile.CheckWritable(parsed.GetRequiredValue(output));
        }

        Report report = ReadAndTrain(parsed);
        launched?.Leave();
        return Processes.IsFirst ? report : new Report { Status = report.Status };
    }

    protected void Bind<T>(string name, string? valueName, string description, Func<TBase, T?, TBase> set)
    {
        Option<T> option = Flag<T>(name, valueName, description);
        setters.Add((options, parsed) => set(options, parsed.GetValue(option)));
    }

    /// <summary>Adds the bound flags' values to a kind's own options.</summary>
    protected TOptions WithFlags<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : TBase =>
        (TOptions)setters.Aggregate<Func<TBase, ParseResult, TBase>, TBase>(
            options with { OutputPath = parsed.GetValue(output), Processes = Processes }, (sofar, set) => set(sofar, parsed));

    /// <summary>Trains under a progress display and Ctrl-C, and reports.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="items">The sentences or sequences of the data that are not empty.</param>
    /// <param name="train">The training.</param>
    protected Report TrainAndReport(
        ParseResult parsed, int items, Func<IProgress<TrainingProgress>, CancellationToken, TrainingResult<Model>> train)
    {
        CancellationToken cancellation = Terminal.CatchInterrupt();
        bool isText = typeof(TBase) == typeof(TextTrainingOptions);
        var display = new ProgressDisplay(Terminal, showsPerplexity: isText);
        TrainingResult<Model> result = Processes.IsFirst
            ? display.Show(progress => train(progress, cancellation))
            : train(new Progress<TrainingProgress>(), cancellation);
        TrainingProgress summary = result.Summary;
        var report = new Report { Status = result.Stop == StopReason.Cancelled ? ExitCode.Interrupted : ExitCode.Success };
        report.Add("model", parsed.GetValue(output));
        InfoCommand.AddOutline(report, result.Model);
        report.Add("items", result.Items, "trained on");
        report.Add("skipped", items - result.Items, "empty, too short or impossible for the model, or over --max-length");
        report.Add("steps", summary.Steps);
        report.AddNumber("epochs", summary.Epochs, "0.##");
        report.Add("tokens", summary.Tokens);
        report.AddNumber("seconds", summary.Elapsed.TotalSeconds, "0.0");
        report.AddNumber("tokens_per_second", summary.TokensPerSecond, "N0", "training steps alone");
        report.AddNumber("objective", summary.Objective, "0.0000", "what training maximises, for each token");
        if (summary.ValidPerplexity is { } perplexity)
        {
            report.AddNumber("valid_perplexity", perplexity, "G6");
        }

        report.Add("converged", result.Stop == StopReason.Converged, result.Stop switch
        {
            StopReason.Converged => "it stopped improving",
            StopReason.Cancelled => "interrupted; add --resume to continue",
            _ => "stopped at its limit",
        });
        return report;
    }

    protected static TrainingResult<Model> Widen<TModel>(TrainingResult<TModel> result)
        where TModel : Model => result.With<Model>(result.Model);

    // Copies of a model stay equal only if every process sees the same data and rounds alike.
    private void RequireSameJob(ParseResult parsed)
    {
        if (Processes.IsAlone)
        {
            return;
        }

        if (Inputs(parsed).Contains(InputFile.StandardInput))
        {
            throw new InputException("Standard input reaches only one process. Give a file that all of them can read.");
        }

        foreach (string path in Inputs(parsed).OfType<string>())
        {
            long length = File.Exists(path) ? new FileInfo(path).Length : -1;
            if (Processes.Any(length != Processes.OfFirst(length)))
            {
                throw new InputException("This file differs between the machines. Give each the same copy.", path);
            }
        }

        int width = Kernels<float>.Best.TileColumns;
        if (Processes.Any(width != Processes.OfFirst(width)))
        {
            throw new InputException("The machines' processors have vectors of different widths. Use machines of one kind.");
        }
    }
}
