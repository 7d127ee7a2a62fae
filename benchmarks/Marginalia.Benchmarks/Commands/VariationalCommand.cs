using System.CommandLine;
using System.Diagnostics;
using Marginalia.Benchmarks.Synthetic;

namespace Marginalia.Benchmarks.Commands;

/// <summary>The experiments of Beal (2003) on synthetic data, and held-out likelihoods on motion capture.</summary>
internal static class VariationalCommand
{
    public static Command Create()
    {
        var part = new Argument<string>("PART") { Description = "Which experiments to run.", DefaultValueFactory = _ => "targets" };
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
                    Motion(parsed.GetValue(sensors)?.FullName ?? throw new ArgumentException("mocap needs --sensors."));
                    break;
                case var name:
                    Console.WriteLine("| Data | Result for each seed | Median seconds |\n|---|---|---|");
                    foreach ((string title, Func<int, string> run) in Rows(name!))
                    {
                        (string Result, double Seconds)[] runs = [.. Enumerable.Range(1, count).Select(seed => Timed(() => run(seed)))];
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
            ((EvidenceMethod[])[EvidenceMethod.Bound, EvidenceMethod.CheesemanStutz, EvidenceMethod.Bic]).Select(method => Network(rows, method))),
        _ => [Network(10_240, EvidenceMethod.Ais)],
    };

    private static (string, Func<int, string>) Clusters(int rows) => (
        $"Six clusters of {rows} rows: dimensions",
        seed => string.Concat(Mfa.Train(VariationalData.Clusters(rows, seed)).Model.Dimensions.OrderDescending()));

    private static (string, Func<int, string>) States(int steps, bool keeps) => (
        $"Six states, {steps} steps: in use of ten{(keeps ? ", none removed" : "")}",
        seed => $"{Lds.Train(SequenceData.FromValues([VariationalData.SixStates(steps, seed)]), new() { States = 10, KeepStates = keeps }).Model.StatesInUse}");

    private static (string, Func<int, string>) Network(int rows, EvidenceMethod method) => (
        $"Network, {rows:N0} rows: rank of the truth among 136, by {method}",
        seed => $"{1 + Dag.Train(VariationalData.Network(rows, seed), new() { RankBy = method }).Model.Ranking.TakeWhile(ranked => !VariationalData.IsTrueNetwork(ranked.Structure)).Count()}");

    private static string Driven(int seed)
    {
        Lds system = Lds.Train(SequenceData.FromValues([VariationalData.Driven(100, seed)]), new() { States = 4, Inputs = ["5", "6", "7"] }).Model;
        IEnumerable<int> effective = Enumerable.Range(1, 3).Where(input => system.Table("significance").Any(row => Math.Abs(row[input - 1]) > 3));
        return $"{system.StatesInUse} ({string.Join(' ', effective)})";
    }

    /// <summary>Trains on the first four sequences, and scores the last two.</summary>
    private static void Motion(string path)
    {
        SequenceData all = SequenceData.Read(path, new() { SequenceColumn = "seq_id", IgnoredColumns = ["tstep_id"] });
        double[][][] sequences = [.. Enumerable.Range(0, all.Count).Select(all.Values)];
        (SequenceData train, SequenceData held) = (SequenceData.FromValues(sequences[..4]), SequenceData.FromValues(sequences[4..]));
        (Dataset rows, Dataset heldRows) = (Dataset.FromRows(sequences[..4].SelectMany(steps => steps)), Dataset.FromRows(sequences[4..].SelectMany(steps => steps)));
        static void Row<TModel>(string title, Func<TrainingResult<TModel>> fit, Func<TModel, (string Size, Score Score)> judge)
        {
            (TrainingResult<TModel> result, double seconds) = Timed(fit);
            (string size, Score score) = judge(result.Model);
            Console.WriteLine($"| {title} | {size} | {score.LogLikelihood / score.Tokens:0.00} | {seconds:0.0} |");
        }

        (string, Score) JudgeSystem(Lds system) => ($"{system.StatesInUse} dimensions", system.Score(held));
        (string, Score) JudgeChain(Hmm chain) => ($"{chain.States} states", chain.Score(held));
        (string, Score) JudgeFactors(Mfa mixture) =>
            ($"{mixture.Components} components of {mixture.Dimensions.Min()} to {mixture.Dimensions.Max()} dimensions", mixture.Score(heldRows));
        Console.WriteLine("| Model | Size | Held-out nats a step | Seconds |\n|---|---|---|---|");
        Row("`lds`", () => Lds.Train(train), JudgeSystem);
        Row("`lds --feedback`", () => Lds.Train(train, new() { Feedback = true }), JudgeSystem);
        Row("`lds --method map`", () => Lds.Train(train, new() { Method = TrainingMethod.Map }), JudgeSystem);
        Row("`hmm`, Gaussian, by BIC", () => Hmm.Train(train), JudgeChain);
        Row("`hmm --emission autoregressive`, by BIC", () => Hmm.Train(train, new() { Emission = EmissionKind.Autoregressive }), JudgeChain);
        Row("`mfa`", () => Mfa.Train(rows), JudgeFactors);
        Row("`mfa --method em`", () => Mfa.Train(rows, new() { Method = TrainingMethod.Em }), JudgeFactors);
    }

    private static (T Result, double Seconds) Timed<T>(Func<T> work)
    {
        long started = Stopwatch.GetTimestamp();
        return (work(), Stopwatch.GetElapsedTime(started).TotalSeconds);
    }
}
