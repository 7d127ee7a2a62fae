using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal abstract class TrainMarkov : TrainChainCommand
{
    private readonly Option<int?> states;
    private readonly Option<int?> maxStates;
    private readonly Option<string?> initial;
    private readonly Option<FrozenTables?> frozen;

    protected TrainMarkov(Terminal terminal, string kind, string description, params string[] examples)
        : base(terminal, kind, description, examples)
    {
        states = Flag<int?>("--states", "N", "Hidden states; by default the best number by BIC.");
        maxStates = Flag<int?>("--max-states", "N", "The most that BIC may choose; 16 by default.");
        initial = Flag<string?>("--init", "MODEL", "A model or JSON tables to start from; zeros stay zero.");
        frozen = Flag<FrozenTables?>("--freeze", "start|transition|emission|duration", "Tables of --init to keep, with commas.");
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(initial)];

    protected TOptions WithStates<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : MarkovOptions => options with
        {
            States = parsed.GetValue(states),
            MaxStates = parsed.GetValue(maxStates),
            Initial = parsed.GetValue(initial) is { } path ? Model.Load<MarkovModel>(path) : null,
            Frozen = parsed.GetValue(frozen) ?? FrozenTables.None,
        };
}

internal sealed class TrainHmm : TrainMarkov
{
    private readonly Option<bool> endWord;
    private readonly Option<string?> dictionary;
    private readonly Option<string?> dictionaryColumn;
    private readonly Option<int?> anneal;
    private readonly BayesianFlags bayesian;

    public TrainHmm(Terminal terminal)
        : base(
            terminal,
            Hmm.KindName,
            "A hidden Markov model of symbols, counts or measurements.",
            "sensors.csv --sequence-column run --columns x,y,z",
            "counts.csv --emission poisson --states 3",
            "train.conllu --label-column upos --method map",
            "sentences.txt --states 45 --method cvi")
    {
        BindEmissionFlags("em|map|vb|gibbs|cvi|cvi-1|cvi-3|scvi|svi", "EM by default; all after map are Bayesian.");
        endWord = Flag<bool>("--end-word", null, "Also learn where sequences of symbols end.");
        dictionary = Flag<string?>("--dictionary", "FILE", "Lines of a word and its possible tags, or CoNLL-U.");
        dictionaryColumn = Flag<string?>("--dictionary-column", "NAME", "The tags of a CoNLL-U dictionary; upos by default.");
        bayesian = new BayesianFlags(this);
        anneal = Flag<int?>("--anneal", "N", "Cool the Gibbs sampler over this many sweeps.");
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(dictionary)];

    protected override ChainOptions OwnOptions(ParseResult parsed)
    {
        (string? path, string? column) = (parsed.GetValue(dictionary), parsed.GetValue(dictionaryColumn));
        TrainingOptions.Require(column is null || path is not null, "dictionary-column", column, "--dictionary with it");
        var options = new HmmOptions
        {
            EndWord = parsed.GetValue(endWord),
            Dictionary = path is null ? null : TagLexicon.Read(path, column),
            EmissionPrior = parsed.GetValue(bayesian.EmissionPrior),
            BatchSize = parsed.GetValue(bayesian.BatchSize),
            BlockLength = parsed.GetValue(bayesian.BlockLength),
            Buffer = parsed.GetValue(bayesian.Buffer),
            Decay = parsed.GetValue(bayesian.Decay),
            Anneal = parsed.GetValue(anneal),
        };
        return WithStates(options, parsed);
    }

    protected override TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(Hmm.Train(data, (HmmOptions)options, progress, cancellation));
}

internal sealed class TrainHsmm : TrainMarkov
{
    private readonly Option<int?> maxDuration;

    public TrainHsmm(Terminal terminal)
        : base(terminal, Hsmm.KindName, "A semi-Markov model, whose states stay for a Poisson time.", "sensors.csv --states 5")
    {
        BindEmissionFlags();
        maxDuration = Flag<int?>("--max-duration", "N", "The longest stay; 60 by default.");
    }

    protected override ChainOptions OwnOptions(ParseResult parsed) =>
        WithStates(new HsmmOptions { MaxDuration = parsed.GetValue(maxDuration) }, parsed);

    protected override TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(Hsmm.Train(data, (HsmmOptions)options, progress, cancellation));
}

internal sealed class TrainHhmm : TrainChainCommand
{
    private readonly Option<string> topology;

    public TrainHhmm(Terminal terminal)
        : base(
            terminal, Hhmm.KindName, "A hierarchical HMM, whose parents may share children.", "paths.txt --topology states.json")
    {
        topology = Flag<string>("--topology", "FILE", "JSON that lists each parent's children.", required: true);
        BindEmissionFlags();
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) => [.. base.Inputs(parsed), parsed.GetValue(topology)];

    protected override ChainOptions OwnOptions(ParseResult parsed) => new HhmmOptions();

    protected override TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(Hhmm.Train(data, Topology.Read(parsed.GetRequiredValue(topology)), (HhmmOptions)options, progress, cancellation));
}

internal sealed class TrainDenseHmm : TrainChainCommand
{
    private readonly Option<int?> states;
    private readonly Option<int?> dim;

    public TrainDenseHmm(Terminal terminal)
        : base(
            terminal,
            DenseHmm.KindName,
            "An HMM of symbols whose tables come from embeddings.",
            "book.txt --format characters --states 10 --dim 4 --method cooccurrence")
    {
        states = Flag<int?>("--states", "N", "Hidden states; 10 by default.");
        dim = Flag<int?>("--dim", "N", "The length of the embeddings.");
        Bind<TrainingMethod?>(
            "--method", "em|cooccurrence", "Fit the sequences, or their pairs.", (o, value) => o with { Method = value });
    }

    protected override ChainOptions OwnOptions(ParseResult parsed) =>
        new DenseHmmOptions { States = parsed.GetValue(states), Dim = parsed.GetValue(dim), Emission = EmissionKind.Categorical };

    protected override TrainingResult<Model> Train(
        ParseResult parsed,
        SequenceData data,
        ChainOptions options,
        IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(DenseHmm.Train(data, (DenseHmmOptions)options, progress, cancellation));
}
