using System.CommandLine;
using System.Diagnostics;
using Marginalia.Benchmarks.Synthetic;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The experiments of Beal (2003).</summary>
internal static class VariationalCommand
{
    private static readonly DagOptions Sampling = new() { AisSteps = 2048, AisRuns = 1 };

    public static Command Create()
    {
        var part =
            new Argument<string>("PART") { Description = "Which experiments to run.", DefaultValueFactory = _ => "targets" };
        part.AcceptOnlyFromAmong("targets", "mfa", "lds", "dag", "ais", "mocap");
        var seeds = new Option<int>("--seeds") { Description = "Data sets for each row.", DefaultValueFactory = _ => 5 };
        var sensors = new Option<FileInfo>("--sensors") { Description = "For mocap: sensor_data_per_tstep.csv of mocap6." };
        var command = new Command("variational", "Recover the structure of an mfa, an lds and a dag.") { part, seeds, sensors };
        command.SetAction(parsed =>
        {
            int count = parsed.GetValue(seeds);
            switch (parsed.GetValue(part))
            {
                case "mocap":
                    MotionCapture.Compare(
                        parsed.GetValue(sensors)?.FullName ?? throw new ArgumentException("mocap needs --sensors."));
                    break;
                case var name:
                    Console.WriteLine("| Data | Result for each seed | Median seconds |\n|---|---|---|");
                    foreach ((string title, Func<int, string> run) in Rows(name!))
                    {
                        (string Result, double Seconds)[] runs =
                            [.. Enumerable.Range(1, count).Select(seed => Timed(() => run(seed)))];
                        double median = runs.Select(one => one.Seconds).Order().ElementAt(count / 2);
                        Console.WriteLine($"| {title} | {string.Join(", ", runs.Select(one => one.Result))} | {median:0.00} |");
                    }

                    break;
            }
        });
        return command;
    }

    private static IEnumerable<(string Title, Func<int, string> Run)> Rows(string part) => part switch
    {
        "targets" => [Clusters(300), States(300, keeps: true), Network(10_240, EvidenceMethod.Bound)],
        "mfa" =>
        [
            .. ((int[])[300, 128, 64, 32, 16]).Select(Clusters),
            ("18 round clusters: components", seed => $"{Mfa.Train(VariationalData.Grid(seed)).Model.Components}"),
            ("Spiral: components", seed => $"{Mfa.Train(VariationalData.Spiral(seed)).Model.Components}"),
        ],
        "lds" =>
        [
            States(300, keeps: true),
            .. ((int[])[300, 100, 30, 10]).Select(steps => States(steps, keeps: false)),
            ("Two states and three inputs: states, and inputs with an effect", Driven),
        ],
        "dag" => ((int[])[640, 2560, 10_240]).SelectMany(rows =>
            ((EvidenceMethod[])[EvidenceMethod.Bound, EvidenceMethod.CheesemanStutz, EvidenceMethod.Bic])
                .Select(method => Network(rows, method))),
        _ => [Network(10_240, EvidenceMethod.Ais)],
    };

    private static (string, Func<int, string>) Clusters(int rows) => (
        $"Six clusters of {rows} rows: dimensions",
        seed => string.Concat(Mfa.Train(VariationalData.Clusters(rows, seed)).Model.Dimensions.OrderDescending()));

    private static (string, Func<int, string>) States(int steps, bool keeps) => (
        $"Six states, {steps} steps: in use of ten{(keeps ? ", none removed" : "")}",
        seed => $"{Train(VariationalData.SixStates(steps, seed), new() { States = 10, KeepStates = keeps }).StatesInUse}");

    private static (string, Func<int, string>) Network(int rows, EvidenceMethod method) => (
        $"Network, {rows:N0} rows: rank of the truth among 136, by {method}",
        seed => $"{RankOfTruth(Dag.Train(VariationalData.Network(rows, seed), Sampling with { RankBy = method }).Model)}");

    private static int RankOfTruth(Dag best) =>
        1 + best.Ranking.TakeWhile(ranked => !VariationalData.IsTrueNetwork(ranked.Structure)).Count();

    private static Lds Train(double[][] steps, LdsOptions options) => Lds.Train(SequenceData.FromValues([steps]), options).Model;

    private static string Driven(int seed)
    {
        Lds system = Train(VariationalData.Driven(100, seed), new() { States = 4, Inputs = ["5", "6", "7"] });
        IEnumerable<int> effective =
            Enumerable.Range(1, 3).Where(input => system.Table("significance").Any(row => Math.Abs(row[input - 1]) > 3));
        return $"{system.StatesInUse} ({string.Join(' ', effective)})";
    }

    public static (T Result, double Seconds) Timed<T>(Func<T> work)
    {
        long started = Stopwatch.GetTimestamp();
        return (work(), Stopwatch.GetElapsedTime(started).TotalSeconds);
    }
}
