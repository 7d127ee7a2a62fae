using System.Diagnostics;
using System.Text.Json;
using Marginalia.Cli;
using Marginalia.Cli.Output;

namespace Marginalia.Tests.Cli;

/// <summary>What one run of the tool printed and returned.</summary>
internal sealed record ToolRun(int Status, string Output, string Error)
{
    public string[] Lines => Output.ReplaceLineEndings("\n").Split('\n')[..^1];

    /// <summary>The lines on standard error, after those with which train says what it has read.</summary>
    public string[] Messages => [.. Error.TrimEnd().Split('\n').SkipWhile(IsAboutReading)];

    public static bool IsAboutReading(string line) => line is ['R', 'e', 'a', 'd', ' ', ..] or [' ', ' ', >= 'A' and <= 'Z', ..];

    public static ToolRun Of(params string[] arguments) => Fed("", arguments);

    /// <summary>Runs a command that takes requests, with these.</summary>
    public static ToolRun Fed(string requests, params string[] arguments)
    {
        using var output = new StringWriter();
        using var error = new StringWriter();
        using var terminal = new Terminal(output, error, isLive: false) { Input = new StringReader(requests) };
        return new ToolRun(Tool.Run(arguments, terminal), output.ToString(), error.ToString());
    }

    /// <summary>Runs a command that must succeed, with --json.</summary>
    public static JsonElement Json(params string[] arguments)
    {
        ToolRun run = Of([.. arguments, "--json"]);
        Assert.True(run.Status == 0, run.Error);
        return JsonElement.Parse(run.Output);
    }

    /// <summary>Starts the tool as a process of its own, under a German locale.</summary>
    public static Process Start(params string[] arguments)
    {
        var start = new ProcessStartInfo("dotnet", [typeof(Tool).Assembly.Location, .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["LC_ALL"] = "de_DE.UTF-8", ["LANG"] = "de_DE.UTF-8" },
        };
        return Process.Start(start)!;
    }

    public static ToolRun Finish(Process process)
    {
        process.StandardInput.Close();
        Task<string> error = process.StandardError.ReadToEndAsync();
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(2)))
        {
            process.Kill();
            Assert.Fail("The tool did not end.");
        }

        return new ToolRun(process.ExitCode, output.Result, error.Result);
    }
}
