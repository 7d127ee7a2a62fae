using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Serialization;
using Marginalia.Benchmarks.Recovery;

namespace Marginalia.Benchmarks.Commands;

/// <summary>How often the defaults recover a known model.</summary>
internal static class RecoveryCommand
{
    private static readonly JsonSerializerOptions NamedFamilies = new() { Converters = { new JsonStringEnumConverter() } };

    public static Command Create()
    {
        var kinds = new Argument<string[]>("KIND") { Description = "Which kinds to run; all by default." };
        kinds.AcceptOnlyFromAmong(RecoveryCase.Kinds);
        var first =
            new Option<int>("--first-seed") { Description = "Seeds under 1001 are for tuning.", DefaultValueFactory = _ => 1001 };
        var cases = new Option<int>("--cases") { Description = "Data sets for each kind.", DefaultValueFactory = _ => 50 };
        var verbose = new Option<bool>("--verbose") { Description = "Lists every run, and not only the misses." };
        var export = new Option<DirectoryInfo>("--export") { Description = "Writes the cases that recovery_peer.py reads here." };
        var command =
            new Command("recovery", "Run the defaults on data from known models.") { kinds, first, cases, verbose, export };
        command.SetAction(parsed =>
        {
            List<Verdict> verdicts = [];
            foreach (string kind in parsed.GetValue(kinds) is { Length: > 0 } chosen ? chosen : RecoveryCase.Kinds)
            {
                IEnumerable<RecoveryCase> drawn =
                    Enumerable.Range(parsed.GetValue(first), parsed.GetValue(cases))
                        .Select(seed => RecoveryCase.Draw(kind, seed));
                foreach (Verdict verdict in drawn.SelectMany(settings => Run(settings, parsed.GetValue(export))))
                {
                    verdicts.Add(verdict);
                    if (parsed.GetValue(verbose) || !verdict.IsRecovered)
                    {
                        Console.WriteLine(verdict);
                    }
                }
            }

            Print(verdicts);
        });
        return command;
    }

    private static Verdict[] Run(RecoveryCase settings, DirectoryInfo? export)
    {
        if (settings.Kind == "lds")
        {
            return [SystemRecovery.Run(settings)];
        }

        var recovery = new ComponentRecovery(settings);
        Verdict[] verdicts =
            settings.Kind is "hmm" or "hsmm" or "mixture" ? [recovery.Run(true), recovery.Run(false)] : [recovery.Run(false)];
        if (export is not null && HasRival(settings))
        {
            export.Create();
            string stem = Path.Combine(export.FullName, $"{settings.Kind}-{settings.Seed}");
            File.WriteAllLines(stem + ".csv", recovery.Rows.Select(row => string.Join(',', row)));
            File.WriteAllText(stem + ".json", JsonSerializer.Serialize(verdicts, NamedFamilies));
        }

        return verdicts;
    }

    // The rivals take no gaps and have no Bernoulli chain, and are too slow for a million rows. Both sides leave those out.
    private static bool HasRival(RecoveryCase settings) =>
        settings is { Kind: "hmm" or "mixture" or "dp-mixture", HasGaps: false, Family: not EmissionKind.Bernoulli }
        && settings.Rows < 100_000;

    private static void Print(List<Verdict> verdicts)
    {
        Console.WriteLine(
            "\n| Kind | Size | Recovered | True size found | Median seconds | Total seconds |\n|---|---|---|---|---|---|");
        foreach (Verdict[] row in verdicts.GroupBy(verdict => (verdict.Case.Kind, verdict.IsSizeGiven))
            .Select(group => group.ToArray()))
        {
            (string kind, bool isGiven) = (row[0].Case.Kind, row[0].IsSizeGiven);
            string exact = isGiven ? "" : $"{row.Count(verdict => verdict.Found.Size == verdict.Truth.Size)}";
            int recovered = row.Count(verdict => verdict.IsRecovered);
            double[] seconds = [.. row.Select(verdict => verdict.Seconds).Order()];
            Console.WriteLine(
                $"| `{kind}` | {(isGiven ? "Given" : "Chosen")} | {recovered} of {row.Length} | {exact} "
                + $"| {seconds[row.Length / 2]:0.00} | {seconds.Sum():0} |");
        }
    }
}
