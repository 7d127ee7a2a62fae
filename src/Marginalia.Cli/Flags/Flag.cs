using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace Marginalia.Cli.Flags;

/// <summary>A flag, declared once and offered by any number of commands.</summary>
/// <param name="Name">Its spelling, with the two hyphens.</param>
/// <param name="Value">What help calls its value. Null for a switch, and for a choice among all of an enum's names.</param>
/// <param name="Help">What it does.</param>
internal abstract record Flag(string Name, string? Value, string Help)
{
    public bool IsRequired { get; init; }

    /// <summary>Whether its value names a file that is read, which no output may then replace.</summary>
    public bool IsInput { get; init; }

    public string? Alias { get; init; }

    public abstract string? ShownValue { get; }

    public static Flag<bool> Switch(string name, string help) => new(name, null, help);

    public static Flag<int?> Count(string name, string help) => new(name, "N", help);

    public static Flag<double?> Number(string name, string help) => new(name, "X", help);

    public static Flag<string?> Text(string name, string value, string help) => new(name, value, help);

    public static Flag<string?> Input(string name, string value, string help) => new(name, value, help) { IsInput = true };

    public static Flag<TChoice?> Choice<TChoice>(string name, string help)
        where TChoice : struct, Enum => new(name, null, help);

    public abstract Option ToOption();
}

/// <summary>
/// A flag whose value has a type: a nullable number, choice or string, a list of strings, or bool for a switch.
/// </summary>
internal sealed record Flag<T>(string Name, string? Value, string Help) : Flag(Name, Value, Help)
{
    public override string? ShownValue =>
        Value ?? (Choices is { } choices ? string.Join('|', Enum.GetValues(choices).Cast<Enum>().Select(ChoiceNames.Of)) : null);

    private static Type? Choices => Nullable.GetUnderlyingType(typeof(T)) is { IsEnum: true } choices ? choices : null;

    /// <summary>The same flag, explained for one kind or command.</summary>
    public Flag<T> Saying(string help) => this with { Help = help };

    /// <summary>The same flag, where only some of its choices apply.</summary>
    public Flag<T> Among(string choices) => this with { Value = choices };

    public override Option ToOption()
    {
        var option = new Option<T>(Name, Alias is null ? [] : [Alias]) { Required = IsRequired };
        if (option is Option<double?> number)
        {
            number.CustomParser = ParseNumber;
        }
        else if (Choices is { } choices)
        {
            option.CustomParser = result => (T?)ParseChoice(choices, result);
        }

        return option;
    }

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
