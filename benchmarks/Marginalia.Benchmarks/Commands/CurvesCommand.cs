using System.CommandLine;
using System.Text.Json;
using ScottPlot;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Plots the learning curves that trained models carry.</summary>
internal static class CurvesCommand
{
    public static Command Create()
    {
        var models = new Argument<FileInfo[]>("MODELS") { Description = "Models that were trained with --valid." };
        var output = new Option<string>("--out") { Description = "The PNG file to write.", Required = true };
        var command = new Command("curves", "Plot validation perplexity against tokens trained on.") { models, output };
        command.SetAction(parsed => Draw(parsed.GetRequiredValue(models), parsed.GetRequiredValue(output)));
        return command;
    }

    private static void Draw(FileInfo[] models, string path)
    {
        using var plot = new Plot();
        foreach (FileInfo model in models)
        {
            JsonElement info = Measured.Tool("info", model.FullName).Json;
            JsonElement[] checks = [.. info.GetProperty("history").EnumerateArray()];
            double[] tokens = [.. checks.Select(check => check.GetProperty("tokens").GetDouble() / 1e6)];
            double[] perplexities = [.. checks.Select(check => check.GetProperty("valid_perplexity").GetDouble())];
            plot.Add.Scatter(tokens, perplexities).LegendText = Path.GetFileNameWithoutExtension(model.Name);
        }

        plot.XLabel("Tokens trained on (millions)");
        plot.YLabel("Validation perplexity");
        plot.ShowLegend(Alignment.UpperRight);
        plot.SavePng(path, 760, 420);
    }
}
