namespace Marginalia;

/// <summary>
/// How to read a file of sequences, rows or documents. Columns are named as in the header, or by their number from 1.
/// </summary>
public sealed record ReadOptions
{
    /// <summary>The file's layout.</summary>
    public DataFormat Format { get; init; }

    /// <summary>The columns to observe. By default all that have a name and no other use.</summary>
    public IReadOnlyList<string>? Columns { get; init; }

    /// <summary>Columns to leave out of the default ones.</summary>
    public IReadOnlyList<string>? IgnoredColumns { get; init; }

    /// <summary>The column that says which sequence a row belongs to. Without one, a table is one sequence.</summary>
    public string? SequenceColumn { get; init; }

    /// <summary>The column of labels: in a table, or in CoNLL-U one such as <c>upos</c> or <c>xpos</c>.</summary>
    public string? LabelColumn { get; init; }

    /// <summary>
    /// A file with a label for each step: text, or a table if <see cref="LabelColumn"/> is set. <c>_</c>, <c>?</c> and an
    /// empty cell leave a step unlabelled.
    /// </summary>
    public string? LabelsPath { get; init; }

    /// <summary>The word or cell that marks a missing observation. An empty cell always does.</summary>
    public string? Missing { get; init; }

    /// <summary>For LDA-C and docword, a file with the spelling of each word, one a line.</summary>
    public string? VocabularyPath { get; init; }

    /// <summary>The processes that share the data. Only this one's items are kept.</summary>
    internal Processes Processes { get; init; } = Processes.Alone;

    /// <summary>Whether the steps are symbols or numbers, where a model or its options say so.</summary>
    internal bool? Symbols { get; init; }

    /// <summary>The columns of the model that will read the data. They are used where the file has them.</summary>
    internal IReadOnlyList<string>? ModelColumns { get; init; }

    internal string? ModelSequenceColumn { get; init; }

    /// <summary>Whether CoNLL-U gives its universal tags as labels when no column is named.</summary>
    internal bool WantsLabels { get; init; }
}
