namespace Marginalia.Data;

/// <summary>Decides a file's format, from its first bytes, the options, its name and its first lines, in that order.</summary>
internal sealed class FormatFinder(OpenedFile file, ReadOptions options, Wanted wanted, bool isCollection, ReadLog log)
{
    private LineReader Lines => file.Lines;

    private bool IsNamedTable => file.Extension is ".CSV" or ".TSV" or ".TAB";

    private bool WantsWords => wanted is Wanted.Sentences or Wanted.Pairs || options.Symbols == true;

    private bool WantsLabels => options.LabelsPath is null && (options.LabelColumn is not null || options.WantsLabels);

    public static bool IsTable(DataFormat format) => format is DataFormat.Csv or DataFormat.Tsv or DataFormat.Excel
        or DataFormat.Parquet or DataFormat.Jsonl or DataFormat.Chromhmm or DataFormat.Columns;

    public static string Describe(DataFormat format) => format switch
    {
        DataFormat.Text => "text",
        DataFormat.Brackets => "trees in brackets",
        DataFormat.Characters => "characters",
        DataFormat.Conllu => "CoNLL-U",
        DataFormat.Csv or DataFormat.Tsv => "a table",
        DataFormat.PianoRoll => "a piano roll",
        DataFormat.LdaC => "LDA-C counts",
        DataFormat.Docword => "docword counts",
        DataFormat.Excel => "a workbook",
        DataFormat.Jsonl => "JSON records",
        DataFormat.Fasta => "FASTA",
        DataFormat.Fastq => "FASTQ",
        DataFormat.Chromhmm => "ChromHMM marks",
        DataFormat.Tagged => "word/TAG text",
        DataFormat.Columns => "tagged columns",
        DataFormat.Ids => "token ids",
        _ => format.ToString(),
    };

    public static DataFormat OfLaterTable(OpenedFile file, DataFormat before, ReadOptions options) => file.BinaryFormat switch
    {
        { } binary => binary,
        _ when options.Format == before && before is not (DataFormat.Excel or DataFormat.Parquet) => before,
        _ when JsonRows.Recognises(file.Lines, file.Extension) => DataFormat.Jsonl,
        _ => before == DataFormat.Chromhmm ? before : DataFormat.Csv,
    };

    public DataFormat Find()
    {
        if (file.BinaryFormat is { } binary)
        {
            return binary;
        }

        return options.Format switch
        {
            DataFormat.Excel or DataFormat.Parquet => throw new InputException(
                $"This is not {Describe(options.Format)}. Leave out --format, or save the file again.", file.Name),
            DataFormat.Auto when wanted == Wanted.Trees => DataFormat.Brackets,
            DataFormat.Auto when HoldsIds() => DataFormat.Ids,
            DataFormat.Auto => Guess(),

            // Characters also say how to cut a column's cells, or a file of named sequences.
            DataFormat.Characters when options.Columns is not null => Table(),
            DataFormat.Characters => Biological() is { } format && !KnowsHeaderMark() ? format : DataFormat.Characters,
            _ => options.Format,
        };
    }

    // Without a tokeniser, a model of ids can read nothing else.
    private bool HoldsIds() => !options.NamesTable && (options.HasTokenizer
        ? FormatSigns.AreIds(Lines)
        : options.EndToken is not null || options.Remembered?.Format == DataFormat.Ids);

    private DataFormat Guess()
    {
        // Documents in a folder are prose, whatever the first of them happens to hold.
        if (isCollection && wanted == Wanted.Items && !options.NamesTable && file.Extension is ".TXT" or ".MD" or ""
            && (options.Symbols ?? !TableSigns.HasNumbers(Lines)))
        {
            return options.VocabularyPath is null ? DataFormat.Text : FormatSigns.OfCounts(Lines) ?? DataFormat.Text;
        }

        if (JsonRows.Recognises(Lines, file.Extension))
        {
            return UnlessKeptToText(DataFormat.Jsonl);
        }

        if (wanted == Wanted.Categories)
        {
            return DataFormat.Csv;
        }

        if (wanted == Wanted.Pairs && !options.NamesTable && Lines.PreviewText().Contains("|||", StringComparison.Ordinal))
        {
            return DataFormat.Text;
        }

        if (wanted == Wanted.Sequences && FormatSigns.IsPianoRoll(Lines, file.Extension))
        {
            return DataFormat.PianoRoll;
        }

        if (options.Symbols != false && FormatSigns.IsConllu(Lines) && options.SequenceColumn is null)
        {
            return wanted == Wanted.Items ? UnlessKeptToText(DataFormat.Conllu) : DataFormat.Conllu;
        }

        if (!WantsWords && ChromHmm.Recognises(Lines))
        {
            return DataFormat.Chromhmm;
        }

        return IsNamedTable || options.NamesTable ? Table() : ByContent();
    }

