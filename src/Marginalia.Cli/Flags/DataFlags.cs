using System.CommandLine;

namespace Marginalia.Cli.Commands;

/// <summary>The flags that say how to read a file of data.</summary>
internal sealed class DataFlags
{
    public const string Help = "Text, brackets, CoNLL-U, CSV, a piano roll or word counts; gzipped or not; - for standard input.";

    private readonly Option<DataFormat?> format;
    private readonly Option<string?> columns;
    private readonly Option<string?> ignored;
    private readonly Option<string?> sequenceColumn;
    private readonly Option<string?> missing;
    private readonly Option<string?>? labelColumn;
    private readonly Option<string?>? labels;

    public DataFlags(ToolCommand command, bool hasLabels = true)
    {
        const string Formats = "auto|text|characters|brackets|conllu|csv|tsv|piano-roll|lda-c|docword";
        format = command.Flag<DataFormat?>("--format", Formats, "By default it comes from the file.");
        columns = command.Flag<string?>("--columns", "A,B", "A table's columns to observe, by name or number.");
        ignored = command.Flag<string?>("--ignore-columns", "A,B", "A table's columns to leave out.");
        sequenceColumn = command.Flag<string?>("--sequence-column", "NAME", "The column that names each row's sequence.");
        missing = command.Flag<string?>("--missing", "MARK", "The word or cell that marks a missing observation.");
        labelColumn = hasLabels
            ? command.Flag<string?>("--label-column", "NAME", "The column of labels; in CoNLL-U, upos or xpos.")
            : null;
        labels = hasLabels
            ? command.Flag<string?>("--labels", "FILE", "A label for each step, with _ where it is not known.")
            : null;
    }

    /// <summary>
    /// The chain that answers for a model: itself, a rank-space HMM's chain over ranks, or a blocked HMM expanded.
    /// </summary>
    public static ChainModel ChainOf(Model model, string purpose) =>
        model as ChainModel ?? (model as RankHmm)?.ToHmm() ?? (model as BlockHmm)?.ToHmm()
        ?? throw new InputException($"{purpose} does not apply to a {model.Kind}. Use it with a chain model, such as an hmm.");

    public ReadOptions Read(ParseResult parsed) => new()
    {
        Format = parsed.GetValue(format) ?? default,
        Columns = parsed.GetValue(columns)?.Split(','),
        IgnoredColumns = parsed.GetValue(ignored)?.Split(','),
        SequenceColumn = parsed.GetValue(sequenceColumn),
        Missing = parsed.GetValue(missing),
        LabelColumn = labelColumn is null ? null : parsed.GetValue(labelColumn),
        LabelsPath = labels is null ? null : parsed.GetValue(labels),
    };

    /// <summary>Whether a flag is given that plain sentences have no use for.</summary>
    public bool NeedsChain(ParseResult parsed) => Read(parsed) is var options
        && (options != new ReadOptions { Format = options.Format } || options.Format is DataFormat.Csv or DataFormat.Tsv);

    public Corpus ReadCorpus(ParseResult parsed, string path, Model model) =>
        Corpus.Read(path, parsed.GetValue(format) ?? (model.KnownWords?.ByCharacter == true ? DataFormat.Characters : default));
}
