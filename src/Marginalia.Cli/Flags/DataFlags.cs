namespace Marginalia.Cli.Flags;

/// <summary>The flags that say how to read a file of data.</summary>
internal static class DataFlags
{
    public const string Help =
        "A table, a workbook, text, tagged text, FASTA or more; a file, a folder, or - for standard input.";
    public const string TextHelp = "Sentences: lines, trees, tagged text or a column; a file, a folder, or - for standard input.";

    public static readonly Flag<DataFormat?> Format = Flag.Choice<DataFormat>("--format", "By default it comes from the file.");
    public static readonly Flag<string?> Columns =
        Flag.Text("--columns", "A,B", "A table's columns or fields to observe, by name or number.");
    public static readonly Flag<string?> Ignored = Flag.Text("--ignore-columns", "A,B", "A table's columns to leave out.");
    public static readonly Flag<string?> Missing =
        Flag.Text("--missing", "MARK", "The word or cell that marks a missing observation.");
    public static readonly Flag<string?> SequenceColumn =
        Flag.Text("--sequence-column", "A,B", "The columns that name each row's sequence.");
    public static readonly Flag<string?> LabelColumn =
        Flag.Text("--label-column", "NAME", "The column of labels; in CoNLL-U, upos or xpos.");
    public static readonly Flag<string?> LabelFile =
        Flag.Input("--labels", "FILE", "A label for each step, with _ where it is not known.");
    public static readonly Flag<string?> Words =
        Flag.Input("--vocabulary", "FILE", "For LDA-C and docword: the words, one a line.");
    public static readonly Flag<string?> TokenizerOfIds =
        Flag.Input("--tokenize", "gpt2|FILE", "The tokeniser of a model that knows only ids.");

    private static readonly Flag<string?> Sheet = Flag.Text("--sheet", "NAME", "A workbook's sheet, by name or number.");
    private static readonly Flag<bool> Header = Flag.Switch("--header", "The table's first row holds the names.");
    private static readonly Flag<bool> NoHeader = Flag.Switch("--no-header", "The table's first row is data.");
    private static readonly Flag<int?> SkipLines = Flag.Count("--skip-lines", "Pass over the first lines of each file.");
    private static readonly Flag<string?> Separator =
        Flag.Text("--separator", "CHAR", "What stands between cells: comma, semicolon, tab, bar, space or any one character.");
    private static readonly Flag<string?> DecimalMark =
        Flag.Text("--decimal", "point|comma", "The decimal mark; the other then marks thousands.");
    private static readonly Flag<string?> Quote = Flag.Text("--quote", "double|single|none", "What encloses a cell.");
    private static readonly Flag<CellsAre?> Cells =
        Flag.Choice<CellsAre>("--cells", "Whether a cell of words is a text to cut up, or one symbol.");
    private static readonly Flag<DocumentsAre?> Documents =
        Flag.Choice<DocumentsAre>("--documents", "What one document is; by default a line, or in a folder a file.");
    private static readonly Flag<bool> Reverse = Flag.Switch("--reverse", "The table has its newest row first.");
    private static readonly Flag<string?> Tokenize = Flag.Input(
        "--tokenize",
        "whitespace|words|prose|characters|gpt2|FILE",
        "How text is cut; prose also joins wrapped lines and finds sentences; FILE is a tokeniser's. A model remembers it.");
    private static readonly Flag<int?> EndToken =
        Flag.Count("--end-token", "For token ids: the one that ends and pads a sequence.");
    private static readonly Flag<string?> PunctuationTags =
        Flag.Text("--punctuation-tags", "A,B", "A treebank's tags of punctuation, with commas or spaces between.");

    private enum CellsAre
    {
        Text,
        Symbols,
    }

    private enum DocumentsAre
    {
        Lines,
        Files,
    }

    /// <summary>For data that can only be trees.</summary>
    public static Flag[] Trees => [SkipLines, PunctuationTags];

    /// <summary>For sentences, which may stand in a table.</summary>
    public static Flag[] Text => [.. Layout, Cells, Tokenize, EndToken, PunctuationTags, SequenceColumn];

    public static Flag[] Table => [.. Layout, Missing];

    /// <summary>For rows or documents.</summary>
    public static Flag[] Items => [.. Table, Cells, Tokenize, Documents, SequenceColumn, Words];

