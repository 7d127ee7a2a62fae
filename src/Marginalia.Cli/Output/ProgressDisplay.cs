using Spectre.Console;

namespace Marginalia.Cli.Output;

/// <summary>Shows training on standard error: a live bar on a terminal, and occasional lines in a log.</summary>
/// <param name="terminal">Where to show it.</param>
/// <param name="showsPerplexity">Whether the objective is that of words, and so is best read as a perplexity.</param>
internal sealed class ProgressDisplay(Terminal terminal, bool showsPerplexity)
{
    private static readonly TimeSpan BetweenLines = TimeSpan.FromSeconds(10);

    public TResult Show<TResult>(Func<IProgress<TrainingProgress>, TResult> train) =>
        terminal.IsLive ? ShowLive(train) : ShowLines(train);

    private TResult ShowLive<TResult>(Func<IProgress<TrainingProgress>, TResult> train)
    {
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(Console.Error) });
        if (!console.Profile.Capabilities.Ansi)
        {
            return ShowLines(train);
        }

        return console.Progress()
            .AutoRefresh(false)
            .AutoClear(true)
            .Columns(new ProgressBarColumn { Width = 10 }, new TaskDescriptionColumn { Alignment = Justify.Left })
            .Start(display =>
            {
                ProgressTask bar = display.AddTask("starting", maxValue: 1);
                display.Refresh();
                return train(new Callback(terminal, progress =>
                {
                    bar.Value = progress.Fraction;
                    bar.Description = Describe(progress);
                    display.Refresh();
                }));
            });
    }

    private TResult ShowLines<TResult>(Func<IProgress<TrainingProgress>, TResult> train)
    {
        TrainingProgress? shown = null;
        return train(new Callback(terminal, progress =>
        {
            TimeSpan quiet = progress.Elapsed - (shown?.Elapsed ?? -BetweenLines);
            bool improved = progress.ValidPerplexity != shown?.ValidPerplexity;
            if (quiet >= (improved ? BetweenLines / 10 : BetweenLines))
            {
                terminal.Error.WriteLine($"{Clock(progress.Elapsed)}  step {progress.Steps}  {Describe(progress)}");
                shown = progress;
            }
        }));
    }

    private string Describe(TrainingProgress progress) =>
        progress.Steps == 0 ? $"finding a good start{Left(progress)}" : DescribeSteps(progress);

    private static string Left(TrainingProgress progress) => progress.KnowsRemaining ? $"  {Clock(progress.Remaining)} left" : "";

    private string DescribeSteps(TrainingProgress progress) =>
        $"epoch {progress.Epochs:0.0}  "
        + (showsPerplexity ? $"ppl {Math.Exp(-progress.Objective):0.0}  " : $"objective {progress.Objective:0.0000}  ")
        + (progress.ValidPerplexity is { } valid ? $"valid {valid:G4}  " : "")
        + $"{progress.TokensPerSecond:N0} tokens/s{Left(progress)}";

    private static string Clock(TimeSpan time) =>
        time.TotalHours >= 1 ? $"{(long)time.TotalHours}:{time:mm\\:ss}" : $"{time:m\\:ss}";

    // Progress<T> would call back on another thread, and out of order.
    private sealed class Callback(Terminal terminal, Action<TrainingProgress> show) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value)
        {
            terminal.HasWorkToSave = value.HasStepped;
            terminal.Warn(value.Warnings);
            show(value);
        }
    }
}
