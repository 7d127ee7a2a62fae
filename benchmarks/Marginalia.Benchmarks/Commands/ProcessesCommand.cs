using System.CommandLine;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Two single-threaded processes under Open MPI, over TCP on this machine, against one.</summary>
internal static class ProcessesCommand
{
    private static readonly (string File, string Flags)[] Runs =
    [
        ("ptb/train.txt", "hmm --states 128 --restarts 1 --steps 4"),
        ("news/train.txt.gz", "rank-hmm --states 2048 --epochs 1"),
        ("ptb/grammar-train.txt", "rank-pcfg --nonterminals 128 --rank 128 --scouts 0 --batch-size 128 --steps 30"),
        ("ptb/train.txt", "rank-hmm --network paper --states 2048 --rank 512 --steps 10"),
        ("ap/ap.dat", "lda --topics 100 --method vb --steps 12"),
    ];

    public static Command Create()
    {
        var data = new Argument<DirectoryInfo>("DATA") { Description = "The folder of real data." };
        var command = new Command("processes", "Two processes under mpirun against one.") { data };
        command.SetAction(parsed => Run(parsed.GetRequiredValue(data).FullName));
        return command;
    }

    private static void Run(string data)
    {
        using var scratch = new ScratchFolder();
        string[] launch =
        [
            "-n", "2", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo",
            "--mca", "oob_tcp_if_include", "lo", .. Environment.IsPrivilegedProcess ? (string[])["--allow-run-as-root"] : [],
        ];
        Console.WriteLine("| `train …` | One process, tokens/s | Two | Ratio | Objectives differ by |\n|---|---|---|---|---|");
        foreach ((string file, string flags) in Runs)
        {
            string[] train =
                ["train", .. flags.Split(' '), Path.Combine(data, file), "--threads", "1", "--out", scratch.PathOf("model")];
            Measured one = Measured.Tool(train);
            Measured two = Measured.Run("mpirun", [.. launch, Measured.ToolPath, .. train, "--json"]);
            (double alone, double together) = (one["tokens_per_second"], two["tokens_per_second"]);
            double difference = Math.Abs(one["objective"] - two["objective"]);
            Console.WriteLine($"| `{flags}` | {alone:N0} | {together:N0} | {together / alone:0.00}× | {difference:0e0} |");
        }
    }
}
