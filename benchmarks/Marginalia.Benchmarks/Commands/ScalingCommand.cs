using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The two ends of the range: a corpus ten times as long, and the largest model.</summary>
internal static class ScalingCommand
{
    public static Command Create()
    {
        var text = new Argument<FileInfo>("TEXT") { Description = "One sentence a line." };
        var command = new Command("scaling", "Time and memory against corpus and model size.") { text };
        command.SetAction(parsed => Run(parsed.GetRequiredValue(text).FullName));
        return command;
    }

    private static void Run(string text)
    {
        using var scratch = new ScratchFolder();
        string model = scratch.PathOf("model");
        string[] lines = File.ReadAllLines(text);
        Console.WriteLine("| Work | Tokens | Seconds | Peak memory |\n|---|---|---|---|");
        foreach (int copies in (int[])[1, 10])
        {
            File.WriteAllLines(scratch.PathOf("text"), Enumerable.Repeat(lines, copies).SelectMany(copy => copy));
            Show($"One epoch, corpus × {copies}", Measured.Tool(
                "train", "rank-hmm", scratch.PathOf("text"), "--method", "gradient", "--states", "256", "--rank", "128",
                "--dim", "64", "--batch-tokens", "16384", "--epochs", "1", "--out", model));
        }

        Show("Three steps at m 32768, r 4096, and saving", Measured.Tool(
            "train", "rank-hmm", text, "--network", "paper", "--states", "32768", "--rank", "4096",
            "--steps", "3", "--out", model));
    }

    private static void Show(string work, Measured run) =>
        Console.WriteLine($"| {work} | {run["tokens"]:N0} | {run.Seconds:0.00} | {run.PeakBytes / 1e6:N0} MB |");
}
