using System.Runtime.InteropServices;

namespace Marginalia.Data;

/// <summary>Reads independent items in any format, and their labels.</summary>
internal static class DatasetReader
{
    public static Dataset Read(string path, ReadOptions options)
    {
        List<string>? words = options.VocabularyPath is null ? null : CountReader.ReadVocabulary(options.VocabularyPath);
        Dataset data = LineReader.Read(path, lines =>
        {
            DataFormat format = Detect(lines, options);
            if (words is not null && format is not (DataFormat.LdaC or DataFormat.Docword))
            {
                throw new InputException(
                    "Only LDA-C and docword files have a vocabulary. Leave it out, or give --format.", lines.Name);
            }

            return format switch
            {
                DataFormat.Csv or DataFormat.Tsv =>
                    ReadTable(new StepTable(lines, options with { Symbols = null }), lines.Name, options),
                DataFormat.LdaC => CountReader.ReadLdaC(lines, words, options.Processes),
                DataFormat.Docword => CountReader.ReadDocword(lines, words, options.Processes),
                DataFormat.Text => ReadText(lines, options.Processes),
                _ => throw new InputException("This needs rows or documents. Give a table, text, LDA-C or docword.", lines.Name),
            };
        });
        return options.LabelsPath is null
            ? data
            : data.WithLabels(SequenceReader.AllLabels(SequenceReader.ReadLabelFile(options)));
    }

    private static DataFormat Detect(LineReader lines, ReadOptions options)
    {
        if (options.Format != DataFormat.Auto)
        {
            return options.Format;
        }

        bool isNamedTable = InputFile.ExtensionOf(lines.Name) is ".CSV" or ".TSV" or ".TAB";
        return (isNamedTable ? null : CountReader.Detect(lines))
            ?? (SequenceReader.Detect(lines, options) == DataFormat.Csv ? DataFormat.Csv : DataFormat.Text);
    }

    private static Dataset ReadText(LineReader lines, Processes processes)
    {
        var bags = new BagWriter(processes);
        while (lines.TryRead(out ReadOnlySpan<char> line))
        {
            bags.AddText(line);
        }

        return bags.Build(lines.Name, isText: true);
    }

    /// <summary>Rows of numbers, or one column of text with a document in each cell.</summary>
    private static Dataset ReadTable(StepTable table, string name, ReadOptions options)
    {
        var records = new Spool { Processes = options.Processes };
        var bags = new BagWriter(options.Processes);
        List<string?> labels = [];
        double[] row = new double[table.Observed.Length];

        // Rows nearly always follow each other, so only the jumps in their line numbers are kept.
        List<(int Row, int Line)> jumps = [];
        for (int count = 0; table.Rows.TryRead(); count++)
        {
            if (jumps.Count == 0 || table.Rows.Line - jumps[^1].Line != count - jumps[^1].Row)
            {
                jumps.Add((count, table.Rows.Line));
            }

            if (table.Label is { } label)
            {
                labels.Add(SequenceReader.AsLabel(table.Rows[label].ToString()));
            }

            if (table.HasSymbols)
            {
                bags.AddText(table.Rows[table.Observed[0]]);
                continue;
            }

            table.ReadNumbers(row);
            records.Add(MemoryMarshal.AsBytes(row.AsSpan()));
        }

        if (jumps.Count == 0)
        {
            throw new InputException("The table has no rows of data. Put one item on each row, under the header.", name);
        }

        Dataset data = table.HasSymbols ? bags.Build(name, isText: true) : new Dataset(name, records)
        {
            Width = row.Length,
            Columns = table.Rows.HasHeader ? [.. table.Names] : [],
            HasChosenColumns = options.Columns is not null,
            LineOf = item => jumps.FindLast(jump => jump.Row <= item) is var jump ? jump.Line + item - jump.Row : null,
        };
        return table.Label is null ? data : data.WithLabels(labels);
    }
}
