using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

internal sealed class ExportCommand : ToolCommand
{
    private readonly Argument<string> model;
    private readonly Option<string> output;

    public ExportCommand(Terminal terminal)
        : base(
            terminal,
            "export",
            "Write a model as JSON tables, which every command also accepts.",
            "export lm.safetensors --out tables.json")
    {
        model = ModelArgument();
        output = Flag<string>("--out", "TABLES.json", "The file to write.", required: true);
    }

    protected override Report Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(output);
        RequireDifferent(path, parsed.GetValue(model));
        OutputFile.CheckWritable(path);
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        loaded.Export(path);
        var report = new Report();
        report.Add("kind", loaded.Kind);
        report.Add("tables", path);
        report.Add("bytes", new FileInfo(path).Length);
        return report;
    }
}
