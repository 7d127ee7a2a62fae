namespace Marginalia.Cli.Commands;

internal sealed class SampleCommand() : QueryCommand(
    Verb.Sample,
    "Draw new sentences, one a line; or sequences of numbers, as CSV.",
    [Count, Seed],
    "sample lm.safetensors --count 5 --seed 7",
    "sample lm.safetensors --template \"the _ said _ _\"",
    "sample lm.safetensors --contains bank --contains loss",
    "sample lm.safetensors --pattern \"the .* loss\" --excludes \"the company\" --min-length 5")
{
    private const int DefaultCount = 10;
    private static readonly Flag<int?> Count = Flag.Count("--count", $"How many; {DefaultCount} by default.");

    protected override Report Run(Call call)
    {
        (Model model, Answers answers) = Load(call);
        var options = new SampleOptions { Seed = call.Get(Seed) ?? 1, MaxLength = call.Get(MaxLength) };
        return answers.Sample(model, call, call.Get(Count) ?? DefaultCount, options);
    }
}