    private DataFormat Table()
    {
        if (JsonRows.Recognises(Lines, file.Extension))
        {
            return DataFormat.Jsonl;
        }

        // Text models once took any such file for plain text, which may well have been saved under a table's name.
        bool mayBeText = wanted == Wanted.Sentences && !options.NamesTable;
        if (mayBeText && !TableSigns.HasEvenRows(Lines))
        {
            log.Warn("The rows differ in their number of cells, so each line is read as text. For a table, give --columns.");
            return DataFormat.Text;
        }

        DataFormat format = IsTaggedColumns(isNamed: true) ? DataFormat.Columns : DataFormat.Csv;
        return mayBeText ? UnlessKeptToText(format) : format;
    }

    private DataFormat ByContent()
    {
        if (wanted == Wanted.Items && FormatSigns.OfCounts(Lines) is { } counts)
        {
            return counts;
        }

        if (options.Symbols == false)
        {
            return DataFormat.Csv;
        }

        if (BracketReader.Recognises(Lines))
        {
            return wanted == Wanted.Items ? UnlessKeptToText(DataFormat.Brackets) : DataFormat.Brackets;
        }

        if (Biological() is { } biological && !KnowsHeaderMark())
        {
            return options.ModelWords is { ByCharacter: true } ? biological : UnlessKeptToText(biological);
        }

        DataFormat? remembered = options.Remembered?.Format;

        // Taggers ask for "upos" or "xpos" by habit, whatever the file is.
        bool namesLabels = options is { LabelsPath: null, LabelColumn: not (null or "upos" or "xpos") };
        if (IsTaggedColumns(isNamed: namesLabels || file.Extension is ".CONLL" or ".IOB" or ".BIO"))
        {
            return UnlessKeptToText(DataFormat.Columns);
        }

        if (remembered == DataFormat.Columns && TaggedColumnSigns.HasOneWordALine(Lines))
        {
            return DataFormat.Columns;
        }

        if (FormatSigns.IsTagged(Lines))
        {
            if (WantsLabels || remembered == DataFormat.Tagged)
            {
                return DataFormat.Tagged;
            }

            if (options.Remembered is not { KeepsToText: true, IsFirstRelease: false })
            {
                log.Warn("The words look like word/TAG, and their tags are read as part of them. Give --format tagged.");
            }
        }

        return TableOrText();
    }

    private DataFormat TableOrText()
    {
        bool namesLabels = options is { LabelColumn: not null, LabelsPath: null };
        if (IsTableOfModel() || namesLabels || (!WantsWords && TableSigns.HasNumbers(Lines)))
        {
            return DataFormat.Csv;
        }

        if (wanted is Wanted.Items or Wanted.Pairs && TableSigns.HasTextBetweenTabs(Lines))
        {
            return UnlessKeptToText(DataFormat.Tsv);
        }

        if (file.Extension == ".JSON")
        {
            log.Warn("The file holds no known layout of JSON, so it is read as plain text. Otherwise give --format jsonl.");
        }
        else if (wanted == Wanted.Items && TableSigns.HasIdsFirst(Lines))
        {
            log.Warn("Each line seems to start with an id, which is read as a word, as is any label after it. "
                + "To leave them out, put a tab after each.");
        }

        return options.ModelWords is { ByCharacter: true } ? DataFormat.Characters : DataFormat.Text;
    }

    private DataFormat? Biological() => FormatSigns.OfLetters(Lines, file.Extension);

    // A model that has learnt from the header lines goes on reading them.
    private bool KnowsHeaderMark() => options.Remembered is { IsFirstRelease: true }
        && options.ModelWords?.Find(Lines.PreviewText().TrimStart()[..1]) is not null;

    private bool IsTaggedColumns(bool isNamed) =>
        wanted is Wanted.Sequences or Wanted.Sentences && options.Symbols != false && options.SequenceColumn is null
        && new TaggedColumnSigns(Lines, options).Hold(isNamed, WantsLabels, WantsWords);

    /// <summary>Whether the file has the header of the model's own table, or its shape if that had no header.</summary>
    private bool IsTableOfModel() => options.Remembered is { Width: > 1 and int width }
        ? TableSigns.WidthOf(Lines) == width && options.Remembered.Format != DataFormat.Columns
        : (options.ModelColumns ?? options.Remembered?.Columns) is { Count: > 0 } columns && options.Remembered?.Width is null
            && Lines.PreviewLines(2).Any(line => !columns.Except(
                line.Split(',', ';', '\t').Select(name => name.Trim(' ', '"')), StringComparer.OrdinalIgnoreCase).Any());

    /// <summary>A model that was trained on such a file as plain text must go on reading it so.</summary>
    private DataFormat UnlessKeptToText(DataFormat format)
    {
        if (options.Remembered is not { KeepsToText: true } || !WantsWords || options.NamesTable || WantsLabels)
        {
            return format;
        }

        log.Warn($"The file looks like {Describe(format)}, and is read as plain text, as this model reads its data. "
            + $"To read it otherwise, give --format {RememberedReading.NameOf(format)}.");
        return options.ModelWords is { ByCharacter: true } ? DataFormat.Characters : DataFormat.Text;
    }
}
