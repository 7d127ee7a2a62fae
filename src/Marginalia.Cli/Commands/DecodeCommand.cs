using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class DecodeCommand : QueryCommand
{
    private const double SmallestShown = 0.001;
    private readonly Argument<string> data;
    private readonly Option<Variables?> over;
    private readonly Option<bool> marginals;
    private readonly DataFlags reading;
    private readonly ChainDecoding chains;
    private readonly Option<int?> maxLength;

    public DecodeCommand(Terminal terminal)
        : base(
            terminal,
            "decode",
            "Print each sentence's tree or hidden states, a line for each line.",
            "decode grammar.safetensors sentences.txt",
            "decode grammar.safetensors sentences.txt --marginals",
            "decode lm.safetensors - --over ranks",
            "decode hmm.safetensors sensors.csv --by-step --marginals",
            "decode hmm.safetensors words.txt --best 5")
    {
        data = DataArgument();
        over = Flag<Variables?>("--over", "states|ranks", "For a rank-hmm: what to decode at each word; states by default.");
        marginals = Flag<bool>("--marginals", null, "Print the probabilities of spans, or of states at each step.");
        chains = new ChainDecoding(this);
        reading = new DataFlags(this);
        maxLength = MaxLengthFlag();
        AddFamilyFlags();
    }

    private enum Variables
    {
        States,
        Ranks,
    }

    protected override Report Run(ParseResult parsed)
    {
        (Model decoder, Answers? family) = Load(parsed);
        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        if (family is not null)
        {
            return family.Decode(decoder, new Question(parsed, parsed.GetRequiredValue(data), reading.Read(parsed), options));
        }

        bool derivations = decoder is JointPcfg && chains.AsksOnlyForViterbi(parsed) && !parsed.GetValue(marginals);
        if (decoder is ChainModel || (chains.IsAsked(parsed) && !derivations) || reading.NeedsChain(parsed))
        {
            ChainModel paths = DataFlags.ChainOf(decoder, "A flag for paths, tables, labels or missing marks");
            if (parsed.GetValue(over) is { } asked && (asked == Variables.States) == (decoder is RankHmm))
            {
                throw new InputException(
                    "These flags decode a rank-hmm over ranks, and other chains over states. Leave out --over.");
            }

            SequenceData sequences = paths.ReadData(parsed.GetRequiredValue(data), reading.Read(parsed));
            return chains.Answer(
                parsed, paths, sequences, options, parsed.GetValue(marginals), decoder is RankHmm ? "ranks" : "states");
        }

        Corpus corpus = reading.ReadCorpus(parsed, parsed.GetRequiredValue(data), decoder);
        var report = new Report();
        switch (decoder, parsed.GetValue(over), parsed.GetValue(marginals))
        {
            case (IParser parser, null, false):
                IReadOnlyList<Tree?> trees = derivations
                    ? ((JointPcfg)parser).ParseViterbi(corpus, options)
                    : parser.ParseAll(corpus, options);
                report.AddRows("trees", trees, tree => $"{tree}", (json, tree) => json.WriteStringValue(tree?.ToString()));
                break;
            case (IParser parser, null, true):
                report.AddRows("marginals", parser.SpanMarginals(corpus, options).Select(LikelySpans), Show, WriteSpans);
                break;
            case (IStateDecoder chain, var hidden, false):
                HiddenVariable variable = hidden == Variables.Ranks ? HiddenVariable.Rank : HiddenVariable.State;
                IReadOnlyList<int[]> values = chain.Decode(corpus, variable, options);
                report.AddRows(hidden == Variables.Ranks ? "ranks" : "states", values, row => string.Join(' ', row));
                break;
            case (IStateDecoder chain, var hidden, true):
                variable = hidden == Variables.Ranks ? HiddenVariable.Rank : HiddenVariable.State;
                report.AddRows("marginals", chain.Posteriors(corpus, variable, options), ChainDecoding.ShowSteps);
                break;
            default:
                throw new InputException($"{over.Name} does not apply to a {decoder.Kind}. Leave it out.");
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
}
