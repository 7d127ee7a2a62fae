using System.CommandLine;
using Marginalia.Benchmarks.Kernels;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Runs the tool and a peer in turn on the same work, and prints a Markdown table of ratios.</summary>
internal static class CompareCommand
{
    public static Command Create()
    {
        var data = new Argument<DirectoryInfo>("PTB") { Description = "Has train.txt, valid.txt and grammar-*.txt." };
        var peer = new Option<string>("--peer") { Description = "Runs benchmarks/peers/torch_peer.py.", Required = true };
        var only = new Option<string[]>("--only") { Description = "Rows to run.", AllowMultipleArgumentsPerToken = true };
        only.AcceptOnlyFromAmong([.. Workload.All.Select(work => work.Name)]);
        var threads = new Option<int>("--threads") { DefaultValueFactory = _ => 2 };
        var command = new Command("compare", "Training and scoring beside a peer.") { data, peer, only, threads };
        command.SetAction(parsed =>
        {
            string[] names = parsed.GetValue(only) ?? [];
            var setting = new Setting(
                parsed.GetRequiredValue(data).FullName,
                parsed.GetRequiredValue(peer),
                ["--threads", $"{parsed.GetValue(threads)}"],
                MultiplyAddPeak.Measure(parsed.GetValue(threads)));
            Console.WriteLine($"Multiply-add peak: {setting.Peak / 1e9:0} GFLOP/s\n");
            Console.WriteLine("| Work | Tokens/s | Peer | Ratio | s/step | Peer | GFLOP/s | Of peak | Memory | Peer |");
            Console.WriteLine("|---|---|---|---|---|---|---|---|---|---|");
            foreach (Workload work in Workload.All.Where(work => names.Length == 0 || names.Contains(work.Name)))
            {
                using var scratch = new ScratchFolder();
                Compare(work, setting, scratch.PathOf("model"));
            }
        });
        return command;
    }

    private static void Compare(Workload work, Setting setting, string model)
    {
        string PathOf(string part) => Path.Combine(setting.Data, $"{(work.IsGrammar ? "grammar-" : "")}{part}.txt");
        string kind = work.IsGrammar ? "pcfg" : "hmm";
        string[] shared = [PathOf("train"), .. work.Flags, "--dim", "256", .. setting.Threads];

        // Both sides leave their first step untimed.
        Measured ours = Measured.Tool(
            ["train", $"rank-{kind}", .. shared, "--network", "paper", "--steps", $"{work.Steps + 1}", "--out", model]);
        Measured theirs = Measured.Run(setting.Peer, [kind, "time", .. shared, "--steps", $"{work.PeerSteps}"]);
        double rate = ours["tokens_per_second"];
        double tokens = ours["tokens"] / ours["steps"];
        double operations = work.Operations(tokens, Measured.Tool("info", model)["vocabulary_size"]) * rate / tokens;
        Console.WriteLine(
            $"| Training {work.Name} | {Ratio(rate, theirs["train_tokens_per_second"])} | {tokens / rate:0.000} "
            + $"| {theirs["seconds_per_step"]:0.000} | {operations / 1e9:0} | {operations / setting.Peak:0%} "
            + $"| {ours.PeakBytes / 1e9:0.00} GB | {theirs.PeakBytes / 1e9:0.00} GB |");
        if (work.Name is "hmm-batch" or "pcfg")
        {
            string[] limit = work.IsGrammar ? ["--max-length", "40"] : [];
            Measured scored = Measured.Tool(["score", model, PathOf("valid"), .. limit, .. setting.Threads]);
            string ratio = Ratio(scored["tokens"] / scored["seconds"], theirs["score_tokens_per_second"]);
            Console.WriteLine($"| Scoring {work.Name} | {ratio} | | | | | {scored.PeakBytes / 1e9:0.00} GB | |");
        }
    }

    private static string Ratio(double ours, double theirs) => $"{ours:N0} | {theirs:N0} | {ours / theirs:0.0}×";

    private sealed record Setting(string Data, string Peer, string[] Threads, double Peak);
}
