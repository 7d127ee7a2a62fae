using System.Diagnostics;
using System.Text.Json;

namespace Marginalia.Benchmarks;

/// <summary>One run of a program that prints JSON as its last line.</summary>
internal sealed record Measured(JsonElement Json, double Seconds, double PeakBytes)
{
    public static readonly string ToolPath =
        Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "Marginalia.Cli.exe" : "Marginalia.Cli");

    public double this[string key] => Json.GetProperty(key).GetDouble();

    public static Measured Tool(params string[] arguments) => Run(ToolPath, [.. arguments, "--json"]);

    public static Measured Run(string program, string[] arguments)
    {
        var clock = Stopwatch.StartNew();
        using Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        long peak = 0;
        while (!process.WaitForExit(100))
        {
            peak = Math.Max(peak, PeakMemory(process.Id));
        }

        double seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 0
            ? new Measured(JsonElement.Parse(output.Result.TrimEnd().Split('\n')[^1]), seconds, peak)
            : throw new InvalidOperationException($"{program} failed with status {process.ExitCode}: {error.Result}");
    }

    // The high-water marks of a process and its descendants, since a peer may be started by a script.
    private static long PeakMemory(int id)
    {
        try
        {
            using var process = Process.GetProcessById(id);
            string[] children = OperatingSystem.IsLinux()
                ? File.ReadAllText($"/proc/{id}/task/{id}/children").Split(' ', StringSplitOptions.RemoveEmptyEntries)
                : [];
            return process.PeakWorkingSet64 + children.Select(int.Parse).Sum(PeakMemory);
        }
        catch (Exception error) when (error is IOException or ArgumentException or InvalidOperationException)
        {
            // It has just ended.
            return 0;
        }
    }
}
