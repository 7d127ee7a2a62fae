using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

/// <summary><c>train KIND</c> for a dependency model: the flags that all such kinds share.</summary>
internal abstract class TrainDependencyCommand<TOptions> : TrainCommand<TOptions>
    where TOptions : DependencyOptions, new()
{
    private readonly Option<string?> init;
    private readonly Option<string?> initTrees;

    protected TrainDependencyCommand(Terminal terminal, string kind, string description, string example)
        : base(
            terminal,
            kind,
            description,
            "Tagged sentences in CoNLL-U, whose heads are not read; gzipped or not; - for standard input.",
            $"train {kind} train.conllu --out model.safetensors",
            $"train {kind} train.conllu {example} --out model.safetensors")
    {
        Bind<int?>("--max-length", "N", "Do not train on sentences with more words; 15 by default.", (o, value) =>
            o with { MaxLength = value ?? o.MaxLength });
        Bind<string?>("--label-column", "upos|xpos", "The column of tags; upos by default.", (o, value) =>
            o with { LabelColumn = value ?? o.LabelColumn });
        Bind<FunctionWords?>("--function-words", "leaves|free", "By default they take no children.", (o, value) =>
            o with { FunctionWordsAreLeaves = value != FunctionWords.Free });
        init = Flag<string?>("--init", "MODEL", "Start from this model's parses.");
        initTrees = Flag<string?>("--init-trees", "FILE", "Start from the heads in this parsed copy of DATA.");
    }

    private enum FunctionWords
    {
        Leaves,
        Free,
    }

    protected abstract TrainingResult<Model> Train(
        DependencyCorpus corpus, TOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation);

    protected override IEnumerable<string?> Inputs(ParseResult parsed) =>
        [.. base.Inputs(parsed), parsed.GetValue(init), parsed.GetValue(initTrees)];

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        DependencyCorpus corpus = DependencyCorpus.Read(parsed.GetRequiredValue(DataPath));
        TOptions options = WithFlags(new TOptions(), parsed) with
        {
            Validation = parsed.GetValue(ValidPath) is { } valid ? DependencyCorpus.Read(valid) : null,
            Initial = parsed.GetValue(init) is { } model ? Model.Load<DependencyModel>(model) : null,
            InitialTrees = parsed.GetValue(initTrees) is { } trees ? DependencyCorpus.Read(trees) : null,
        };
        return TrainAndReport(parsed, corpus.Sentences.Count, (progress, stop) => Train(corpus, options, progress, stop));
    }
}

internal sealed class TrainDmv : TrainDependencyCommand<DmvOptions>
{
    public TrainDmv(Terminal terminal)
        : base(terminal, Dmv.KindName, "Dependencies learnt from tags alone: the dependency model with valence.", "--method cvi")
    {
        Bind<TrainingMethod?>("--method", "em|vb|cvi", "EM by default; variational Bayes; or collapsed.", (o, value) =>
            o with { Method = value ?? o.Method });
        Bind<double?>(
            "--prior", "X", "For vb and cvi: the Dirichlet's parameter; 1 by default.", (o, value) => o with { Prior = value });
    }

    protected override TrainingResult<Model> Train(
        DependencyCorpus corpus, DmvOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(Dmv.Train(corpus, options, progress, cancellation));
}

internal sealed class TrainNeuralDmv : TrainDependencyCommand<NeuralDmvOptions>
{
    public TrainNeuralDmv(Terminal terminal)
        : base(
            terminal,
            NeuralDmv.KindName,
            "Dependencies learnt by a network, with siblings, grandparents or words.",
            "--tokens agreement --vectors words.vec --init dmv.safetensors")
    {
        Bind<DependencyOrder?>("--order", "first|sibling|grandparent", "The context of a rule; sibling by default.", (o, value) =>
            o with { Order = value ?? o.Order });
        Bind<DependencyTokens?>("--tokens", "tags|words|agreement", "What is generated; tags by default.", (o, value) =>
            o with { Tokens = value ?? o.Tokens });
        Bind<TrainingMethod?>("--method", "gradient|em", "The direct gradient by default.", (o, value) =>
            o with { Method = value ?? o.Method });
        Bind<Network?>("--network", "default|paper", "paper: the paper's sizes and harmonic start.", (o, value) =>
            o with { Network = value ?? o.Network });
        Bind<int?>("--dim", "N", "The size of embeddings and layers.", (o, value) => o with { Dim = value });
        Bind<int?>("--rank", "N", "The rank of the form that scores children.", (o, value) => o with { Rank = value });
        Bind<int?>("--batch-size", "N", "The sentences in a batch.", (o, value) => o with { BatchSize = value });
        Bind<double?>("--learning-rate", "X", "The learning rate.", (o, value) => o with { LearningRate = value });
        Bind<double?>("--dropout", "X", "With words: the chance of dropping an embedding's entry.", (o, value) =>
            o with { Dropout = value });
        Bind<int?>("--min-count", "N", "With words: rarer ones are their tags.", (o, value) => o with { MinCount = value });
        Bind<string?>(
            "--vectors", "FILE.vec", "With words: their first embeddings.", (o, value) => o with { WordVectors = value });
    }

    protected override IEnumerable<string?> Inputs(ParseResult parsed) =>
        [.. base.Inputs(parsed), parsed.GetValue<string?>("--vectors")];

    protected override TrainingResult<Model> Train(
        DependencyCorpus corpus, NeuralDmvOptions options, IProgress<TrainingProgress> progress,
        CancellationToken cancellation) =>
        Widen(NeuralDmv.Train(corpus, options, progress, cancellation));
}

internal sealed class TrainTsgDmv : TrainDependencyCommand<TsgDmvOptions>
{
    public TrainTsgDmv(Terminal terminal)
        : base(
            terminal,
            TsgDmv.KindName,
            "Dependencies learnt as fragments of several arcs, by sampling.",
            "--epochs 1000 --grow-every 180")
    {
        Bind<int?>("--grow-every", "N", "Sweeps before each length over ten words joins; 15 by default.", (o, value) =>
            o with { GrowEvery = value ?? o.GrowEvery });
        Bind<bool>("--dirichlet", null, "Fix the discounts at zero.", (o, value) => o with { Dirichlet = value });
    }

    protected override TrainingResult<Model> Train(
        DependencyCorpus corpus, TsgDmvOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(TsgDmv.Train(corpus, options, progress, cancellation));
}
