namespace Marginalia.Cli.Output;

/// <summary>Where results and messages go, and how Ctrl-C arrives.</summary>
/// <param name="output">For results.</param>
/// <param name="error">For progress and errors.</param>
/// <param name="isLive">Whether a person is watching <paramref name="error"/>, so that it can be redrawn.</param>
internal sealed class Terminal(TextWriter output, TextWriter error, bool isLive) : IDisposable
{
    private const int LongestMessage = 1000;
    private readonly HashSet<string> told = [];
    private volatile CancellationTokenSource? interrupt;

    public TextWriter Output { get; } = output;

    public TextWriter Error { get; } = error;

    public bool IsLive { get; } = isLive;

    /// <summary>Where requests come from, in place of standard input.</summary>
    public TextReader? Input { get; init; }

    /// <summary>Whether training has taken a step that Ctrl-C should wait to see saved.</summary>
    public bool HasWorkToSave { get; set; }

    /// <summary>The processes to train with, in place of those that <c>mpirun</c> may have started.</summary>
    public Processes? Processes { get; init; }

    /// <summary>One line of bounded length with no control codes, for messages that quote a file.</summary>
    public static string Printable(string text)
    {
        if (text.Length > LongestMessage)
        {
            text = $"{text[..(LongestMessage / 2)]} … {text[^(LongestMessage / 2)..]}";
        }

        return string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));
    }

    /// <summary>Tells of something doubtful, on standard error and only once.</summary>
    public void Warn(params IEnumerable<string> warnings)
    {
        foreach (string warning in warnings.Where(told.Add))
        {
            Error.WriteLine($"warning: {Printable(warning)}");
        }
    }

    /// <summary>From now on the first Ctrl-C cancels this token, and does not end the process.</summary>
    public CancellationToken CatchInterrupt()
    {
        interrupt = new CancellationTokenSource();
        return interrupt.Token;
    }

    /// <summary>Asks the command to wind up. False if it does not listen, or was asked before.</summary>
    public bool TryInterrupt()
    {
        if (interrupt is not { IsCancellationRequested: false } source)
        {
            return false;
        }

        source.Cancel();
        return true;
    }

    public void Dispose() => interrupt?.Dispose();
}
