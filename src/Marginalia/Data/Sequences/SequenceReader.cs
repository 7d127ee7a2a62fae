using System.Runtime.InteropServices;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Reads sequences in any format, and their labels.</summary>
internal static class SequenceReader
{
    public static SequenceData Read(string path, ReadOptions options)
    {
        SequenceData data = InputFile.Read(path, stream =>
        {
            string name = InputFile.NameOf(path);
            stream = InputFile.Peek(stream, 64, out byte[] head);
            if (options.Format == DataFormat.PianoRoll
                || (options.Format == DataFormat.Auto && PianoRollReader.Recognises(name, head)))
            {
                return PianoRollReader.Read(stream, name);
            }

            using TextReader text = TextEncodings.OpenReader(stream);
            return ReadLines(new LineReader(text, name), options);
        });
        if (options.LabelsPath is null && options.LabelColumn is not null && data.StepLabels is null)
        {
            throw new InputException(
                "Only tables and CoNLL-U have a label column. Give a file of labels with --labels.", data.Source);
        }

        data.HasChosenColumns = options.Columns is not null;
        return data.With(options.LabelsPath is null ? data.StepLabels : ReadLabels(data, options), options.Missing);
    }

    /// <summary>The format of a file that is read line by line.</summary>
    public static DataFormat Detect(LineReader lines, ReadOptions options)
    {
        if (options.Format != DataFormat.Auto)
        {
            return options.Format;
        }

        bool isTable = InputFile.ExtensionOf(lines.Name) is ".CSV" or ".TSV" or ".TAB" || options.Symbols == false
            || (options.Columns ?? options.IgnoredColumns) is not null || options.SequenceColumn is not null;
        if (!isTable && CorpusReader.Detect(lines) is not DataFormat.Text and var format)
        {
            return format;
        }

        bool hasModelsHeader = options.ModelColumns is [string column] && lines.PreviewLines(2).Any(line =>
            line.Split(',', ';', '\t').Contains(column, StringComparer.OrdinalIgnoreCase));
        bool hasLabelColumn = options is { LabelColumn: not null, LabelsPath: null };
        return isTable || hasModelsHeader || hasLabelColumn || (options.Symbols is null && TableLayout.Recognises(lines))
            ? DataFormat.Csv
            : DataFormat.Text;
    }

    public static Corpus ReadLabelFile(ReadOptions options)
    {
        string path = options.LabelsPath!;
        return options.LabelColumn is null && InputFile.ExtensionOf(path) is not (".CSV" or ".TSV")
            ? Corpus.Read(path, DataFormat.Text)
            : Read(path, new ReadOptions
            {
                Format = DataFormat.Csv,
                Symbols = true,
                Columns = options.LabelColumn is { } name
                ? [name]
                : null
            }).Words!;
    }

    public static string?[] AllLabels(Corpus file) =>
        [.. Enumerable.Range(0, file.Count).SelectMany(line => file[line]).Select(AsLabel)];

    private static SequenceData ReadLines(LineReader lines, ReadOptions options)
    {
        DataFormat format = Detect(lines, options);
        if (format is DataFormat.Csv or DataFormat.Tsv)
        {
            return ReadTable(new StepTable(lines, options), lines.Name);
        }

        if (format != DataFormat.Conllu)
        {
            return new SequenceData(CorpusReader.Read(lines, format));
        }

        string? column = options.LabelsPath is null ? options.LabelColumn ?? (options.WantsLabels ? "upos" : null) : null;
        (Corpus words, string?[]? labels) = ConlluReader.Read(lines, column);
        return new SequenceData(words).With(labels, null);
    }

