using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;
using Marginalia.Cli.Reports.Sections;
using Marginalia.Data;

namespace Marginalia.Cli.Reports;

internal sealed class ReportCommand : ToolCommand
{
    private const int MostItems = 1000;
    private const int MostTop = 100;

    private static readonly string[] AlwaysTaken = ["--out", "--items", "--top", "--seed", "--threads", "--json"];
    private static readonly string[] TableFlags =
        ["--format", "--columns", "--ignore-columns", "--missing", "--label-column", "--labels"];

    private static readonly string[] TextFlags = ["--format", "--max-length"];

    private readonly Argument<string> model;
    private readonly Argument<string> data;
    private readonly Option<string> output;
    private readonly Option<int?> items;
    private readonly Option<int?> top;
    private readonly Option<long?> seed;
    private readonly Option<int?> maxLength;
    private readonly Option<string?> vocabulary;
    private readonly DataFlags reading;

    public ReportCommand(Terminal terminal)
        : base(
            terminal,
            "report",
            "Draw a model, and what it finds in some data, as one web page.",
            "report grammar.safetensors sentences.txt --out report.html",
            "report topics.safetensors --top 50 --out topics.html")
    {
        model = ModelArgument();
        data = Positional("DATA", $"{DataFlags.Help} Without it, the page shows samples from the model.");
        data.Arity = ArgumentArity.ZeroOrOne;
        output = Flag<string>("--out", "PAGE.html", "The file to write.", required: true);
        items = Flag<int?>(
            "--items", "N", $"Items to draw; {Request.DefaultItems} by default, or {Request.DefaultPlots} sequences of numbers.");
        top = Flag<int?>("--top", "N", $"The most used states, symbols or topics to show; {Request.DefaultTop} by default.");
        seed = Flag<long?>("--seed", "N", "Fixes the samples; 1 by default.");
        maxLength = Flag<int?>(
            "--max-length", "N", $"Skip longer items; {Request.DefaultLongest} words by default for trees and alignments.");
        reading = new DataFlags(this);
        vocabulary = ComponentAnswers.AddVocabularyFlag(this);
    }

    protected override Report Run(ParseResult parsed)
    {
        (string path, string modelPath) = (parsed.GetRequiredValue(output), parsed.GetRequiredValue(model));
        Request request = ReadRequest(parsed);
        RequireDifferent(path, modelPath, request.DataPath, request.Reading.LabelsPath, request.Reading.VocabularyPath);
        OutputFile.CheckWritable(path);

        Model loaded = Model.Load(modelPath);
        (Action<Page, Request> addSections, string[] flags) = SectionsOf(loaded);
        Answers.Refuse(loaded, parsed, name => !AlwaysTaken.Contains(name) && !flags.Contains(name));

        // Only the files' names go in a page, which may be passed on.
        var page = new Page(loaded.Kind, Path.GetFileName(modelPath), Path.GetFileName(request.DataPath));
        Overview.Add(page, loaded);
        addSections(page, request);
        OutputFile.Write(path, page.Write);

        var report = new Report();
        report.Add("kind", loaded.Kind);
        report.Add("report", path);
        report.Add("sections", JsonSerializer.SerializeToNode(page.Titles)!, string.Join(", ", page.Titles));
        report.Add("bytes", new FileInfo(path).Length);
        return report;
    }

    /// <summary>What draws a model's own sections, and the flags that it has a use for.</summary>
    private static (Action<Page, Request> Add, string[] Flags) SectionsOf(Model model) => model switch
    {
        ChainModel => (new ChainSections(model).Add, [.. TableFlags, "--sequence-column", "--max-length"]),
        IStateDecoder => (new ChainSections(model).Add, TextFlags),
        IParser => (new GrammarSections(model).Add, TextFlags),
        DependencyModel parser => (new DependencySections(parser).Add, TextFlags),
        ComponentModel { Space.Width: 0 } topics => (new TopicSections(topics).Add, [.. TableFlags, "--vocabulary"]),
        MixtureModel mixture => (ClusterSections.Of(mixture).Add, TableFlags),
        Mfa mixture => (ClusterSections.Of(mixture).Add, TableFlags),
        Lds system => (new LdsSections(system).Add, [.. TableFlags, "--sequence-column", "--max-length"]),
        Dag network => (new DagSections(network).Add, TableFlags),
        Aligner aligner => (new AlignerSections(aligner).Add, ["--max-length"]),
        LvegTagger tagger => (new TaggerSections(tagger).Add, TextFlags),
        _ => throw new InvalidOperationException($"A {model.Kind} has no sections."),
    };

    private Request ReadRequest(ParseResult parsed)
    {
        var request = new Request(
            parsed.GetValue(data),
            reading.Read(parsed) with { VocabularyPath = parsed.GetValue(vocabulary) },
            parsed.GetValue(items),
            parsed.GetValue(top) ?? Request.DefaultTop,
            parsed.GetValue(maxLength),
            parsed.GetValue(seed) ?? 1);
        TrainingOptions.Require(request.Lines is >= 1 and <= MostItems, "items", request.Items, "a number from 1 to 1,000");
        TrainingOptions.Require(request.Top is >= 1 and <= MostTop, "top", request.Top, "a number from 1 to 100");
        TrainingOptions.RequireAtLeast(1, request.MaxLength, "max-length");
        return request.DataPath is null && request.Reading != new ReadOptions()
            ? throw new InputException("A flag says how to read DATA, and there is none. Give DATA, or leave the flag out.")
            : request;
    }
}
