using System.CommandLine;
using System.Globalization;
using Marginalia.Cli.Commands;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

/// <summary><c>train KIND</c> for a mixture or topic model: the flags that all such kinds share.</summary>
internal abstract class TrainComponentCommand<TOptions> : TrainCommand<TOptions>
    where TOptions : ComponentOptions, new()
{
    protected const string MoveNames = "birth|merge|delete|all|none";
    private const string NoStopWords = "none";
    private readonly DataFlags reading;
    private readonly Option<string?> vocabulary;
    private readonly Option<string?> stopWords;

    protected TrainComponentCommand(Terminal terminal, string kind, string description, string methods, params string[] examples)
        : base(
            terminal,
            kind,
            description,
            "A table, text with a document a line, LDA-C or docword; gzipped or not; - for standard input.",
            [.. examples.Select(example => $"train {kind} {example} --out model.safetensors")])
    {
        reading = new DataFlags(this);
        vocabulary = ComponentAnswers.AddVocabularyFlag(this);
        stopWords = Flag<string?>("--stop-words", "FILE|none", "Words to leave out; for text, English ones by default.");
        Set<int?>("--min-count", "N", "Leave out words in fewer documents.", (o, value) => o with { MinCount = value });
        Set<double?>("--max-share", "X", "Leave out words in a larger share of them.", (o, value) => o with { MaxShare = value });
        Set<int?>("--vocabulary-size", "N", "Keep the commonest words.", (o, value) => o with { VocabularySize = value });
        Set<TrainingMethod?>("--method", methods, "The first is the default.", (o, value) => o with { Method = value });
        Set<double?>("--concentration", "X", "The total of the weights' prior.", (o, value) => o with { Concentration = value });
        Set<double?>(
            "--prior",
            "X",
            "A word's pseudo-count, or a cluster's share of the variance.",
            (o, value) => o with { Prior = value });
        Set<int?>("--top", "L", "The most components for one row or word; 0 for all.", (o, value) => o with { Top = value });
        Set<int?>("--batch-size", "N", "Rows or documents in a batch.", (o, value) => o with { BatchSize = value });
        Set<double?>(
            "--delay", "X", "Stochastic step t has the rate (t + delay)^-decay.", (o, value) => o with { Delay = value });
        Set<double?>("--decay", "X", "Above 0.5, up to 1.", (o, value) => o with { Decay = value });
        Set<double?>(
            "--tolerance", "X", "Stop at a smaller gain for each row or word.", (o, value) => o with { Tolerance = value });
        Set<int?>("--restarts", "N", "Starts that a batch method tries.", (o, value) => o with { Restarts = value });
    }

    protected abstract TrainingResult<Model> Train(
        Dataset data, TOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation);

    protected override IEnumerable<string?> Inputs(ParseResult parsed) =>
        [.. base.Inputs(parsed), reading.Read(parsed).LabelsPath, parsed.GetValue(vocabulary), parsed.GetValue(stopWords)];

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        ComponentOptions options = WithFlags(new TOptions(), parsed);
        options = options with { StopWords = ReadStopWords(parsed.GetValue(stopWords)) };
        options.Check();
        ReadOptions read = reading.Read(parsed) with
        {
            VocabularyPath = parsed.GetValue(vocabulary),
            Symbols = options is ClusterOptions { Emission: var family }
                ? (family is null ? null : family == ClusterFamily.Multinomial)
                : true,
        };
        Dataset data = Dataset.Read(parsed.GetRequiredValue(DataPath), read with { Processes = Processes });
        if (parsed.GetValue(ValidPath) is { } path)
        {
            IReadOnlyList<string>? columns = data.Columns.Count > 0 ? data.Columns : null;
            ReadOptions same =
                read with { LabelsPath = null, LabelColumn = null, Symbols = data.Width == 0, ModelColumns = columns };
            options = options with { Validation = Dataset.Read(path, same) };
        }

        return TrainAndReport(
            parsed, data.Count, (progress, cancellation) => Train(data, (TOptions)options, progress, cancellation));
    }

    private static string[]? ReadStopWords(string? path) => path switch
    {
        null => null,
        NoStopWords => [],
        _ => Corpus.Read(path, DataFormat.Text) is var lines
            ? [.. Enumerable.Range(0, lines.Count).SelectMany(line => lines[line])]
            : [],
    };

    private void Set<T>(string name, string valueName, string description, Func<ComponentOptions, T?, ComponentOptions> set) =>
        Bind<T>(name, valueName, description, (options, value) => (TOptions)set(options, value));
}

