using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class EvalCommand : ToolCommand
{
    private readonly Argument<string> model;
    private readonly Argument<string> gold;
    private readonly Option<CorpusFormat?> format;
    private readonly Option<int?> maxLength;

    public EvalCommand(Terminal terminal)
        : base(
            terminal,
            "eval",
            "Compare a grammar's trees with gold trees, beside left- and right-branching baselines.",
            "eval grammar.safetensors gold.mrg",
            "eval grammar.safetensors gold.mrg --max-length 10 --json")
    {
        model = ModelArgument();
        gold = Positional("GOLD", "Penn brackets; gzipped or not; - for standard input.");
        format = FormatFlag();
        maxLength = MaxLengthFlag();
    }

    protected override Report Run(ParseResult parsed)
    {
        Model loaded = Model.Load(parsed.GetRequiredValue(model));
        if (loaded is not IParser parser)
        {
            throw loaded.File.Error($"A {loaded.Kind} makes no trees to compare. Use 'marginalia score' for its perplexity.");
        }

        if (parsed.GetValue(format) == CorpusFormat.Text)
        {
            throw new InputException("Plain text has no gold trees. Give Penn brackets, and leave out --format.");
        }

        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        BracketScore score = parser.Evaluate(Treebank.Read(parsed.GetRequiredValue(gold)), options);
        var report = new Report();
        report.AddNumber("sentence_f1", score.F1.Sentence, "0.0", "percent; unlabelled, without punctuation");
        report.AddNumber("corpus_f1", score.F1.Corpus, "0.0");
        report.AddNumber("left_branching_f1", score.LeftBranching.Sentence, "0.0", "sentence F1 of the baseline");
        report.AddNumber("right_branching_f1", score.RightBranching.Sentence, "0.0", "sentence F1 of the baseline");
        report.Add("items", score.Items, "sentences scored");
        report.Add("skipped", score.Skipped, "under two words, or over --max-length");
        return report;
    }
}