    public static Flag[] Sequences => [.. Table, Cells, Tokenize, EndToken, PunctuationTags, SequenceColumn, Reverse];

    public static Flag[] Labels => [LabelColumn, LabelFile];

    public static Flag[] All => [.. Sequences.Union(Items), .. Labels];

    private static Flag[] Layout => [Format, Columns, Ignored, Sheet, Header, NoHeader, SkipLines, Separator, DecimalMark, Quote];

    public static ReadOptions Read(Call call) => new()
    {
        MorePaths = call.MorePaths is { Length: > 0 } more ? more : null,
        Format = call.Get(Format) ?? default,
        Columns = call.Get(Columns)?.Split(','),
        IgnoredColumns = call.Get(Ignored)?.Split(','),
        SequenceColumn = call.Get(SequenceColumn),
        Missing = call.Get(Missing),
        LabelColumn = call.Get(ClassFlags.ClassColumn) ?? call.Get(LabelColumn),
        LabelsPath = call.Get(LabelFile),
        VocabularyPath = call.Get(Words),
        Sheet = call.Get(Sheet),
        Header = (call.Get(Header), call.Get(NoHeader)) switch
        {
            (true, true) => throw new InputException("--header and --no-header contradict each other. Give one."),
            (false, false) => null,
            (bool hasHeader, _) => hasHeader,
        },
        SkipLines = call.Get(SkipLines) ?? 0,
        Separator = Character(call, Separator),
        DecimalMark = Character(call, DecimalMark),
        Quote = Character(call, Quote),
        TextCells = call.Get(Cells) is { } cells ? cells == CellsAre.Text : null,
        DocumentPerFile = call.Get(Documents) is { } documents ? documents == DocumentsAre.Files : null,
        Reverse = call.Get(Reverse),
        Tokenize = WayOf(call.Get(Tokenize)),
        Tokenizer = TokenizerOf(call),
        EndToken = call.Get(EndToken),
        PunctuationTags = call.Get(PunctuationTags) is { } tags ? SplitTags(tags) : null,
        Remembered = call.Resumed,
    };

    /// <summary>The name or path of another model's tokeniser, if one was given.</summary>
    public static string? TokenizerOf(Call call) => call.Get(Tokenize) is not { } given || WayOf(given) is not null ? null
        : Path.Exists(given) || given.Equals(TokenizerFiles.Gpt2, StringComparison.OrdinalIgnoreCase) ? given
        : throw new InputException(
            $"--tokenize is '{given}'. Give whitespace, words, prose, characters, gpt2, or a tokeniser's file or folder.");

    /// <summary>How held-out data is read: as the training data was, and without labels.</summary>
    public static ReadOptions HeldOut(ReadOptions training, DataSummary? read, IReadOnlyList<string> columns, bool symbols) =>
        training.Like(read) with
        {
            LabelsPath = null,
            LabelColumn = null,
            Symbols = symbols,
            ModelColumns = columns.Count > 0 ? columns : null,
        };

    private static Tokenization? WayOf(string? name) =>
        name?.Replace("-", "", StringComparison.Ordinal) is { } plain && plain.All(char.IsLetter)
        && Enum.TryParse(plain, ignoreCase: true, out Tokenization way) ? way : null;

    // Spaces may stand between the tags instead, for those such as "$," that have a comma.
    private static string[] SplitTags(string tags) => tags.Contains(' ')
        ? tags.Split(' ', StringSplitOptions.RemoveEmptyEntries)
        : [.. tags.Split(',').Select(tag => tag.Length == 0 ? "," : tag)];

    private static char? Character(Call call, Flag<string?> flag) => call.Get(flag) switch
    {
        null => null,
        [char one] => one,
        "comma" => ',',
        "point" or "dot" or "period" => '.',
        "semicolon" => ';',
        "tab" or @"\t" => '\t',
        "bar" or "pipe" => '|',
        "space" or "spaces" or "whitespace" => ' ',
        "double" => '"',
        "single" => '\'',
        "none" or "" => Dialect.NoQuote,
        string other =>
            throw new InputException($"{flag.Name} is '{other}'. Give one character, or its name as --help lists it."),
    };
}
