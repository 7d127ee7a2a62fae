using System.Text.Json.Nodes;

namespace Marginalia.Cli.Commands;

internal sealed class InfoCommand()
    : QueryCommand(Verb.Info, "Describe a model: its kind, sizes, vocabulary and training.", [], "info lm.safetensors")
{
    protected override Report Run(Call call)
    {
        (Model model, Answers answers) = Load(call);
        var report = new Report();
        report.AddOutline(model);
        report.Add("probabilities", model.File.Tables.Values.Sum(table => (long)table.Rows * table.Columns));
        if (model.KnownWords is { } words)
        {
            report.Add("vocabulary_size", words.Count);
            report.Add("unknown_word", words.Unknown is { } unknown ? words.Words[unknown] : null);
            report.Add("end", words.End is { } end ? words.Words[end] : null);
            report.Add("lowercase", words.Lowercase);
        }

        foreach (string key in (string[])["columns", "state_names", "topology"])
        {
            if (model.File.Properties[key] is { } value)
            {
                report.Add(key, value, value is JsonArray names ? string.Join(", ", names) : value.ToJsonString());
            }
        }

        answers.Describe(model, call, report);
        if (model.File.Properties["options"] is JsonObject options)
        {
            report.Add("options", options, Pairs(options));
        }

        if (model.File.Properties["history"] is JsonArray { Count: > 0 } history && history[^1] is JsonObject last)
        {
            report.Add("history", history, $"{history.Count} checks; the last had {Pairs(last)}");
        }

        report.Append(call.Get(Json) ? [] : model.Describe());
        return report;
    }

    private static string Pairs(JsonObject values) => string.Join(
        ", ", values.Where(pair => pair.Value is not null).Select(pair => $"{pair.Key.Replace('_', ' ')} {pair.Value}"));
}
