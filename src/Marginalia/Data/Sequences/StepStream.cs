namespace Marginalia.Data;

/// <summary>One step of a stream: a symbol, or numbers that are valid until the next step.</summary>
internal readonly record struct StreamedStep(bool StartsSequence, int Line, string? Symbol, double[]? Values = null);

/// <summary>Reads steps one at a time, each as soon as its line has arrived.</summary>
internal static class StepStream
{
    /// <param name="lines">Text or a table.</param>
    /// <param name="options">How to read it. A table's sequence starts wherever its sequence column changes.</param>
    /// <param name="eachLine">Whether each line of text is a sequence. If not, only a blank line starts one.</param>
    public static IEnumerable<StreamedStep> Read(LineReader lines, ReadOptions options, bool eachLine) =>
        SequenceReader.Detect(lines, options) switch
        {
            DataFormat.Csv or DataFormat.Tsv => ReadRows(new StepTable(lines, options)),
            DataFormat.Text => ReadText(lines, byCharacter: false, eachLine),
            DataFormat.Characters => ReadText(lines, byCharacter: true, eachLine),
            _ => throw new InputException("Only text and tables can be followed as they arrive. Give one of those.", lines.Name),
        };

    /// <summary>The steps of data that has been read whole.</summary>
    public static IEnumerable<StreamedStep> Of(SequenceData data) =>
        Enumerable.Range(0, data.Count).SelectMany(item => data.Words is null
        ? data.Values(item).Select((values, step) => new StreamedStep(step == 0, 1, null, values))
        : data.Symbols(item).Select((symbol, step) => new StreamedStep(step == 0, data.Words.LineOf(item), symbol)));

    private static IEnumerable<StreamedStep> ReadRows(StepTable table)
    {
        double[] values = new double[table.Observed.Length];
        string? current = null;
        while (table.Rows.TryRead())
        {
            string sequence = table.Sequence is { } column ? table.Rows[column].ToString() : "";
            if (!table.HasSymbols)
            {
                table.ReadNumbers(values);
            }

            yield return table.HasSymbols
                ? new(sequence != current, table.Rows.Line, table.Rows[table.Observed[0]].ToString())
                : new(sequence != current, table.Rows.Line, null, values);
            current = sequence;
        }
    }

    private static IEnumerable<StreamedStep> ReadText(LineReader lines, bool byCharacter, bool eachLine)
    {
        bool starts = true;
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            var builder = new CorpusBuilder(lines.Name);
            CorpusReader.AddLine(builder, line, byCharacter);
            builder.EndSentence(lines.Line);
            IReadOnlyList<string> symbols = builder.Build()[0];
            foreach (string symbol in symbols)
            {
                yield return new(starts, lines.Line, symbol);
                starts = false;
            }

            starts |= eachLine || symbols.Count == 0;
        }
    }
}
