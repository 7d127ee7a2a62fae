using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

internal sealed class EvalCommand : QueryCommand
{
    private readonly Argument<string> gold;
    private readonly DataFlags reading;
    private readonly Option<int?> maxLength;

    public EvalCommand(Terminal terminal)
        : base(
            terminal,
            "eval",
            "Compare a grammar's trees with gold trees, or a chain's states with gold labels.",
            "eval grammar.safetensors gold.mrg",
            "eval tagger.safetensors gold.conllu --label-column xpos --json")
    {
        gold = Positional("GOLD", "Penn brackets, or labelled sequences; gzipped or not; - for standard input.");
        reading = new DataFlags(this);
        maxLength = MaxLengthFlag();
        AddFamilyFlags();
    }

    protected override Report Run(ParseResult parsed)
    {
        (Model loaded, Answers? family) = Load(parsed);
        var options = new QueryOptions { MaxLength = parsed.GetValue(maxLength) };
        if (family is not null)
        {
            return family.Evaluate(loaded, new Question(parsed, parsed.GetRequiredValue(gold), reading.Read(parsed), options));
        }

        if (loaded is not IParser parser)
        {
            ChainModel chain = DataFlags.ChainOf(loaded, "eval");
            SequenceData labelled =
                chain.ReadData(parsed.GetRequiredValue(gold), reading.Read(parsed) with { WantsLabels = true });
            return Describe(chain.Evaluate(labelled, options));
        }

        if (reading.NeedsChain(parsed) || reading.Read(parsed).Format is not (DataFormat.Auto or DataFormat.Brackets))
        {
            throw new InputException(
                "Only brackets have gold trees. Give Penn brackets, and leave out the flags for other formats.");
        }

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

    public static Report Describe(LabelScore score)
    {
        var report = new Report();
        report.AddNumber("accuracy", score.Accuracy, "0.0", "percent; states named as their labels");
        report.AddNumber("many_to_one", score.ManyToOne, "0.0", "each state as its commonest label");
        report.AddNumber("one_to_one", score.OneToOne, "0.0", "paired off greedily");
        report.AddNumber("v_measure", score.VMeasure, "0.0");
        report.AddNumber("variation_of_information", score.VariationOfInformation, "0.000", "bits; lower is better");
        report.Add("tokens", score.Tokens, "labelled steps");
        return report;
    }
}
