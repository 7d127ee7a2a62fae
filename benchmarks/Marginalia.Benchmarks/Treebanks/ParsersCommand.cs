using System.CommandLine;
using System.Diagnostics;

namespace Marginalia.Benchmarks.Treebanks;

/// <summary>The treebank grammars on real trees: beside each other, and the plain one beside NLTK.</summary>
internal static class ParsersCommand
{
    private static readonly string[] Recipes =
    [
        "pcfg --horizontal 0", "pcfg", "pcfg --horizontal 1 --vertical 2", "latent-pcfg", "latent-pcfg --method vb",
        "latent-pcfg --method cvi", "latent-pcfg --method hdp", "latent-pcfg --method spectral", "lveg", "tsg",
    ];

    public static Command Table()
    {
        var train = new Argument<string>("TRAIN");
        var test = new Argument<string>("TEST");
        var recipes =
            new Option<string[]>("--recipe") { Description = "A kind with its flags.", DefaultValueFactory = _ => Recipes };
        var longest = new Option<int?>("--max-length") { Description = "Leaves longer test sentences out." };
        var command = new Command("parsers", "Labelled F1, training time and parsing speed.") { train, test, recipes, longest };
        command.SetAction(parsed =>
        {
            using var folder = new ScratchFolder();
            string model = folder.PathOf("model");
            string[] limit = parsed.GetValue(longest) is { } words ? ["--max-length", $"{words}"] : [];
            Console.WriteLine("| Grammar | Labelled F1 | Training, s | Sentences/s |\n|---|---|---|---|");
            foreach (string recipe in parsed.GetRequiredValue(recipes))
            {
                Measured training =
                    Measured.Tool(["train", .. recipe.Split(' '), parsed.GetRequiredValue(train), "--out", model]);
                Measured score = Measured.Tool(["eval", model, parsed.GetRequiredValue(test), .. limit]);
                Console.WriteLine(
                    $"| `{recipe}` | {score["labelled_f1"]:0.0} | {training["seconds"]:0.0} "
                    + $"| {score["sentences_per_second"]:N0} |");
            }
        });
        return command;
    }

    public static Command Nltk()
    {
        var train = new Argument<string>("TRAIN");
        var count = new Option<int>("--sentences") { DefaultValueFactory = _ => 5 };
        var longest = new Option<int>("--max-length") { DefaultValueFactory = _ => 12 };
        var python =
            new Option<string>("--python") { Description = "A Python with NLTK.", DefaultValueFactory = _ => "/usr/bin/python3" };
        var command = new Command("nltk", "Viterbi parsing beside NLTK, on one thread.") { train, count, longest, python };
        command.SetAction(parsed =>
        {
            // With every word kept, the rule file has no classes, which would only slow NLTK down.
            Treebank trees = Treebank.Read(parsed.GetRequiredValue(train));
            Corpus all = trees.Sentences();
            string[] sentences = [.. Enumerable.Range(0, all.Count).Select(item => all[item])
                .Where(words => words.Count <= parsed.GetValue(longest) && 2 * words.Count > parsed.GetValue(longest))
                .Take(parsed.GetValue(count)).Select(words => string.Join(' ', words))];
            Console.WriteLine("| Grammar | Rules | NLTK, s | Ours, s | Ratio | Largest gap, nats |\n|---|---|---|---|---|---|");
            foreach (int? order in (int?[])[null, 0])
            {
                string rules = Pcfg.Train(trees, new CountedPcfgOptions { MinCount = 1, Horizontal = order }).Model.FormatRules();
                Compare(order is null ? "whole rules" : "binarised", rules, sentences, parsed.GetRequiredValue(python));
            }
        });
        return command;
    }

    private static void Compare(string name, string rules, string[] sentences, string python)
    {
        using var folder = new ScratchFolder();
        File.WriteAllText(folder.PathOf("rules"), rules);
        File.WriteAllLines(folder.PathOf("sentences"), sentences);
        Measured peer = Measured.Run(
            python, [Path.Combine(AppContext.BaseDirectory, "nltk_peer.py"), folder.PathOf("rules"), folder.PathOf("sentences")]);

        Pcfg grammar = Pcfg.ReadRules(folder.PathOf("rules"));
        double[] Parse() =>
        [
            .. grammar.BestTrees(Corpus.FromLines(sentences), 1, new QueryOptions { Threads = 1 })
                .Select(best => best[0].LogProbability),
        ];

        // The first run compiles the code, as importing does for the peer.
        Parse();
        long started = Stopwatch.GetTimestamp();
        double[] scores = Parse();
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
        double gap = peer.Json.GetProperty("log_probabilities").EnumerateArray()
            .Zip(scores, (theirs, ours) => Math.Abs(theirs.GetDouble() - ours)).Max();
        Console.WriteLine(
            $"| {name} | {rules.Count('\n'):N0} | {peer["seconds"]:0.0} | {seconds:0.0000} "
            + $"| {peer["seconds"] / seconds:N0}× | {gap:0.0e0} |");
    }
}
