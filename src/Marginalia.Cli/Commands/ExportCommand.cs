using Marginalia.Models.Sequences;

namespace Marginalia.Cli.Commands;

internal sealed class ExportCommand() : QueryCommand(
    Verb.Export,
    "Write a model as JSON tables, which every command also accepts.",
    [Out with { Value = "TABLES.json" }, AsCtrlG],
    "export lm.safetensors --out tables.json",
    "export dense.safetensors --embeddings --out vectors.csv",
    "export lm.safetensors --ctrl-g --out checkpoint")
{
    private static readonly Flag<bool> AsCtrlG =
        Flag.Switch("--ctrl-g", "Write an HMM of symbols as a Ctrl-G checkpoint's folder.");

    protected override Report Run(Call call)
    {
        string path = call.Get(Out)!;
        if (call.Get(AsCtrlG))
        {
            return WriteCheckpoint(call, path);
        }

        call.CheckOutput(path);
        (Model model, Answers answers) = Load(call);
        answers.Export(model, call, path);
        var report = new Report();
        report.Add("kind", model.Kind);
        report.Add("tables", path);
        report.Add("bytes", OutputFile.Length(path));
        return report;
    }

    private Report WriteCheckpoint(Call call, string folder)
    {
        string tensors = Path.Combine(folder, CtrlGReader.Tensors);
        if (Directory.Exists(folder))
        {
            call.CheckOutput(tensors);
        }

        Model model = Load(call).Model;
        CtrlG.Save(model, folder);
        var report = new Report();
        report.Add("kind", model.Kind);
        report.Add("checkpoint", folder);
        report.Add("bytes", OutputFile.Length(tensors));
        return report;
    }
}
