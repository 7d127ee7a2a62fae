using System.CommandLine;

namespace Marginalia.Cli.Commands;

/// <summary>A command that does work. Each takes <c>--threads</c> and <c>--json</c>, and answers with a report.</summary>
internal abstract class ToolCommand : HelpCommand
{
    private readonly List<Flag> offered = [];

    protected ToolCommand(string name, string description, params string[] examples)
        : base(name, description, examples) => Offer(Threads, Json);

    public override IReadOnlyList<Flag> Offered => offered;

    protected override IEnumerable<(string Title, IEnumerable<Flag> Flags)> Groups =>
    [
        ("Flags", offered.Where(flag => !ReadsData(flag)).OrderBy(flag => flag == Threads || flag == Json)),
        ("Reading the data", offered.Where(ReadsData)),
    ];

    /// <summary>Whether there are results for each item, so that the JSON has their ids and the lines line up.</summary>
    protected virtual bool ShowsIds => false;

    public int Execute(ParseResult parsed, Terminal terminal)
    {
        var call = new Call(parsed, offered, terminal);
        if (call.Arguments.Concat(call.MorePaths).Count(argument => argument == InputFile.StandardInput) > 1)
        {
            throw new InputException("Standard input can be read only once. Give a file for the other argument.");
        }

        using Workers.Scope scope = Workers.Limit(call.Get(Threads));
        var display = new ReadingDisplay(terminal);
        Report report = display.During(() => Run(call));
        if (ShowsIds && display.Read.Find(data => data.Origin.Path == call.DataPath && data.Ids is not null) is { } named)
        {
            report.AddList("ids", named.Ids!);
        }

        if (ShowsIds && display.Read.Find(data => data.Origin.Path == call.DataPath) is { } read)
        {
            report.LineUpWith(read);
        }

        // Where standard output has just received a file, the summary would spoil it.
        bool isTaken = call.Get(Out) is [_, ..] path && FileFacts.IsPipe(path) && FileFacts.AreSame(path, "/dev/stdout");
        report.Write(isTaken ? terminal.Error : terminal.Output, call.Get(Json));
        return report.Status;
    }

    protected static bool ReadsData(Flag flag) => DataFlags.All.Any(known => known.Name == flag.Name);

    protected abstract Report Run(Call call);

    protected void Positional(string name, string description, bool isRequired = true) => Arguments.Add(
        new Argument<string>(name) { Description = description, Arity = new ArgumentArity(isRequired ? 1 : 0, 1) });

    /// <summary>Adds the last argument: data, which may be several files.</summary>
    protected void Data(string name, string description, bool isRequired = true)
    {
        Positional(name, description, isRequired);
        Arguments.Add(new Argument<string[]>("MORE")
        {
            Description = "Further files of the same data.",
            Arity = ArgumentArity.ZeroOrMore,

            // A misspelt flag is no file.
            CustomParser = result =>
            {
                string[] paths = [.. result.Tokens.Select(token => token.Value).TakeWhile(text => text is not ['-', _, ..])];
                result.OnlyTake(paths.Length);
                return paths;
            },
        });
    }

    /// <summary>Adds flags. Of several with one name, the first stands.</summary>
    protected void Offer(params IEnumerable<Flag> flags)
    {
        foreach (Flag flag in flags.Where(flag => !offered.Exists(known => known.Name == flag.Name)))
        {
            offered.Add(flag);
            Options.Add(flag.ToOption());
        }
    }
}
