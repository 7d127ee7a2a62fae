using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Cli.Output;
using Marginalia.Learning;
using Marginalia.Storage;

namespace Marginalia.Cli.Commands;

internal sealed class InfoCommand : QueryCommand
{
    private const int MostNumbersShown = 100;

    public InfoCommand(Terminal terminal)
        : base(terminal, "info", "Describe a model: its kind, sizes, vocabulary and training.", "info lm.safetensors") =>
        AddFamilyFlags();

    /// <summary>Adds a model's kind and sizes, and for a chain its family and the states in use.</summary>
    public static void AddOutline(Report report, Model model)
    {
        report.Add("kind", model.Kind);
        foreach ((string name, int value) in model.Sizes)
        {
            report.Add(name, value);
        }

        Answers.For(model)?.Outline(model, report);
        if (model is ChainModel chain)
        {
            report.Add("emission", ChoiceNames.Of(chain.Emission));
        }

        if (model is MarkovModel { UnusedStates: var unused } markov)
        {
            report.Add("components", markov.States - unused.Count, "states in use");
            report.Add(
                "unused_states", JsonSerializer.SerializeToNode(unused)!, unused.Count == 0 ? "none" : string.Join(' ', unused));
        }
    }

    protected override Report Run(ParseResult parsed)
    {
        (Model loaded, Answers? family) = Load(parsed);
        var report = new Report();
        AddOutline(report, loaded);
        report.Add("probabilities", loaded.File.Tables.Values.Sum(table => (long)table.Rows * table.Columns));
        if (loaded.KnownWords is { } words)
        {
            report.Add("vocabulary_size", words.Count);
            report.Add("unknown_word", words.Unknown is { } unknown ? words.Words[unknown] : null);
            report.Add("end", words.End is { } end ? words.Words[end] : null);
            report.Add("lowercase", words.Lowercase);
        }

        foreach (string key in (string[])["columns", "state_names", "topology"])
        {
            if (loaded.File.Properties[key] is { } value)
            {
                report.Add(key, value, value is JsonArray names ? string.Join(", ", names) : value.ToJsonString());
            }
        }

        // A small chain's tables are what its user came to see.
        foreach ((string name, StoredTable table) in loaded is ChainModel ? loaded.File.Tables : [])
        {
            if ((long)table.Rows * table.Columns <= MostNumbersShown && table.IsFinite)
            {
                double[][] rows = ((ChainModel)loaded).Table(name);
                string text = string.Join(" | ", rows.Select(row => string.Join(' ', row.Select(value => $"{value:G4}"))));
                report.Add($"table_{name}", JsonSerializer.SerializeToNode(rows)!, text);
            }
        }

        family?.Describe(loaded, parsed, report);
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
