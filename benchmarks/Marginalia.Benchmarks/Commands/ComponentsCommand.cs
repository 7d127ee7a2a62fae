using System.CommandLine;
using Marginalia.Benchmarks.Synthetic;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The speed of mixtures beside scikit-learn, of LDA beside gensim, and of LDA as its topics and corpus grow.</summary>
internal static class ComponentsCommand
{
    private const int Passes = 10;
    private static readonly string Script = Path.Combine(AppContext.BaseDirectory, "components_peer.py");

    public static Command Create()
    {
        var corpus = new Argument<string>("LDA-C") { Description = "A corpus, such as the Associated Press one." };
        var python = new Option<string>("--python")
        {
            Description = "A Python with scikit-learn and gensim.",
            DefaultValueFactory = _ => "/usr/bin/python3",
        };
        var only = new Option<string?>("--only") { Description = "One of mixture, lda, top and memory." };
        var command = new Command("components", "Mixtures beside scikit-learn, and LDA beside gensim.") { corpus, python, only };
        command.SetAction(parsed =>
        {
            using var folder = new ScratchFolder();
            string[] documents = File.ReadAllLines(parsed.GetRequiredValue(corpus));
            File.WriteAllLines(folder.PathOf("train.dat"), documents.Where((_, line) => line % 10 != 0));
            File.WriteAllLines(folder.PathOf("held.dat"), documents.Where((_, line) => line % 10 == 0));
            Console.WriteLine("| Work | Seconds a pass | Other | Ratio | Held-out nats | Other |\n|---|---|---|---|---|---|");
            (string Name, Action Run)[] parts =
            [
                ("mixture", () => Mixtures(folder, parsed.GetRequiredValue(python))),
                ("lda", () => Topics(folder, parsed.GetRequiredValue(python))),
                ("top", () => Row(
                    "LDA, 400 topics: top 8, beside all", Lda(folder, 400, "--top", "8"), Lda(folder, 400, "--top", "0"))),
                ("memory", () => Memory(folder)),
            ];
            Array.ForEach([.. parts.Where(part => (parsed.GetValue(only) ?? part.Name) == part.Name)], part => part.Run());
        });
        return command;
    }

    private static void Mixtures(ScratchFolder folder, string python)
    {
        (string train, string held, string model) =
            (folder.PathOf("train.csv"), folder.PathOf("held.csv"), folder.PathOf("model"));
        foreach ((string path, int count) in (ValueTuple<string, int>[])[(train, 100_000), (held, 10_000)])
        {
            Dataset rows = ComponentData.Blobs(count, columns: 25, clusters: 50, spread: 1, seed: count);
            File.WriteAllLines(path, Enumerable.Range(0, count).Select(row => string.Join(',', rows.Values(row))));
        }

        Measured ours = Measured.Tool(
            "train", "mixture", train, "--components", "50", "--restarts", "1", "--epochs", $"{Passes}", "--tolerance", "0",
            "--out", model);
        Measured theirs = Measured.Run(python, [Script, "mixture", train, "50", $"{Passes}", held]);
        Row("Mixture, 100,000 × 25, 50 clusters, beside scikit-learn", Result(
            ours, model, held), (theirs["seconds"], theirs["nats"]));
    }

    // The peer writes its topics as our tables, so that one scorer judges both.
    private static void Topics(ScratchFolder folder, string python)
    {
        string tables = folder.PathOf("peer.json");
        Measured theirs = Measured.Run(python, [Script, "lda", folder.PathOf("train.dat"), "100", $"{Passes}", tables]);
        Row("LDA, 100 topics, beside gensim", Lda(folder, 100), (theirs["seconds"], Nats(tables, folder.PathOf("held.dat"))));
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
