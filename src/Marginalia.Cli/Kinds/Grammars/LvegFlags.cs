using System.CommandLine;
using Marginalia.Cli.Output;
using Marginalia.Data;

namespace Marginalia.Cli.Treebanks;

/// <summary><c>train lveg</c>: a parser from brackets, or a tagger from tagged words.</summary>
internal sealed class TrainLveg : TrainTreebankCommand
{
    private readonly Option<RuleWeights?> weights;
    private readonly Option<TrainingMethod?> method;
    private readonly Option<int?> components;
    private readonly Option<int?> dim;
    private readonly Option<int?> states;
    private readonly Option<int?> batchSize;
    private readonly Option<double?> rate;
    private readonly Option<DataFormat?> format;
    private readonly Option<string?> labelColumn;
    private readonly Option<string?> labels;

    public TrainLveg(Terminal terminal)
        : base(
            terminal,
            Lveg.KindName,
            "A parser or a tagger whose symbols have hidden vectors, weighed by mixtures of Gaussians.",
            "Penn brackets for a parser; CoNLL-U, or text with --labels, for a tagger; gzipped or not.",
            "train lveg train.mrg --out parser.safetensors",
            "train lveg train.conllu --valid dev.conllu --weights diagonal --out tagger.safetensors")
    {
        weights = Flag<RuleWeights?>("--weights", "spherical|diagonal|discrete", "Spherical Gaussians by default.");
        method = Flag<TrainingMethod?>("--method", "gradient|em", "em trains discrete weights generatively.");
        components = Flag<int?>("--components", "N", "Gaussians for each rule; 4 by default.");
        dim = Flag<int?>("--dim", "N", "The length of a symbol's vector; 3 by default.");
        states = Flag<int?>("--states", "N", "For discrete weights: the states of a symbol; 4 by default.");
        batchSize = Flag<int?>("--batch-size", "N", "Sentences in a step; 32 by default.");
        rate = Flag<double?>("--learning-rate", "X", "Adam's first learning rate.");
        format = Flag<DataFormat?>("--format", "auto|brackets|conllu|text", "By default it comes from the file.");
        labelColumn = Flag<string?>("--label-column", "NAME", "In CoNLL-U, upos by default, or xpos.");
        labels = Flag<string?>("--labels", "FILE", "For text: a tag for each word.");
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(labels)];

    protected override TrainingResult<Model> Train(
        ParseResult parsed, Treebank trees, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(Lveg.Train(trees, Complete(OwnOptions(parsed), parsed), progress, cancellation));

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(DataPath);
        var reading = new ReadOptions
        {
            Format = parsed.GetValue(format) ?? default,
            LabelColumn = parsed.GetValue(labelColumn),
            LabelsPath = parsed.GetValue(labels),
            WantsLabels = true,
            Symbols = true,
        };

        // Standard input cannot be looked at and then read again, so there the flags alone decide.
        bool mayLook = reading.Format == DataFormat.Auto && path != InputFile.StandardInput;
        bool isTagger = reading is not { Format: DataFormat.Auto or DataFormat.Brackets, LabelColumn: null, LabelsPath: null }
            || (mayLook && LineReader.Read(path, ConlluReader.Recognises));
        if (!isTagger)
        {
            return TrainOn(
                parsed, LineReader.Read(path, lines => Treebank.Read(lines, "For a tagger, give --format conllu or --labels.")));
        }

        SequenceData tagged = SequenceData.Read(path, reading);
        LvegOptions options = WithFlags(OwnOptions(parsed), parsed) with
        {
            LabelColumn = reading.LabelsPath is null ? reading.LabelColumn : null,
            TaggedValidation = parsed.GetValue(ValidPath) is { } valid
                ? SequenceData.Read(valid, reading with { LabelsPath = null })
                : null,
        };
        int sentences = Enumerable.Range(0, tagged.Count).Count(item => tagged.Length(item) > 0);
        return TrainAndReport(
            parsed, sentences, (progress, cancellation) => Widen(LvegTagger.Train(tagged, options, progress, cancellation)));
    }

    private LvegOptions OwnOptions(ParseResult parsed) => new()
    {
        Weights = parsed.GetValue(weights),
        Method = parsed.GetValue(method),
        Components = parsed.GetValue(components),
        Dim = parsed.GetValue(dim),
        States = parsed.GetValue(states),
        BatchSize = parsed.GetValue(batchSize),
        LearningRate = parsed.GetValue(rate),
    };
}
