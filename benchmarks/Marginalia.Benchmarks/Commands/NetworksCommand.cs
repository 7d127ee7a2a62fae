using System.CommandLine;
using Marginalia.Benchmarks.Kernels;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Trains the paper's networks, and prints a Markdown table of their rates beside the processor's peak.</summary>
internal static class NetworksCommand
{
    public static Command Create()
    {
        var data = new Argument<DirectoryInfo>("PTB") { Description = "Has train.txt and grammar-train.txt." };
        var only = new Option<string[]>("--only") { Description = "Rows to run.", AllowMultipleArgumentsPerToken = true };
        only.AcceptOnlyFromAmong([.. Workload.All.Select(work => work.Name)]);
        var threads = new Option<int>("--threads") { DefaultValueFactory = _ => 2 };
        var command = new Command("networks", "The paper's networks beside the multiply-add peak.") { data, only, threads };
        command.SetAction(parsed =>
        {
            string[] names = parsed.GetValue(only) ?? [];
            double peak = MultiplyAddPeak.Measure(parsed.GetValue(threads));
            Console.WriteLine($"Multiply-add peak in single precision: {peak / 1e9:0} GFLOP/s\n");
            Console.WriteLine("| Work | Tokens/s | s/step | GFLOP/s | Of peak | Memory |\n|---|---|---|---|---|---|");
            foreach (Workload work in Workload.All.Where(work => names.Length == 0 || names.Contains(work.Name)))
            {
                Train(work, parsed.GetRequiredValue(data).FullName, parsed.GetValue(threads), peak);
            }
        });
        return command;
    }

    private static void Train(Workload work, string data, int threads, double peak)
    {
        using var scratch = new ScratchFolder();
        string model = scratch.PathOf("model");
        (string kind, string text) = work.IsGrammar ? ("rank-pcfg", "grammar-train.txt") : ("rank-hmm", "train.txt");

        // The tool leaves its first step out of its rate.
        string[] flags = ["--dim", "256", "--network", "paper", "--threads", $"{threads}", "--steps", $"{work.Steps + 1}"];
        Measured run = Measured.Tool(["train", kind, Path.Combine(data, text), .. work.Flags, .. flags, "--out", model]);
        double rate = run["tokens_per_second"];
        double tokens = run["tokens"] / run["steps"];
        double operations = work.Operations(tokens, Measured.Tool("info", model)["vocabulary_size"]) * rate / tokens;
        Console.WriteLine(
            $"| {work.Name} | {rate:N0} | {tokens / rate:0.000} | {operations / 1e9:0} | {operations / peak:0%} "
            + $"| {run.PeakBytes / 1e9:0.00} GB |");
    }
}
