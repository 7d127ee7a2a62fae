using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class SampleCommand : ToolCommand
{
    private const int DefaultCount = 10;
    private readonly Argument<string> model;
    private readonly Option<int?> count;
    private readonly Option<long?> seed;
    private readonly Option<int?> maxLength;

    public SampleCommand(Terminal terminal)
        : base(terminal, "sample", "Draw new sentences, one a line.", "sample lm.safetensors --count 5 --seed 7")
    {
        model = ModelArgument();
        count = Flag<int?>("--count", "N", $"How many; {DefaultCount} by default.");
        seed = Flag<long?>("--seed", "N", "Fixes the draws; 1 by default.");
        maxLength = Flag<int?>("--max-length", "N", "Draw again past this many words; the length, if there is no end word.");
    }

    protected override Report Run(ParseResult parsed)
    {
        var options = new SampleOptions { Seed = parsed.GetValue(seed) ?? 1, MaxLength = parsed.GetValue(maxLength) };
        IEnumerable<string> sentences = Model.Load<TextModel>(parsed.GetRequiredValue(model))
            .Sample(parsed.GetValue(count) ?? DefaultCount, options)
            .Select(words => string.Join(' ', words));
        var report = new Report();
        report.AddRows("sentences", sentences, sentence => sentence, (json, sentence) => json.WriteStringValue(sentence));
        return report;
    }
}
