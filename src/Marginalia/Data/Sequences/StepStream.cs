namespace Marginalia.Data;

/// <summary>One step of a stream: a symbol, or numbers that are valid until the next step.</summary>
internal readonly record struct StreamedStep(bool StartsSequence, int Line, string? Symbol, double[]? Values = null)
{
    /// <summary>The name that a table's column gives the step's sequence, to which later rows may come back.</summary>
    public string? Sequence { get; init; }
}

/// <summary>Reads steps one at a time, each as soon as its line has arrived.</summary>
internal static class StepStream
{
    /// <param name="input">Text and tables are followed as they arrive. Any other format is read whole first.</param>
    /// <param name="eachLine">Whether each line of text is a sequence. If not, only a blank line starts one.</param>
    public static IEnumerable<StreamedStep> Read(DataInput input, bool eachLine) =>
        input.Options.Reverse ? Of(SequenceReader.Read(input))
        : input.IsTable && input.Table.Content != CellContent.Text ? ReadRows(input)
        : input.Format is DataFormat.Text or DataFormat.Characters or DataFormat.Ids
            && new TextCutter(input).Way != Tokenization.Prose
            ? ReadText(input, eachLine)
        : Of(SequenceReader.Read(input));

    /// <summary>The steps of data that has been read whole.</summary>
    public static IEnumerable<StreamedStep> Of(SequenceData data) =>
        Enumerable.Range(0, data.Count).SelectMany(item => data.Words is null
            ? data.Values(item).Select((values, step) => new StreamedStep(step == 0, data.LineOf(item, step) ?? 1, null, values))
            : data.Symbols(item).Select((symbol, step) => new StreamedStep(step == 0, data.LineOf(item, step) ?? 1, symbol)));

    private static IEnumerable<StreamedStep> ReadRows(DataInput input)
    {
        (StepTable? Table, string? Sequence) last = default;
        (int sequences, long steps, int warnings) = (0, 0, 0);
        while (input.TryReadRow())
        {
            StepTable table = input.Table;
            string? sequence = table.Choice.Sequence.Length > 0 ? table.Sequence.ToString() : null;
            bool starts = sequence is null ? table != last.Table || table.StartsSentence : sequence != last.Sequence;
            bool hasSymbols = table.Content != CellContent.Numbers;
            (sequences, steps) = (sequences + (starts ? 1 : 0), steps + 1);

            // A stream may never end, so a doubt is passed on as it arises.
            if (input.Log.WarningCount > warnings)
            {
                warnings = input.Log.WarningCount;
                SequenceReader.Summarise(input, sequences, steps, hasSymbols);
            }

            yield return new(starts, input.Line, hasSymbols ? table.Symbol.ToString() : null, hasSymbols ? null : table.Values)
            {
                Sequence = sequence,
            };
            last = (table, sequence);
        }

        SequenceReader.Summarise(input, sequences, steps, areWords: false);
    }

    private static IEnumerable<StreamedStep> ReadText(DataInput input, bool eachLine)
    {
        var tokenizer = new TextCutter(input);
        SequenceReader.Summarise(input, 0, 0, areWords: true);
        do
        {
            bool starts = true;
            while (input.Lines.TryRead(out ReadOnlySpan<char> line))
            {
                List<string> words = tokenizer.Split(line);
                foreach (string symbol in words)
                {
                    yield return new(starts, input.Line, symbol);
                    starts = false;
                }

                starts |= eachLine || words.Count == 0;
            }
        }
        while (input.TryOpenNext());
    }
}
