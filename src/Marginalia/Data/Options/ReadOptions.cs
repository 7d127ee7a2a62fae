using Marginalia.Data;

namespace Marginalia;

/// <summary>
/// How to read a file of sequences, rows or documents. Columns are named as in the header, or by their number from 1.
/// </summary>
public sealed record ReadOptions
{
    /// <summary>The file's layout.</summary>
    public DataFormat Format { get; init; }

    /// <summary>The columns or fields to observe. By default those that suit the model and have no other use.</summary>
    public IReadOnlyList<string>? Columns { get; init; }

    /// <summary>Columns to leave out of the default ones.</summary>
    public IReadOnlyList<string>? IgnoredColumns { get; init; }

    /// <summary>
    /// The column that says which sequence a row belongs to, or several with commas between. Without one, a table is one
    /// sequence.
    /// </summary>
    public string? SequenceColumn { get; init; }

    /// <summary>The column of labels: in a table, or in CoNLL-U one such as <c>upos</c> or <c>xpos</c>.</summary>
    public string? LabelColumn { get; init; }

    /// <summary>
    /// A file with a label for each step: text, or a table if <see cref="LabelColumn"/> is set. <c>_</c>, <c>?</c> and an
    /// empty cell leave a step unlabelled.
    /// </summary>
    public string? LabelsPath { get; init; }

    /// <summary>The word or cell that marks a missing observation. An empty cell always does. Numbers match by value.</summary>
    public string? Missing { get; init; }

    /// <summary>For LDA-C and docword, a file with the spelling of each word, one a line.</summary>
    public string? VocabularyPath { get; init; }

    /// <summary>Further files or folders, which are read after the first as part of the same data.</summary>
    public IReadOnlyList<string>? MorePaths { get; init; }

    /// <summary>A workbook's sheet, by name or by number from 1. By default the first that holds a table.</summary>
    public string? Sheet { get; init; }

    /// <summary>Whether a table has a row of names. By default its first rows decide.</summary>
    public bool? Header { get; init; }

    /// <summary>The lines or rows to pass over at the top of each file, before anything is guessed.</summary>
    public int SkipLines { get; init; }

    /// <summary>The character between cells. A space stands for any run of spaces and tabs.</summary>
    public char? Separator { get; init; }

    /// <summary>A point or a comma. The other one then marks thousands.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The character that encloses a cell, or <c>'\0'</c> if none does.</summary>
    public char? Quote { get; init; }

    /// <summary>
    /// Whether each cell of words is a text to cut into tokens, and not one symbol. By default the cells decide.
    /// </summary>
    public bool? TextCells { get; init; }

    /// <summary>
    /// Whether each text file is one document, and not each line. By default it is, in a folder or among several.
    /// </summary>
    public bool? DocumentPerFile { get; init; }

    /// <summary>Whether to take each sequence of a table from its last row up, for a file that has the newest first.</summary>
    public bool Reverse { get; init; }

    /// <summary>
    /// How text is cut into tokens. By default as the model's was, or at white space, or for documents into words.
    /// </summary>
    public Tokenization? Tokenize { get; init; }

    /// <summary>
    /// Another model's tokeniser: <c>gpt2</c>, or the path of its file or folder. A model then has all its pieces, under the same
    /// ids, and keeps a copy of it. It needs the package Marginalia.Formats.
    /// </summary>
    public string? Tokenizer { get; init; }

    /// <summary>The id of the token that ends and pads a sequence. By default the tokeniser's.</summary>
    public int? EndToken { get; init; }

    /// <summary>A treebank's tags of punctuation, which F1 ignores. By default those of the well-known treebanks.</summary>
    public IReadOnlyList<string>? PunctuationTags { get; init; }

    /// <summary>
    /// Columns of words that are to be read among numeric ones, each with its words. A cell becomes its word's place, from 1.
    /// A model that gives such a column the categorical family remembers the words.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>>? Categories { get; init; }

    /// <summary>How the data of the model that will read this was read. It settles what the file leaves open.</summary>
    internal RememberedReading? Remembered { get; init; }

    /// <summary>The vocabulary of the model that will read the data.</summary>
    internal Vocabulary? ModelWords { get; init; }

    /// <summary>For the name of a column of categories that is to count as numbers, what gives each cell its number.</summary>
    internal Func<string, CategoryCodes?>? CellCoder
    {
        get => field ?? (Categories is null
            ? null
            : CategoryCodes.ByColumn(Categories.Select(column => (column.Key, CategoryCodes.Listing(column.Value)))));
        init;
    }

    /// <summary>Whether a copy of standard input or a pipe is kept, so that <see cref="DataOrigin"/> can read it again.</summary>
    internal bool KeepsInput { get; init; }

    /// <summary>Whether trees give their punctuation as words too.</summary>
    internal bool KeepsPunctuation { get; init; }

    /// <summary>The processes that share the data. Only this one's items are kept.</summary>
    public Processes Processes { get; init; } = Processes.Alone;

    /// <summary>Whether the steps are symbols or numbers, where a model or its options say so.</summary>
    internal bool? Symbols { get; init; }

    /// <summary>The columns of the model that will read the data. They are used where the file has them.</summary>
    internal IReadOnlyList<string>? ModelColumns { get; init; }

    internal string? ModelSequenceColumn { get; init; }

    /// <summary>Whether to read labels when no column is named: the model's own, or else the tags of tagged text.</summary>
    internal bool WantsLabels { get; init; }

    /// <summary>Whether a flag names a part of a table, which the file must then be.</summary>
    internal bool NamesTable => (Columns ?? IgnoredColumns) is not null || (SequenceColumn ?? Sheet) is not null
        || Header is not null || (Separator ?? DecimalMark ?? Quote) is not null;

    /// <summary>Whether text is cut by another model's tokeniser.</summary>
    internal bool HasTokenizer => Tokenizer is not null || (Tokenize is null && Remembered?.Tokenizer is not null);

    internal void Check()
    {
        Requirement.Require(Tokenizer is null || Tokenize is null, "tokenize", Tokenize, "none beside a tokeniser");
        Requirement.Require(EndToken is null or (>= 0 and < TokenizerFiles.MostIds), "end-token", EndToken, "a token's id");
        Requirement.Require(Enum.IsDefined(Format), "format", Format, "a known format");
        Requirement.Require(Enum.IsDefined(Tokenize ?? default), "tokenize", Tokenize, "a known way");
        Requirement.Require(SkipLines >= 0, "skip-lines", SkipLines, "0 or more");
        Requirement.Require(DecimalMark is null or '.' or ',', "decimal", DecimalMark, "a point or a comma");
        Requirement.Require(
            Separator is not ('\r' or '\n' or '\0') && Separator != (Quote ?? '"'),
            "separator",
            Separator,
            "a character that is neither a line end nor the quote");
    }
}
