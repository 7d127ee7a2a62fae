namespace Marginalia.Cli.Flags;

/// <summary>The flags that say how to read a file of data.</summary>
internal static class DataFlags
{
    public const string Help = "Text, brackets, CoNLL-U, CSV, a piano roll or word counts; gzipped or not; - for standard input.";
    public const string TextHelp = "One sentence a line, Penn brackets or CoNLL-U; gzipped or not; - for standard input.";

    public static readonly Flag<DataFormat?> Format = Flag.Choice<DataFormat>("--format", "By default it comes from the file.");
    public static readonly Flag<DataFormat?> TextFormat = Format.Among("auto|text|characters|brackets|conllu");
    public static readonly Flag<string?> Columns =
        Flag.Text("--columns", "A,B", "A table's columns to observe, by name or number.");
    public static readonly Flag<string?> Ignored = Flag.Text("--ignore-columns", "A,B", "A table's columns to leave out.");
    public static readonly Flag<string?> Missing =
        Flag.Text("--missing", "MARK", "The word or cell that marks a missing observation.");
    public static readonly Flag<string?> SequenceColumn =
        Flag.Text("--sequence-column", "NAME", "The column that names each row's sequence.");
    public static readonly Flag<string?> LabelColumn =
        Flag.Text("--label-column", "NAME", "The column of labels; in CoNLL-U, upos or xpos.");
    public static readonly Flag<string?> LabelFile =
        Flag.Input("--labels", "FILE", "A label for each step, with _ where it is not known.");
    public static readonly Flag<string?> Words =
        Flag.Input("--vocabulary", "FILE", "For LDA-C and docword: the words, one a line.");

    public static Flag[] Table => [Format, Columns, Ignored, Missing];

    public static Flag[] Sequences => [.. Table, SequenceColumn];

    public static Flag[] Labels => [LabelColumn, LabelFile];

    public static Flag[] All => [.. Sequences, .. Labels, Words];

    public static ReadOptions Read(Call call) => new()
    {
        Format = call.Get(Format) ?? default,
        Columns = call.Get(Columns)?.Split(','),
        IgnoredColumns = call.Get(Ignored)?.Split(','),
        SequenceColumn = call.Get(SequenceColumn),
        Missing = call.Get(Missing),
        LabelColumn = call.Get(LabelColumn),
        LabelsPath = call.Get(LabelFile),
        VocabularyPath = call.Get(Words),
    };

    /// <summary>How held-out data is read: with the training data's columns, and without labels.</summary>
    public static ReadOptions HeldOut(ReadOptions training, IReadOnlyList<string> columns, bool symbols) => training with
    {
        LabelsPath = null,
        LabelColumn = null,
        Symbols = symbols,
        ModelColumns = columns.Count > 0 ? columns : null,
    };
}
