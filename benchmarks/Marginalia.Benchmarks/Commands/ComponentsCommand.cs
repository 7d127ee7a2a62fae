using System.CommandLine;
using Marginalia.Benchmarks.Synthetic;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The speed and memory of variational LDA as its topics and corpus grow.</summary>
internal static class ComponentsCommand
{
    private const int Passes = 10;

    public static Command Create()
    {
        var corpus = new Argument<string>("LDA-C") { Description = "A corpus, such as the Associated Press one." };
        var only = new Option<string?>("--only") { Description = "Either top or memory." };
        var command = new Command("components", "Variational LDA with many topics, and with many documents.") { corpus, only };
        command.SetAction(parsed =>
        {
            using var folder = new ScratchFolder();
            string[] documents = File.ReadAllLines(parsed.GetRequiredValue(corpus));
            File.WriteAllLines(folder.PathOf("train.dat"), documents.Where((_, line) => line % 10 != 0));
            File.WriteAllLines(folder.PathOf("held.dat"), documents.Where((_, line) => line % 10 == 0));
            Console.WriteLine("| Work | Seconds a pass | Other | Ratio | Held-out nats | Other |\n|---|---|---|---|---|---|");
            (string Name, Action Run)[] parts =
            [
                ("top", () => Row(
                    "LDA, 400 topics: top 8, beside all", Lda(folder, 400, "--top", "8"), Lda(folder, 400, "--top", "0"))),
                ("memory", () => Memory(folder)),
            ];
            Array.ForEach([.. parts.Where(part => (parsed.GetValue(only) ?? part.Name) == part.Name)], part => part.Run());
        });
        return command;
    }

    private static void Memory(ScratchFolder folder)
    {
        Console.WriteLine("\n| Documents | Method | Seconds | Peak memory |\n|---|---|---|---|");
        foreach (int count in (int[])[250_000, 1_000_000])
        {
            string path = folder.PathOf("bars.txt");
            File.WriteAllLines(path, ComponentData.Bars(count, 50, 30, 5, seed: 1).Select(words => string.Join(' ', words)));
            foreach (string method in (string[])["stochastic", "memoized"])
            {
                Measured run = Measured.Tool(
                    "train", "lda", path, "--topics", "10", "--method", method, "--epochs", "1", "--out", folder.PathOf("model"));
                Console.WriteLine($"| {count:N0} | {method} | {run.Seconds:0.0} | {run.PeakBytes / 1e6:0} MB |");
            }
        }
    }

    private static (double Seconds, double Nats) Lda(ScratchFolder folder, int topics, params string[] flags)
    {
        string model = folder.PathOf("model");
        string[] sizes = ["--topics", $"{topics}", "--epochs", $"{Passes}", "--tolerance", "0", .. flags];
        return Result(Measured.Tool(
            ["train", "lda", folder.PathOf("train.dat"), .. sizes, "--out", model]), model, folder.PathOf("held.dat"));
    }

    private static (double Seconds, double Nats) Result(Measured run, string model, string held) =>
        (run["tokens"] / run["steps"] / run["tokens_per_second"], Nats(model, held));

    private static double Nats(string model, string held) => -Math.Log(Measured.Tool("score", model, held)["perplexity"]);

    private static void Row(string work, (double Seconds, double Nats) ours, (double Seconds, double Nats) other) =>
        Console.WriteLine(
        $"| {work} | {ours.Seconds:0.000} | {other.Seconds:0.000} | {other.Seconds / ours.Seconds:0.0}× "
        + $"| {ours.Nats:0.000} | {other.Nats:0.000} |");
}