    private static SequenceData ReadTable(StepTable table, string name)
    {
        List<double> numbers = [];
        List<string> symbols = [];
        List<string?> labels = [];
        List<int> lines = [];
        OrderedDictionary<string, List<int>> sequences = [];
        (string Name, List<int> Rows)? current = null;
        double[] row = new double[table.Observed.Length];
        while (table.Rows.TryRead())
        {
            ReadOnlySpan<char> id = table.Sequence is { } column ? table.Rows[column] : "";
            if (table.Sequence is not null && id.IsEmpty)
            {
                throw table.Rows.Error("The row does not say which sequence it belongs to. Fill in its sequence column.");
            }

            if (current is null || !id.SequenceEqual(current.Value.Name))
            {
                string key = Vocabulary.Compose(id.ToString());
                sequences.TryAdd(key, []);
                current = (key, sequences[key]);
            }

            current.Value.Rows.Add(lines.Count);
            lines.Add(
                (lines.Count + 1L) * row.Length <= SequenceData.MaxSize ? table.Rows.Line : throw SequenceData.TooLarge(name));
            if (table.Label is { } label)
            {
                labels.Add(AsLabel(table.Rows[label].ToString()));
            }

            if (table.HasSymbols)
            {
                symbols.Add(table.Rows[table.Observed[0]].ToString());
                continue;
            }

            table.ReadNumbers(row);
            numbers.AddRange(row);
        }

        if (lines.Count == 0)
        {
            throw new InputException("The table has no rows of data. Put one step on each row, under the header.", name);
        }

        if (sequences.Count > 1 && current is { Rows.Count: 1 } last && last.Name.ToUpperInvariant() is "TOTAL" or "SUM")
        {
            throw new InputException("This row looks like a total of the others. Delete it, or rename it.", name, lines[^1]);
        }

        int[] order = [.. sequences.Values.SelectMany(rows => rows)];
        string[] columns = table.Rows.HasHeader ? [.. table.Names] : [];
        string? sequenceColumn = table.Sequence is { } place ? table.Rows.Names[place] : null;
        int[] stepLines = Array.ConvertAll(order, index => lines[index]);
        SequenceData data = table.HasSymbols
            ? new(ToCorpus(name, sequences.Values, symbols, lines))
            {
                Columns = columns,
                Lines = stepLines,
                SequenceColumn = sequenceColumn,
            }
            : new(name, ToMatrix(order, numbers), SequenceData.OffsetsOf(sequences.Values.Select(rows => rows.Count)))
            {
                Columns = columns,
                Lines = stepLines,
                SequenceColumn = sequenceColumn,
            };
        return data.With(table.Label is null ? null : Array.ConvertAll(order, index => labels[index]), null);
    }

    private static Corpus ToCorpus(string name, IEnumerable<List<int>> sequences, List<string> symbols, List<int> lines)
    {
        var builder = new CorpusBuilder(name);
        foreach (List<int> rows in sequences)
        {
            rows.ForEach(row => builder.AddWord(symbols[row]));
            builder.EndSentence(lines[rows[0]]);
        }

        return builder.Build();
    }

    private static Matrix<double> ToMatrix(int[] order, List<double> numbers)
    {
        Matrix<double> values = Matrix.Uninitialized<double>(order.Length, numbers.Count / order.Length);
        for (int step = 0; step < order.Length; step++)
        {
            CollectionsMarshal.AsSpan(numbers).Slice(order[step] * values.Columns, values.Columns).CopyTo(values[step]);
        }

        return values;
    }

    public static string? AsLabel(string text) => text is "" or "_" or "?" ? null : string.Intern(Vocabulary.Compose(text));

    // The labels come in the order of the data's file, which for a table may interleave its sequences.
    private static string?[] ReadLabels(SequenceData data, ReadOptions options)
    {
        Corpus words = ReadLabelFile(options);
        if (words.TokenCount != data.StepCount)
        {
            string problem = Invariant($"There are {words.TokenCount:N0} labels for {data.StepCount:N0} steps. ");
            throw new InputException(problem + "Give one for each step, and _ where it is not known.", words.Source);
        }

        int item = Enumerable.Range(0, words.Count == data.Count ? data.Count : 0)
            .FirstOrDefault(item => words.Tokens(item).Length != data.Length(item), -1);
        if (item >= 0 && data.Lines is null)
        {
            string problem = Invariant($"The line has {words.Tokens(item).Length} labels for {data.Length(item)} steps. ");
            throw new InputException(problem + "Give one for each step.", words.Source, words.LineOf(item));
        }

        string?[] labels = AllLabels(words);
        int[]? sorted = data.Lines?.Order().ToArray();
        return data.Lines?.Select(line => labels[Array.BinarySearch(sorted!, line)]).ToArray() ?? labels;
    }
}
