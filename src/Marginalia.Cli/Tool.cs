using System.CommandLine;
using System.CommandLine.Help;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Training;

namespace Marginalia.Cli;

/// <summary>Parses a command line, runs it, and turns every failure into one message and an exit status.</summary>
internal static class Tool
{
    private const string Name = "marginalia";

    public static int Run(string[] arguments, Terminal terminal)
    {
        try
        {
            var parsing = new ParserConfiguration { ResponseFileTokenReplacer = null };
            ParseResult parsed = Build(terminal).Parse(arguments.Length > 0 ? arguments : ["--help"], parsing);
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
        terminal.Error.WriteLine($"{Name}: {Terminal.Printable(message)}");
        return status;
    }

    private static ExampleCommand Build(Terminal terminal)
    {
        var root = new ExampleCommand(
            Name,
            "Finds hidden structure in data: states in sequences, trees in sentences, clusters and topics.",
            "train rank-pcfg sentences.txt --minutes 5 --out grammar.safetensors",
            "decode grammar.safetensors sentences.txt",
            "train rank-hmm --help")
        {
            TrainCommands.Create(terminal),
            new ClusterWordsCommand(terminal),
            new ScoreCommand(terminal),
            new DecodeCommand(terminal),
            new FilterCommand(terminal),
            new EvalCommand(terminal),
            new SampleCommand(terminal),
            new InfoCommand(terminal),
            new ExportCommand(terminal),
            FactorGraphs.FggCommands.Create(terminal),
        };
        var help = new HelpOption();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        root.Options.Add(help);
        root.Options.Add(new VersionOption());
        return root;
    }
}
