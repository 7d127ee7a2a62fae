namespace Marginalia.Data;

/// <summary>A table in which each row is a step: which columns are observed, and which give the sequence and the label.</summary>
internal sealed class StepTable
{
    public StepTable(LineReader lines, ReadOptions options)
    {
        string?[] hints = [.. options.Columns ?? options.ModelColumns ?? [], options.SequenceColumn, options.LabelColumn];
        Rows = new TableReader(
            lines,
            options.Format == DataFormat.Tsv ? '\t' : null,
            [.. hints.OfType<string>().Where(name => !TableCells.IsNumber(name))],
            options.Missing);
        Sequence = options.SequenceColumn is { } sequence ? Rows.Require(sequence)
            : options.ModelSequenceColumn is { } stored ? Rows.Find(stored)
            : null;
        Label = options is { LabelsPath: null, LabelColumn: { } label } ? Rows.Require(label) : null;
        Observed = Choose(options);
        if (Observed.Length == 0 || Observed.Distinct().Count() < Observed.Length)
        {
            throw new InputException("There is no column to observe, or one is named twice. Check --columns.", lines.Name);
        }

        HasSymbols = options.Symbols ?? (Observed.Length == 1 && !Rows.IsNumeric(Observed[0]));
        if (HasSymbols && Observed.Length > 1)
        {
            string choices = string.Join(", ", Names.Take(50));
            throw new InputException($"Symbols come from one column. Choose it with --columns, among {choices}.", lines.Name);
        }
    }

    public TableReader Rows { get; }

    public int[] Observed { get; }

    public int? Sequence { get; }

    public int? Label { get; }

    public bool HasSymbols { get; }

    public IEnumerable<string> Names => Observed.Select(column => Rows.Names[column]);

    public void ReadNumbers(Span<double> values)
    {
        for (int place = 0; place < Observed.Length; place++)
        {
            values[place] = Rows.Number(Observed[place]);
        }
    }

    private int[] Choose(ReadOptions options)
    {
        if (options.Columns is { } named)
        {
            return [.. named.Select(Rows.Require)];
        }

        if (options.ModelColumns is { } known && known.All(name => Rows.Find(name) is not null))
        {
            return [.. known.Select(Rows.Require)];
        }

        // A column without a name is a spreadsheet's spare one, or the index that pandas writes.
        int?[] taken = [Sequence, Label, .. (options.IgnoredColumns ?? []).Select(name => (int?)Rows.Require(name))];
        return [.. Enumerable.Range(0, Rows.Names.Length)
            .Where(column => Rows.Names[column].Length > 0 && !taken.Contains(column))];
    }
}
