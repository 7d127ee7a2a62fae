using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

internal sealed class ExportCommand : ToolCommand
{
    private readonly Argument<string> model;
    private readonly Option<string> output;
    private readonly Option<bool> embeddings;

    public ExportCommand(Terminal terminal)
        : base(
            terminal,
            "export",
            "Write a model as JSON tables, which every command also accepts.",
            "export lm.safetensors --out tables.json",
            "export dense.safetensors --embeddings --out vectors.csv")
    {
        model = ModelArgument();
        output = Flag<string>("--out", "TABLES.json", "The file to write.", required: true);
        embeddings = Flag<bool>("--embeddings", null, "For a densehmm: write only its embeddings, as CSV.");
    }

    protected override Report Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(output);
        RequireDifferent(path, parsed.GetValue(model));
        OutputFile.CheckWritable(path);
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        if (parsed.GetValue(embeddings))
        {
            DenseHmm dense =
                loaded as DenseHmm ?? throw loaded.File.Error($"A {loaded.Kind} has no embeddings. Leave out --embeddings.");
            dense.ExportEmbeddings(path);
        }
        else
        {
            loaded.Export(path);
        }

        var report = new Report();
        report.Add("kind", loaded.Kind);
        report.Add("tables", path);
        report.Add("bytes", new FileInfo(path).Length);
        return report;
    }
}
