using System.CommandLine;
using Marginalia.Benchmarks.Kernels;
using Marginalia.Numerics;

namespace Marginalia.Benchmarks.Commands;

/// <summary>One EM iteration of an ordinary HMM on random data, beside pomegranate and the multiply-add peak.</summary>
internal static class ChainsCommand
{
    private const int Symbols = 50;
    private const int ShortLength = 25;

    public static Command Create()
    {
        var python = new Option<string>("--python")
        {
            Description = "A Python with pomegranate.",
            DefaultValueFactory = _ =>
            "/usr/bin/python3"
        };
        var states =
            new Option<int[]>("--states") { AllowMultipleArgumentsPerToken = true, DefaultValueFactory = _ => [4, 16, 64, 512] };
        var command = new Command("chains", "Baum-Welch beside pomegranate.") { python, states };
        command.SetAction(parsed =>
        {
            // A vector holds half as many doubles as floats.
            double peak = MultiplyAddPeak.Measure(Environment.ProcessorCount) / 2;
            Console.WriteLine($"Multiply-add peak in double precision: {peak / 1e9:0} GFLOP/s\n");
            Console.WriteLine(
                "| Emissions | States | Data | Steps/s | pomegranate | Ratio | Of peak |\n|---|---|---|---|---|---|---|");
            foreach ((bool isGaussian, int size, bool isLong) in
                from isGaussian in (bool[])[false, true]
                from size in parsed.GetRequiredValue(states)
                from isLong in (bool[])[false, true]
                select (isGaussian, size, isLong))
            {
                Compare(isGaussian, size, isLong, parsed.GetRequiredValue(python), peak);
            }
        });
        return command;
    }

    private static void Compare(bool isGaussian, int states, bool isLong, string python, double peak)
    {
        // Both sides' time is linear in the steps, so the slow cases get fewer of them.
        int steps = isLong ? (states <= 64 ? 10_000_000 : 200_000) : (states <= 64 ? 1_000_000 : 100_000);
        int peerSteps = Math.Clamp(20_000_000 / (states * states), 250, 200_000);
        string family = isGaussian ? "gaussian" : "categorical";
        var options = new HmmOptions
        {
            States = states,
            Emission = isGaussian ? EmissionKind.DiagonalGaussian : EmissionKind.Categorical,
            Restarts = 1,
            Tolerance = 0,
            Steps = steps > 1_000_000 ? 1 : 3,
        };
        double ours = Hmm.Train(RandomData(isGaussian, steps, isLong ? steps : ShortLength), options).Summary.TokensPerSecond;
        int length = isLong ? peerSteps : ShortLength;
        string script = Path.Combine(AppContext.BaseDirectory, "pomegranate_peer.py");
        string[] arguments = [script, family, $"{states}", $"{peerSteps / length}", $"{length}", $"{Environment.ProcessorCount}"];
        double theirs = Measured.Run(python, arguments)["tokens_per_second"];
        string data = isLong ? $"1 × {steps:N0}" : $"{steps / ShortLength:N0} × {ShortLength}";
        Console.WriteLine(
            $"| {family} | {states} | {data} | {ours:N0} | {theirs:N0} "
            + $"| {ours / theirs:0.0}× | {6.0 * states * states * ours / peak:0%} |");
    }

    private static SequenceData RandomData(bool isGaussian, int steps, int length)
    {
        var random = new RandomStream(1);
        string[] symbols = [.. Enumerable.Range(0, Symbols).Select(symbol => $"{symbol}")];
        return isGaussian
            ? new SequenceData(
                null,
                Matrix.Of(steps, 1, (_, _) => random.NextNormal()),
                SequenceData.OffsetsOf(Enumerable.Repeat(length, steps / length)))
            : Corpus.FromWords(Enumerable.Range(0, steps / length)
                .Select(_ => Enumerable.Range(0, length).Select(_ => symbols[random.Next(Symbols)])));
    }
}