internal abstract class TrainClusters<TOptions> : TrainComponentCommand<TOptions>
    where TOptions : ClusterOptions, new()
{
    protected TrainClusters(
        Terminal terminal, string kind, string description, string methods, string sizeHelp, params string[] examples)
        : base(terminal, kind, description, methods, examples)
    {
        const string Families =
            "gaussian|diagonal-gaussian|spherical-gaussian|zero-mean-gaussian|known-covariance|multinomial|bernoulli";
        Bind<int?>("--components", "N", sizeHelp, (o, value) => o with { Components = value });
        Bind<int?>("--max-components", "N", "The most that training may choose.", (o, value) => o with { MaxComponents = value });
        Bind<ClusterFamily?>(
            "--emission", Families, "By default it is guessed from the data.", (o, value) => o with { Emission = value });
        Bind<string?>("--covariance", "X,Y,…", "The known one: by rows, its diagonal, or one variance.", (o, value) =>
            o with { Covariance = value?.Split(',').Select(ParseNumber).ToArray() });
    }

    private static double ParseNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw new InputException($"'{text}' in --covariance is not a number. Give numbers like 1.5, with commas between.");
}

internal sealed class TrainMixture(Terminal terminal) : TrainClusters<MixtureOptions>(
    terminal,
    Mixture.KindName,
    "Clusters of rows or documents, with a fixed number of them.",
    "em|vb|cvi|blocked-gibbs|svi|memoized",
    "Clusters; by default the best number by BIC or by the bound.",
    "points.csv --components 5",
    "points.csv --emission diagonal-gaussian")
{
    protected override TrainingResult<Model> Train(
        Dataset data, MixtureOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(Mixture.Train(data, options, progress, cancellation));
}

internal sealed class TrainDpMixture : TrainClusters<DpMixtureOptions>
{
    public TrainDpMixture(Terminal terminal)
        : base(
            terminal,
            DpMixture.KindName,
            "Clusters of rows or documents, as many as the data needs.",
            "memoized|vb|cvi|gibbs|blocked-gibbs|svi|truncation-free|streaming",
            "Clusters to start with.",
            "points.csv",
            "points.csv --method cvi --weights dirichlet")
    {
        Bind<Moves?>("--moves", MoveNames, "With commas; all by default.", (o, value) => o with { Moves = value });
        Bind<WeightForm?>(
            "--weights", "ordered-sticks|sticks|dirichlet", "For vb and cvi.", (o, value) =>
                o with { Weights = value });
    }

    protected override TrainingResult<Model> Train(
        Dataset data, DpMixtureOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(DpMixture.Train(data, options, progress, cancellation));
}

internal abstract class TrainTopics<TOptions> : TrainComponentCommand<TOptions>
    where TOptions : TopicOptions, new()
{
    protected TrainTopics(Terminal terminal, string kind, string description, string methods, string sizeHelp)
        : base(terminal, kind, description, methods, "articles.txt", "counts.dat --vocabulary words.txt --topics 100")
    {
        Bind<int?>("--topics", "N", sizeHelp, (o, value) => o with { Topics = value });
        Bind<int?>(
            "--document-restarts", "N", "Small topics that a document drops on trial.", (o, value) =>
                o with { DocumentRestarts = value });
    }
}

internal sealed class TrainLda(Terminal terminal) : TrainTopics<LdaOptions>(
    terminal, Lda.KindName, "Topics of documents, with a fixed number of them.", "memoized|vb|svi",
    "20 by default.")
{
    protected override TrainingResult<Model> Train(
        Dataset data, LdaOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(Lda.Train(data, options, progress, cancellation));
}

internal sealed class TrainHdpTopics : TrainTopics<HdpTopicsOptions>
{
    public TrainHdpTopics(Terminal terminal)
        : base(
            terminal,
            HdpTopics.KindName,
            "Topics of documents, as many as the data needs.",
            "memoized|vb|svi|truncation-free",
            "Topics to start with.")
    {
        Bind<int?>("--max-topics", "N", "The most that training may choose.", (o, value) => o with { MaxTopics = value });
        Bind<Moves?>("--moves", MoveNames, "With commas; all by default.", (o, value) => o with { Moves = value });
        Bind<double?>(
            "--shared-concentration", "X", "A larger one expects more topics.", (o, value) =>
                o with { SharedConcentration = value });
    }

    protected override TrainingResult<Model> Train(
        Dataset data, HdpTopicsOptions options, IProgress<TrainingProgress> progress, CancellationToken cancellation) =>
        Widen(HdpTopics.Train(data, options, progress, cancellation));
}
