using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class ModelsCommand(Terminal terminal)
    : ToolCommand(terminal, "models", "List the kinds of model by the data that they suit.", "models", "models --json")
{
    protected override Report Run(ParseResult parsed)
    {
        var report = new Report();
        report.AddRows("models", ModelGuide.Entries, entry => entry.Kind, Write);
        report.ShowInstead([.. ModelGuide.Entries.GroupBy(entry => entry.Data).SelectMany(Show), .. ShowSplitting()]);
        return report;
    }

    private static IEnumerable<string> Show(IGrouping<string, ModelGuide.Entry> group) =>
        [$"{group.Key}:", .. group.Select(entry => $"  {entry.Kind,-14}{entry.Finds}"), ""];

    private static IEnumerable<string> ShowSplitting() =>
    [
        "The first of each group is the one to try first. See 'marginalia train KIND --help'.",
        "",
        "Methods that train across processes under mpirun:",
        .. ModelGuide.Entries.Where(entry => entry.SplitMethods.Length > 0)
            .GroupBy(entry => string.Join(", ", entry.SplitMethods), entry => entry.Kind)
            .Select(group => $"  {group.Key,-23}{string.Join(", ", group)}"),
    ];

    private static void Write(Utf8JsonWriter json, ModelGuide.Entry entry)
    {
        json.WriteStartObject();
        json.WriteString("kind", entry.Kind);
        json.WriteString("data", entry.Data);
        json.WriteString("finds", entry.Finds);
        json.WriteString("page", $"docs/{entry.Page}.md");
        json.WritePropertyName("mpi_methods");
        JsonSerializer.Serialize(json, entry.SplitMethods);
        json.WriteEndObject();
    }
}
