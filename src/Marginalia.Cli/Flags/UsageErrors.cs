using System.CommandLine;
using System.CommandLine.Parsing;

namespace Marginalia.Cli.Flags;

/// <summary>Words one message for a command line that did not parse.</summary>
internal static class UsageErrors
{
    public static string Explain(ParseResult parsed) =>
        $"{Problem(parsed)} See '{((HelpCommand)parsed.CommandResult.Command).FullName} --help'.";

    private static string Problem(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string? stray = parsed.UnmatchedTokens.Count > 0 ? parsed.UnmatchedTokens[0] : null;
        if (command.Subcommands.Count > 0)
        {
            string choices = string.Join(", ", command.Subcommands.Select(choice => choice.Name));
            return (stray is null ? "" : $"'{stray}' is not known here. ") + $"Choose one of {choices}.";
        }

        // A misspelt option in front of the arguments is taken for one of them.
        string? unknown = parsed.Tokens.FirstOrDefault(token =>
            token.Type == TokenType.Argument && token.Value.StartsWith("--", StringComparison.Ordinal))?.Value;
        if (unknown is not null)
        {
            return $"There is no option {unknown}.";
        }

        return parsed.Errors[0].SymbolResult switch
        {
            _ when stray is not null => $"'{stray}' is one argument too many.",
            ArgumentResult { Tokens.Count: 0, Parent: CommandResult } missing => $"{missing.Argument.Name} is missing.",
            OptionResult { Tokens: [Token value] } wrong => $"'{value.Value}' is not {Wanted(command, wrong.Option)}.",
            ArgumentResult { Tokens: [Token value], Parent: OptionResult wrong } =>
                $"'{value.Value}' is not {Wanted(command, wrong.Option)}.",
            _ => parsed.Errors[0].Message,
        };
    }

    private static string Wanted(Command command, Option option)
    {
        string? choices = (command as HelpCommand)?.Offered.FirstOrDefault(flag => flag.Name == option.Name)?.ShownValue;
        Type type = Nullable.GetUnderlyingType(option.ValueType) ?? option.ValueType;
        string kind = type.IsEnum ? $"one of {choices?.Replace("|", ", ", StringComparison.Ordinal)}"
            : type == typeof(double) ? "a number like 0.5"
            : "a whole number in range";
        return $"{kind}, as {option.Name} needs";
    }
}
