namespace Marginalia.Data;

/// <summary>Reads sequences in any format, and their labels.</summary>
internal static class SequenceReader
{
    public static SequenceData Read(string path, ReadOptions options)
    {
        // Labels are matched to the whole data, so labelled data is cut down only afterwards.
        Processes processes = options.Processes;
        options = options is { LabelsPath: null, LabelColumn: null } ? options : options with { Processes = Processes.Alone };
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
        data = data.With(options.LabelsPath is null ? data.StepLabels : ReadLabels(data, options), options.Missing);
        return SequenceShare.Of(data, processes);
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
            return SequenceTableReader.Read(new StepTable(lines, options), lines.Name, options.Processes);
        }

        if (format != DataFormat.Conllu)
        {
            return new SequenceData(CorpusReader.Read(lines, format, options.Processes));
        }

        string? column = options.LabelsPath is null ? options.LabelColumn ?? (options.WantsLabels ? "upos" : null) : null;
        (Corpus words, string?[]? labels) = ConlluReader.Read(lines, column);
        return new SequenceData(words).With(labels, null);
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
