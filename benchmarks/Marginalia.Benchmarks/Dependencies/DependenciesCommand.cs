using System.CommandLine;
using MathNet.Numerics.Statistics;
using static System.FormattableString;

namespace Marginalia.Benchmarks.Commands;

/// <summary>
/// The attachment scores of dependency models on one treebank, over seeds, with the function-word rule on and off.
/// </summary>
internal static class DependenciesCommand
{
    public static Command Create()
    {
        var folder = new Argument<string>("FOLDER") { Description = "Holds train.conllu and dev.conllu." };
        var models = new Argument<string[]>("MODEL") { Description = "What follows 'marginalia train', each in quotes." };
        var seeds = new Option<int>("--seeds") { Description = "How many seeds.", DefaultValueFactory = _ => 3 };
        var rules = new Option<string[]>("--function-words")
        {
            Description = "leaves or free; both by default.",
            DefaultValueFactory = _ => ["leaves", "free"],
        };
        var command =
            new Command("dependencies", "Attachment scores up to 15 words, on one thread.") { folder, models, seeds, rules };
        command.SetAction(parsed =>
        {
            string data = parsed.GetRequiredValue(folder);
            foreach (string model in parsed.GetRequiredValue(models))
            {
                IEnumerable<string> cells = parsed.GetRequiredValue(rules).Select(rule =>
                    Cell(data, [.. model.Split(' '), "--function-words", rule], parsed.GetValue(seeds)));
                Console.WriteLine($"| `{model}` | {string.Join(" | ", cells)} |");
            }
        });
        return command;
    }

    /// <summary>The mean and standard deviation of the Viterbi trees' score, and the mean of the minimum-risk trees'.</summary>
    private static string Cell(string folder, string[] model, int seeds)
    {
        using var scratch = new ScratchFolder();
        string saved = scratch.PathOf("model");
        string[] evaluate = ["eval", saved, Path.Combine(folder, "dev.conllu"), "--max-length", "15", "--threads", "1"];
        List<double> best = [];
        List<double> safest = [];
        for (int seed = 1; seed <= seeds; seed++)
        {
            Measured.Tool(
                ["train", .. model, Path.Combine(folder, "train.conllu"), "--out", saved, "--seed", $"{seed}", "--threads", "1"]);
            best.Add(Measured.Tool(evaluate)["uas"]);
            safest.Add(Measured.Tool([.. evaluate, "--minimum-risk"])["uas"]);
        }

        string spread = seeds > 1 ? Invariant($" ± {best.StandardDeviation():0.0}") : "";
        return Invariant($"{best.Mean():0.0}{spread} ({safest.Mean():0.0})");
    }
}
