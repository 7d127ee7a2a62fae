using System.CommandLine;
using System.CommandLine.Help;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Mpi;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;

namespace Marginalia.Cli;

/// <summary>Parses a command line, runs it, and turns every failure into one message and an exit status.</summary>
internal static class Tool
{
    private const string Name = "marginalia";

    private static readonly Dictionary<string, Func<Terminal, Command>> Commands = new()
    {
        ["models"] = terminal => new ModelsCommand(terminal),
        ["train"] = terminal => TrainCommands.Create(terminal),
        ["cluster-words"] = terminal => new ClusterWordsCommand(terminal),
        ["score"] = terminal => new ScoreCommand(terminal),
        ["decode"] = terminal => new DecodeCommand(terminal),
        ["filter"] = terminal => new FilterCommand(terminal),
        ["eval"] = terminal => new EvalCommand(terminal),
        ["sample"] = terminal => new SampleCommand(terminal),
        ["info"] = terminal => new InfoCommand(terminal),
        ["export"] = terminal => new ExportCommand(terminal),
        ["report"] = terminal => new Reports.ReportCommand(terminal),
        ["fgg"] = terminal => FactorGraphs.FggCommands.Create(terminal),
    };

    public static int Run(string[] arguments, Terminal terminal)
    {
        try
        {
            var parsing = new ParserConfiguration { ResponseFileTokenReplacer = null };
            ParseResult parsed =
                Build(terminal, arguments.FirstOrDefault()).Parse(arguments.Length > 0 ? arguments : ["--help"], parsing);
            if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
            {
                throw new InputException(UsageErrors.Explain(parsed));
            }

            int status = parsed.Invoke(new InvocationConfiguration
            {
                Output = terminal.Output,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            });
            terminal.Output.Flush();
            return status;
        }
        catch (InputException error)
        {
            return Fail(terminal, error.Message, ExitCode.BadInput);
        }
        catch (OutOfMemoryException)
        {
            return Fail(terminal, "Memory ran out. Use smaller sizes or less data, or close other programs.", ExitCode.Failure);
        }
        catch (IOException error)
        {
            return Fail(terminal, $"The results cannot be written ({error.Message}).", ExitCode.Failure);
        }
        catch (Exception error)
        {
            string problem = $"Marginalia failed unexpectedly, with {error.GetType().Name}: {error.Message}";
            return Fail(terminal, $"{problem} Please report this, with the command.", ExitCode.Failure);
        }
    }

    private static int Fail(Terminal terminal, string message, int status)
    {
        // An error that all processes meet is told once: the first one's exit ends the others while they wait.
        Thread.Sleep(TimeSpan.FromSeconds(OpenMpi.LaunchedRank > 0 ? 5 : 0));
        terminal.Error.WriteLine($"{Name}: {Terminal.Printable(message)}");
        return status;
    }

    // Building every command's flags would be a good part of a short run, so a command that is named is built alone.
    private static ExampleCommand Build(Terminal terminal, string? named)
    {
        var root = new ExampleCommand(
            Name,
            "Finds hidden structure in data: states in sequences, trees in sentences, clusters and topics.",
            "train rank-pcfg sentences.txt --minutes 5 --out grammar.safetensors",
            "decode grammar.safetensors sentences.txt",
            "train rank-hmm --help");
        foreach (string name in Commands.ContainsKey(named ?? "") ? [named!] : Commands.Keys.ToArray())
        {
            root.Add(Commands[name](terminal));
        }

        var help = new HelpOption();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        root.Options.Add(help);
        root.Options.Add(new VersionOption());
        return root;
    }
}
