using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Commands;

internal sealed class SampleCommand : QueryCommand
{
    private const int DefaultCount = 10;
    private const string Blank = "_";
    private readonly Option<int?> count;
    private readonly Option<long?> seed;
    private readonly Option<int?> maxLength;
    private readonly Option<string?> template;
    private readonly Option<string[]> containing;

    public SampleCommand(Terminal terminal)
        : base(
            terminal,
            "sample",
            "Draw new sentences, one a line; or sequences of numbers, as CSV.",
            "sample lm.safetensors --count 5 --seed 7",
            "sample lm.safetensors --template \"the _ said _ _\"",
            "sample lm.safetensors --contains bank --contains loss")
    {
        count = Flag<int?>("--count", "N", $"How many; {DefaultCount} by default.");
        seed = Flag<long?>("--seed", "N", "Fixes the draws; 1 by default.");
        maxLength = Flag<int?>("--max-length", "N", "Draw again past this many words; the length, if there is no end word.");
        template = Flag<string?>("--template", "TEXT", $"For a chain: a sentence with {Blank} for each word to fill in.");
        containing = Flag<string[]>("--contains", "WORD", "For a chain: a word that must occur. May be repeated.");
        AddFamilyFlags();
    }

    protected override Report Run(ParseResult parsed)
    {
        (Model loaded, Answers? family) = Load(parsed);
        var options = new SampleOptions { Seed = parsed.GetValue(seed) ?? 1, MaxLength = parsed.GetValue(maxLength) };
        int wanted = parsed.GetValue(count) ?? DefaultCount;
        if (family is not null)
        {
            return family.Sample(loaded, parsed, wanted, options);
        }

        bool byCharacter = loaded.KnownWords?.ByCharacter == true;
        var report = new Report();
        IEnumerable<IEnumerable<string?>> sentences;
        if (parsed.GetValue(template) is not null || parsed.GetValue(containing) is [_, ..])
        {
            ChainModel chain = DataFlags.ChainOf(loaded, "A constraint");
            var constraint = new Constraint
            {
                Template = parsed.GetValue(template) is { } text ? Split(text, byCharacter) : null,
                Containing = parsed.GetValue(containing) ?? [],
                MaxLength = options.MaxLength,
            };
            sentences = chain.Generate(constraint, wanted, options.Seed);
            report.AddNumber("log_probability", chain.LogProbability(constraint), "0.0000");
        }
        else if (loaded is ChainModel chain)
        {
            SequenceData drawn = chain.Sample(wanted, options);
            if (chain.Vocabulary.Count == 0)
            {
                return AsTable(drawn);
            }

            sentences = Enumerable.Range(0, drawn.Count).Select(drawn.Symbols);
        }
        else
        {
            sentences = ((TextModel)loaded).Sample(wanted, options);
        }

        report.AddRows("sentences", sentences.Select(words => string.Join(byCharacter ? "" : " ", words)), sentence => sentence);
        return report;
    }

    private static string?[] Split(string text, bool byCharacter)
    {
        var builder = new CorpusBuilder(source: null);
        CorpusReader.AddLine(builder, text, byCharacter);
        builder.EndSentence(1);
        return [.. builder.Build()[0].Select(word => word == Blank ? null : word)];
    }

    public static Report AsTable(SequenceData drawn)
    {
        IEnumerable<int> items = Enumerable.Range(0, drawn.Count);
        IEnumerable<string> names = drawn.Columns.Count > 0
            ? drawn.Columns
            : Enumerable.Range(1, drawn.Numbers.Columns).Select(column => $"x{column}");
        IEnumerable<double?[][]> values = items.Select(item =>
            Array.ConvertAll(
                drawn.Values(item), row => Array.ConvertAll(row, value => double.IsFinite(value) ? value : (double?)null)));
        var report = new Report();
        report.AddRows("sequences", values, _ => "");
        report.AddRows("states", items.Select(drawn.Labels), _ => "");
        report.ShowInstead(values
            .SelectMany((steps, item) =>
                steps.Zip(drawn.Labels(item), (row, state) => $"{item},{TableCells.Quote(state!)},{string.Join(',', row)}"))
            .Prepend($"sequence,state,{string.Join(',', names.Select(TableCells.Quote))}"));
        return report;
    }
}
