using System.Text.Json;

namespace Marginalia.Cli.Commands;

internal sealed class ModelsCommand()
    : ToolCommand("models", "List the kinds of model by the data that they suit.", "models", "models --json")
{
    protected override Report Run(Call call)
    {
        var report = new Report();
        report.AddRows("models", Catalogue.Kinds, kind => kind.Name, Write);
        report.ShowInstead([.. Catalogue.Kinds.GroupBy(kind => kind.Data).SelectMany(Show), .. ShowSplitting()]);
        return report;
    }

    private static IEnumerable<string> Show(IGrouping<string, ModelKind> group) =>
        [$"{group.Key}:", .. group.Select(kind => $"  {kind.Name,-14}{kind.Finds}"), ""];

    private static IEnumerable<string> ShowSplitting() =>
    [
        "The first of each group is the one to try first. See 'marginalia train KIND --help'.",
        "",
        "Methods that train across processes under mpirun:",
        .. Catalogue.Kinds.Where(kind => kind.SplitMethods.Count > 0)
            .GroupBy(kind => string.Join(", ", kind.SplitMethods.Select(ChoiceNames.Of)), kind => kind.Name)
            .Select(group => $"  {group.Key,-23}{string.Join(", ", group)}"),
    ];

    private static void Write(Utf8JsonWriter json, ModelKind kind)
    {
        json.WriteStartObject();
        json.WriteString("kind", kind.Name);
        json.WriteString("data", kind.Data);
        json.WriteString("finds", kind.Finds);
        json.WriteString("page", $"docs/models/{kind.Page}.md");
        json.WritePropertyName("mpi_methods");
        JsonSerializer.Serialize(json, kind.SplitMethods.Select(ChoiceNames.Of));
        json.WriteEndObject();
    }
}
