namespace Marginalia.Cli.Commands;

internal sealed class ExportCommand() : QueryCommand(
    Verb.Export,
    "Write a model as JSON tables, which every command also accepts.",
    [Out with { Value = "TABLES.json" }],
    "export lm.safetensors --out tables.json",
    "export dense.safetensors --embeddings --out vectors.csv")
{
    protected override Report Run(Call call)
    {
        string path = call.Get(Out)!;
        call.CheckOutput(path);
        (Model model, Answers answers) = Load(call);
        answers.Export(model, call, path);
        var report = new Report();
        report.Add("kind", model.Kind);
        report.Add("tables", path);
        report.Add("bytes", OutputFile.Length(path));
        return report;
    }
}
