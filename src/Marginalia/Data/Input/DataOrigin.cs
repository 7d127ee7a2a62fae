namespace Marginalia.Data;

/// <summary>A row of a table as it was written, or a line of any other file as one cell.</summary>
/// <param name="Line">Its line, counted through all the files, as the data's own steps and items give it.</param>
/// <param name="Header">The names in its file, with an empty one for a column that has none.</param>
/// <param name="Cells">Its cells, without quotes and the spaces around them.</param>
internal readonly record struct SourceRow(int Line, IReadOnlyList<string> Header, string[] Cells);

/// <summary>Where some data came from and how it was read, so that its rows can be found and read again.</summary>
internal sealed record DataOrigin(string Name, IReadOnlyList<InputPart> Files, ReadOptions Options, Wanted Wanted)
{
    /// <summary>The first path that was given.</summary>
    public required string Path { get; init; }

    /// <summary>What a model keeps of it.</summary>
    public required RememberedReading Reading { get; init; }

    public bool IsTable { get; init; }

    public bool HasHeader { get; init; }

    /// <summary>The character between cells, if the table is text.</summary>
    public char? Separator { get; init; }

    /// <summary>The place in the header of the column that holds dates or times and is not observed.</summary>
    public int? DateColumn { get; init; }

    /// <summary>The place in the header of a column that names each row and is not observed.</summary>
    public int? NameColumn { get; init; }

    /// <summary>The file that holds a line of the data, and the line's number in it.</summary>
    public (string File, int Line) Locate(int line)
    {
        InputPart part = Files.LastOrDefault(part => part.LinesBefore < line) ?? Files[0];
        return (InputFile.NameOf(part.Path), line - part.LinesBefore);
    }

    /// <summary>
    /// Goes through the rows that were used, in the order of the files. A pipe must have been read with
    /// <see cref="ReadOptions.KeepsInput"/>.
    /// </summary>
    public TResult ReadAgain<TResult>(Func<IEnumerable<SourceRow>, TResult> reader) =>
        DataInput.ReadAgain(this, input => reader(IsTable ? Rows(input) : Lines(input)));

    private static IEnumerable<SourceRow> Rows(DataInput input)
    {
        while (input.TryReadRow())
        {
            StepTable table = input.Table;
            string[] cells = [.. Enumerable.Range(0, table.Rows.Names.Length).Select(column => table[column].ToString())];
            yield return new(input.Line, table.Rows.Names, cells);
        }
    }

    private static IEnumerable<SourceRow> Lines(DataInput input)
    {
        do
        {
            while (input.Lines.TryRead(out ReadOnlySpan<char> line))
            {
                yield return new(input.Line, [], [line.ToString()]);
            }
        }
        while (input.TryOpenNext());
    }
}
