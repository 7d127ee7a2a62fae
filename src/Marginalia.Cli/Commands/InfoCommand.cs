using System.CommandLine;
using System.Text.Json.Nodes;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class InfoCommand : ToolCommand
{
    private readonly Argument<string> model;

    public InfoCommand(Terminal terminal)
        : base(terminal, "info", "Describe a model: its kind, sizes, vocabulary and training.", "info lm.safetensors") =>
        model = ModelArgument();

    protected override Report Run(ParseResult parsed)
    {
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        var report = new Report();
        report.Add("kind", loaded.Kind);
        foreach ((string name, int value) in loaded.Sizes)
        {
            report.Add(name, value);
        }

        report.Add("probabilities", loaded.File.Tables.Values.Sum(table => (long)table.Values.Rows * table.Values.Columns));
        if (loaded is TextModel { Words: var words })
        {
            report.Add("vocabulary_size", words.Count);
            report.Add("unknown_word", words.Unknown is { } unknown ? words.Words[unknown] : null);
            report.Add("end", words.End is { } end ? words.Words[end] : null);
            report.Add("lowercase", words.Lowercase);
        }

        if (loaded.File.Properties["options"] is JsonObject options)
        {
            report.Add("options", options, Pairs(options));
        }

        if (loaded.File.Properties["history"] is JsonArray { Count: > 0 } history && history[^1] is JsonObject last)
        {
            report.Add("history", history, $"{history.Count} checks; the last had {Pairs(last)}");
        }

        return report;
    }

    private static string Pairs(JsonObject values) => string.Join(
        ", ", values.Where(pair => pair.Value is not null).Select(pair => $"{pair.Key.Replace('_', ' ')} {pair.Value}"));
}
