using System.CommandLine;
using System.CommandLine.Parsing;

namespace Marginalia.Cli.Flags;

/// <summary>One run of a command: the values that it was given, and where it prints.</summary>
/// <param name="Parsed">The command line.</param>
/// <param name="Offered">The command's flags.</param>
/// <param name="Terminal">Where results and messages go.</param>
internal sealed record Call(ParseResult Parsed, IReadOnlyList<Flag> Offered, Terminal Terminal)
{
    /// <summary>The processes that run this command together.</summary>
    public Processes Processes { get; init; } = Processes.Alone;

    /// <summary>How to read the data of a run that the first release began, so that its checkpoint still fits.</summary>
    public RememberedReading? Resumed { get; init; }

    /// <summary>The value of the last argument, which is the data in every command that reads some.</summary>
    public string DataPath => Arguments[^1];

    public ReadOptions Reading => DataFlags.Read(this);

    public QueryOptions Query => new() { MaxLength = Get(MaxLength), Beam = Get(Beam) };

    /// <summary>The arguments that were given, in order.</summary>
    public string[] Arguments =>
        [.. Parsed.CommandResult.Command.Arguments.OfType<Argument<string>>().Select(Parsed.GetValue).OfType<string>()];

    /// <summary>The files that follow the data's first.</summary>
    public string[] MorePaths =>
        [.. Parsed.CommandResult.Command.Arguments.OfType<Argument<string[]>>().SelectMany(more => Parsed.GetValue(more) ?? [])];

    /// <summary>Every file that the command line names as one to read.</summary>
    public IEnumerable<string> Inputs => Arguments.Concat(MorePaths).Concat(
        Offered.Where(flag => flag.IsInput).SelectMany(flag => Given(flag)?.Tokens ?? []).Select(token => token.Value));

    public bool Has(Flag flag) => Given(flag) is not null;

    /// <summary>The flag's value, or the type's default if it was not given.</summary>
    public T? Get<T>(Flag<T> flag) => Given(flag) is { } given ? given.GetValueOrDefault<T>() : default;

    /// <summary>A flag with its value as they were typed, or nothing if it was not given.</summary>
    public IEnumerable<string> AsWritten(Flag flag) => Given(flag)?.Tokens.Select(token => token.Value).Prepend(flag.Name) ?? [];

    /// <summary>What the file that a flag names holds, or null if the flag was not given.</summary>
    public T? Read<T>(Flag<string?> flag, Func<string, T> read)
        where T : class => Get(flag) is { } path ? read(path) : null;

    /// <summary>Refuses the first of some flags that was given.</summary>
    public void Refuse(IEnumerable<Flag> flags, string reason)
    {
        if (flags.FirstOrDefault(Has) is { } given)
        {
            throw new InputException($"{given.Name} {reason}. Leave it out.");
        }
    }

    /// <summary>Refuses flags that mean nothing without another.</summary>
    public void RequireBeside(Flag needed, params Flag[] flags)
    {
        if (!Has(needed) && flags.FirstOrDefault(Has) is { } given)
        {
            throw new InputException($"{given.Name} needs {needed.Name}. Add that, or leave it out.");
        }
    }

    /// <summary>Refuses an output that would replace one of the inputs, or that cannot be written.</summary>
    public void CheckOutput(string path)
    {
        // A model or a page in a folder of data is not read as part of it.
        bool IsPassedOver(string input) => Directory.Exists(input) && (ModelOutput.IsModel(path) || IsPage(path));
        if (Inputs.Any(input => OutputFile.WouldReplace(path, input) && !IsPassedOver(input)))
        {
            throw new InputException("Writing here would replace an input. Give --out another name.", path);
        }

        if (Processes.IsFirst)
        {
            OutputFile.CheckWritable(path);
        }
    }

    /// <summary>The same for an output that is no model, and so must not replace one. A page replaces only a page.</summary>
    public void CheckOtherOutput(string path, bool isPage = false)
    {
        CheckOutput(path);
        if (ModelOutput.IsModel(path) || (isPage && ModelOutput.HasContent(path) && !IsPage(path)))
        {
            throw new InputException("Writing here would destroy a model or other data. Give --out another name.", path);
        }
    }

    private static bool IsPage(string path) => InputFile.ExtensionOf(path) is ".HTML" or ".HTM" || (ModelOutput.HasContent(path)
        && LineReader.Read(path, lines => lines.Preview().StartsWith("<!DOCTYPE html", StringComparison.OrdinalIgnoreCase)));

    private OptionResult? Given(Flag flag) => Parsed.CommandResult.Children.OfType<OptionResult>()
        .FirstOrDefault(result => !result.Implicit && result.Option.Name == flag.Name);
}
