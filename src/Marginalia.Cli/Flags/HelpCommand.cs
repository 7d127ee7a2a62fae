using System.CommandLine;

namespace Marginalia.Cli.Flags;

/// <summary>A command that writes its own help: flags in titled groups, then examples, within 100 columns.</summary>
internal class HelpCommand(string name, string description, params string[] examples) : Command(name, description)
{
    private const int Width = 100;
    private const int HelpColumn = 28;

    /// <summary>The command line that leads here, such as <c>marginalia train hmm</c>.</summary>
    public string FullName => Parents.FirstOrDefault() is HelpCommand parent ? $"{parent.FullName} {Name}" : Name;

    public virtual IReadOnlyList<Flag> Offered => [];

    protected virtual IEnumerable<(string Title, IEnumerable<Flag> Flags)> Groups => [];

    public void WriteHelp(TextWriter output)
    {
        void Section(string title, IEnumerable<string> lines)
        {
            foreach (string line in lines.Any() ? ["", .. Wrap($"{title}:", 0), .. lines] : (string[])[])
            {
                output.WriteLine(line);
            }
        }

        IEnumerable<string> operands =
            Arguments.Select(each => each.Arity.MinimumNumberOfValues == 0 ? $" [{each.Name}]" : $" {each.Name}");
        output.WriteLine(string.Join(output.NewLine, Wrap(Description!, 0)));
        Section("Usage", [$"  {FullName}{(Subcommands.Count > 0 ? " COMMAND" : string.Concat(operands))} [flags]"]);
        Section("Arguments", Arguments.SelectMany(each => Row(each.Name, each.Description!)));
        Section("Commands", Subcommands.SelectMany(each => Row(each.Name, each.Description!)));
        foreach ((string title, IEnumerable<Flag> flags) in Groups)
        {
            Section(title, flags.SelectMany(Row));
        }

        Section("Flags", Parents.Any() ? [] : [.. Row("--help", "Explain any command."), .. Row("--version", "The version.")]);
        Section("Examples", examples.SelectMany(Example));
    }

    // Choices that would not fit beside the flag lead its explanation.
    private static IEnumerable<string> Row(Flag flag)
    {
        string help = $"{flag.Help}{(flag.Alias is null ? "" : $" Also {flag.Alias}.")}{(flag.IsRequired ? " Required." : "")}";
        string label = $"{flag.Name} {flag.ShownValue}".TrimEnd();
        return label.Length > HelpColumn - 4 && label.Contains('|')
            ? Row($"{flag.Name} NAME", $"{flag.ShownValue!.Replace("|", ", ", StringComparison.Ordinal)}. {help}")
            : Row(label, help);
    }

    private static IEnumerable<string> Row(string label, string help)
    {
        List<string> lines = Wrap(help, HelpColumn);
        return label.Length > HelpColumn - 4
            ? [$"  {label}", .. lines]
            : [$"  {label}".PadRight(HelpColumn) + lines[0].TrimStart(), .. lines.Skip(1)];
    }

    // A long example breaks before its last flag that fits, as a shell allows.
    private static IEnumerable<string> Example(string example)
    {
        string line = $"  marginalia {example}";
        int cut = line.Length > Width ? line.LastIndexOf(" --", Width - 2, StringComparison.Ordinal) : -1;
        return cut < 0 ? [line] : [$"{line[..cut]} \\", $"     {line[cut..]}"];
    }

    private static List<string> Wrap(string text, int indent)
    {
        List<string> lines = [];
        foreach (string word in text.Split(' '))
        {
            if (lines.Count > 0 && lines[^1].Length + 1 + word.Length <= Width)
            {
                lines[^1] += $" {word}";
            }
            else
            {
                lines.Add(new string(' ', indent) + word);
            }
        }

        return lines;
    }
}
