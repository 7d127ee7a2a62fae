using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

/// <summary><c>train KIND</c> for a model of sentences: the flags that all such kinds share.</summary>
internal abstract class TrainTextCommand : TrainCommand<TextTrainingOptions>
{
    public const string DataHelp = "One sentence a line, Penn brackets or CoNLL-U; gzipped or not; - for standard input.";
    public const string Formats = "auto|text|characters|brackets|conllu";

    private readonly Option<DataFormat?> format;

    protected TrainTextCommand(Terminal terminal, string kind, string description, string sizesExample)
        : base(
            terminal,
            kind,
            $"{description} Sizes that are not given are chosen from the data and --minutes.",
            DataHelp,
            $"train {kind} train.txt --valid valid.txt --minutes 10 --out model.safetensors",
            $"train {kind} train.txt --valid valid.txt --minutes 10 --out model.safetensors --resume",
            $"train {kind} train.txt.gz --lowercase {sizesExample} --epochs 5 --out model.safetensors")
    {
        format = Flag<DataFormat?>("--format", Formats, "By default it comes from the file.");
        Bind<bool>("--lowercase", null, "Fold letter case, now and later.", (o, value) => o with { Lowercase = value });
        Bind<int?>("--vocabulary-size", "N", "Keep the commonest words.", (o, value) => o with { VocabularySize = value });
        Bind<int?>("--min-count", "N", "Rarer words become <unk>.", (o, value) => o with { MinCount = value });
        Bind<int?>("--max-length", "N", "Do not train on longer sentences.", (o, value) => o with { MaxLength = value });
        Bind<Network?>("--network", "default|paper", "paper: exactly the paper's network, with Adam.", (o, value) =>
            o with { Network = value ?? o.Network });
        Bind<int?>("--dim", "N", "The size of embeddings and layers.", (o, value) => o with { Dim = value });
        Bind<int?>("--batch-tokens", "N", "The most tokens in a batch.", (o, value) => o with { BatchTokens = value });
        Bind<int?>("--batch-size", "N", "The most sentences in a batch.", (o, value) => o with { BatchSize = value });
        Bind<double?>("--learning-rate", "X", "The peak learning rate.", (o, value) => o with { LearningRate = value });
        Bind<double?>(
            "--dropout",
            "X",
            "The chance of dropping a logit, or in a block-hmm a state.",
            (o, value) => o with { Dropout = value });
    }

    protected abstract TrainingResult<Model> Train(
        ParseResult parsed, Corpus corpus, IProgress<TrainingProgress> progress, CancellationToken cancellation);

    /// <summary>Adds the shared flags' values to a kind's own.</summary>
    protected TOptions Complete<TOptions>(TOptions options, ParseResult parsed)
        where TOptions : TextTrainingOptions => WithFlags(options, parsed) with
        {
            Validation = parsed.GetValue(ValidPath) is { } path ? Corpus.Read(path, parsed.GetValue(format) ?? default) : null,
        };

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        Corpus corpus = Corpus.ReadShare(parsed.GetRequiredValue(DataPath), parsed.GetValue(format) ?? default, Processes);
        int sentences = Enumerable.Range(0, corpus.Count).Count(item => corpus.Length(item) > 0);
        return TrainAndReport(parsed, sentences, (progress, cancellation) => Train(parsed, corpus, progress, cancellation));
    }
}
