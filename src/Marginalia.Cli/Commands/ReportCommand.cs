using Marginalia.Reports;

namespace Marginalia.Cli.Commands;

internal sealed class ReportCommand : QueryCommand
{
    private static readonly Flag<int?> Items =
        Flag.Count(
            "--items", $"Items to draw; {Request.DefaultItems} by default, or {Request.DefaultPlots} sequences of numbers.");

    public ReportCommand()
        : base(
            Verb.Report,
            "Draw a model, and what it finds in some data, as one web page.",
            [
                Out with { Value = "PAGE.html" },
                Items,
                Top.Saying($"The most used states, symbols or topics to show; {Request.DefaultTop} by default."),
                Seed,
            ],
            "report grammar.safetensors sentences.txt --out report.html",
            "report topics.safetensors --top 50 --out topics.html") =>
        Data("DATA", $"{DataFlags.Help} Without it, the page shows samples from the model.", isRequired: false);

    protected override Report Run(Call call)
    {
        string path = call.Get(Out)!;
        call.CheckOtherOutput(path, isPage: true);
        Model model = Load(call).Model;
        ModelReport page = ModelReport.Create(model, call.Arguments.ElementAtOrDefault(1), new ReportOptions
        {
            Name = Path.GetFileName(call.Arguments[0]),
            Reading = call.Reading,
            Items = call.Get(Items),
            Top = call.Get(Top),
            MaxLength = call.Get(MaxLength),
            Seed = call.Get(Seed) ?? 1,
        });
        page.Save(path);
        var report = new Report();
        report.Add("kind", model.Kind);
        report.Add("report", path);
        report.AddValue("sections", page.Sections, string.Join(", ", page.Sections));
        report.Add("bytes", OutputFile.Length(path));
        return report;
    }
}
