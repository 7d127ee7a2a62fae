using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Marginalia.Cli.Output;
using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Numerics;

namespace Marginalia.Cli.Commands;

/// <summary>A command that does work. Each takes <c>--threads</c> and <c>--json</c>, and answers with a report.</summary>
internal abstract class ToolCommand : ExampleCommand
{
    private readonly Option<int?> threads = new("--threads") { Description = "Threads to use; all by default.", HelpName = "N" };
    private readonly Option<bool> json = new("--json") { Description = "Print one JSON object." };

    protected ToolCommand(Terminal terminal, string name, string description, params string[] examples)
        : base(name, description, examples)
    {
        Terminal = terminal;
        Options.Add(threads);
        Options.Add(json);
        SetAction(parsed =>
        {
            if (Arguments.Count(argument => parsed.GetValue((Argument<string>)argument) == InputFile.StandardInput) > 1)
            {
                throw new InputException("Standard input can be read only once. Give a file for the other argument.");
            }

            using Workers.Scope scope = Workers.Limit(parsed.GetValue(threads));
            Report report = Run(parsed);
            report.Write(terminal.Output, parsed.GetValue(json));
            return report.Status;
        });
    }

    protected Terminal Terminal { get; }

    protected abstract Report Run(ParseResult parsed);

    protected bool WantsJson(ParseResult parsed) => parsed.GetValue(json);

    protected bool NamesThreads(ParseResult parsed) => parsed.GetValue(threads) is not null;

    /// <summary>Refuses an output that would replace one of the command's inputs.</summary>
    protected static void RequireDifferent(string output, params string?[] inputs)
    {
        if (inputs.Any(input => input is not (null or InputFile.StandardInput) && OutputFile.AreSame(output, input)))
        {
            throw new InputException("Writing here would replace an input. Give --out another name.", output);
        }
    }

    protected Argument<string> Positional(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        Arguments.Add(argument);
        return argument;
    }

    public Option<T> Flag<T>(string name, string? valueName, string description, bool required = false)
    {
        var option = new Option<T>(name) { Description = description, HelpName = valueName, Required = required };
        if (option is Option<double?> number)
        {
            number.CustomParser = ParseNumber;
        }
        else if (Nullable.GetUnderlyingType(typeof(T)) is { IsEnum: true } choices)
        {
            option.CustomParser = result => (T?)ParseChoice(choices, result);
        }

        // A command's own options come before the two that all share.
        Options.Insert(Options.Count - 2, option);
        return option;
    }

    protected Argument<string> ModelArgument() => Positional("MODEL", "A trained model, or JSON tables.");

    protected Argument<string> DataArgument() => Positional("DATA", DataFlags.Help);

    protected Option<int?> MaxLengthFlag() => Flag<int?>("--max-length", "N", "Skip longer sentences or sequences.");

    // Choices are spelled with hyphens, or as the papers abbreviate them. The standard parser would also take their numbers.
    private static object? ParseChoice(Type choices, ArgumentResult result)
    {
        string text = ChoiceNames.Expand(result.Tokens[0].Value).Replace("-", "", StringComparison.Ordinal);
        text = text.ToLowerInvariant() switch
        {
            "batch" => nameof(TrainingMethod.Variational),
            "cvi2" => nameof(TrainingMethod.Collapsed),
            "uci" => nameof(DataFormat.Docword),
            _ => text,
        };
        bool isOneOrFlags = !text.Contains(',') || choices.IsDefined(typeof(FlagsAttribute), inherit: false);
        bool areNames = text.Split(',').All(name => name.Trim() is [char first, ..] && char.IsLetter(first));
        if (isOneOrFlags && areNames && Enum.TryParse(choices, text, ignoreCase: true, out object? choice))
        {
            return choice;
        }

        result.AddError("Not a choice.");
        return null;
    }

    // The standard parser takes a comma for a thousands separator, and so reads 1,5 as 15.
    private static double? ParseNumber(ArgumentResult result)
    {
        if (double.TryParse(result.Tokens[0].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
        {
            return value;
        }

        result.AddError("Not a number.");
        return null;
    }
}
