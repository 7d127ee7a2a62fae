using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class DecodeCommand : ToolCommand
{
    private const double SmallestShown = 0.001;
    private readonly Argument<string> model;
    private readonly Argument<string> data;
    private readonly Option<Variables?> over;
    private readonly Option<bool> marginals;
    private readonly Option<CorpusFormat?> format;
    private readonly Option<int?> maxLength;

    public DecodeCommand(Terminal terminal)
        : base(
            terminal,
            "decode",
            "Print each sentence's tree or hidden states, a line for each line.",
            "decode grammar.safetensors sentences.txt",
            "decode grammar.safetensors sentences.txt --marginals",
            "decode lm.safetensors - --over ranks")
    {
        model = ModelArgument();
        data = DataArgument();
        over = Flag<Variables?>("--over", "states|ranks", "For an HMM: what to decode at each word; states by default.");
        marginals = Flag<bool>("--marginals", null, "For a grammar: print span probabilities, as START-END:P.");
        format = FormatFlag();
        maxLength = MaxLengthFlag();
    }

    private enum Variables
    {
        States,
        Ranks,
    }

    protected override Report Run(ParseResult parsed)
    {
        Model decoder = Model.Load(parsed.GetRequiredValue(model));
        Corpus corpus = Corpus.Read(parsed.GetRequiredValue(data), parsed.GetValue(format) ?? default);
        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        var report = new Report();
        switch (decoder, parsed.GetValue(over), parsed.GetValue(marginals))
        {
            case (IParser parser, null, false):
                IReadOnlyList<Tree?> trees = parser.ParseAll(corpus, options);
                report.AddRows("trees", trees, tree => $"{tree}", (json, tree) => json.WriteStringValue(tree?.ToString()));
                break;
            case (IParser parser, null, true):
                report.AddRows("marginals", parser.SpanMarginals(corpus, options).Select(LikelySpans), Show, WriteSpans);
                break;
            case (IStateDecoder chain, var hidden, false):
                HiddenVariable variable = hidden == Variables.Ranks ? HiddenVariable.Rank : HiddenVariable.State;
                IReadOnlyList<int[]> values = chain.Decode(corpus, variable, options);
                report.AddRows(hidden == Variables.Ranks ? "ranks" : "states", values, row => string.Join(' ', row), WriteStates);
                break;
            default:
                string flag = decoder is IParser ? over.Name : marginals.Name;
                throw new InputException($"{flag} does not apply to a {decoder.Kind}. Leave it out.");
        }

        return report;
    }

    private static IEnumerable<(int Start, int End, double Probability)> LikelySpans(double[,]? table) =>
        from start in Enumerable.Range(0, table?.GetLength(0) ?? 0)
        from end in Enumerable.Range(start + 2, table!.GetLength(0) - start - 1)
        where table![start, end] >= SmallestShown
        select (start, end, table![start, end]);

    private static string Show(IEnumerable<(int Start, int End, double Probability)> spans) =>
        string.Join(' ', spans.Select(span => $"{span.Start}-{span.End}:{span.Probability:0.0000}"));

    private static void WriteSpans(Utf8JsonWriter json, IEnumerable<(int Start, int End, double Probability)> spans)
    {
        json.WriteStartArray();
        foreach ((int start, int end, double probability) in spans)
        {
            json.WriteStartObject();
            json.WriteNumber("start", start);
            json.WriteNumber("end", end);
            json.WriteNumber("probability", (float)probability);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteStates(Utf8JsonWriter json, int[] states)
    {
        json.WriteStartArray();
        Array.ForEach(states, json.WriteNumberValue);
        json.WriteEndArray();
    }
}
