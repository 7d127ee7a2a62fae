namespace Marginalia.Data;

/// <summary>
/// Passes the words of any format that has words to a sink, and keeps their labels and the names of their items.
/// </summary>
internal sealed class WordReader(DataInput input, IWordSink sink) : IWordSink
{
    /// <summary>The label column that gives each file of a folder the name of the folder it is in.</summary>
    private const string FolderColumn = "folder";

    private readonly ReadOptions options = input.Options;
    private readonly TextCutter tokenizer = new(input);
    private int wordsInItem;

    /// <summary>A label for each word, or for each document if independent items are wanted. Null if there are none.</summary>
    public List<string?>? Labels { get; private set; }

    /// <summary>The name of each item, or null if they have none.</summary>
    public List<string>? Names { get; private set; }

    public long Words { get; private set; }

    public bool ByCharacter => input.Format is DataFormat.Fasta or DataFormat.Fastq
        || (tokenizer.Way == Tokenization.Characters
            && (input.IsTable || input.Format is DataFormat.Text or DataFormat.Characters));

    /// <summary>Whether the words were cut out of running text, and not given one by one.</summary>
    public bool IsText => input.Format == DataFormat.Text || (input.IsTable && input.Table.Content == CellContent.Text);

    private bool WantsWordLabels => input.Wanted != Wanted.Items && options.LabelsPath is null
        && (options.LabelColumn is not null || options.WantsLabels);

    /// <summary>Reads all the files.</summary>
    public WordReader ReadAll()
    {
        if (input.IsTable)
        {
            ReadCells();
        }
        else
        {
            do
            {
                ReadFile();
            }
            while (input.TryOpenNext());
        }

        tokenizer.Finish();
        return this;
    }

    public void AddWord(ReadOnlySpan<char> word)
    {
        wordsInItem++;
        sink.AddWord(word);
    }

    public void EndItem(int line)
    {
        sink.EndItem(line);
        input.Log.EmptyItems += wordsInItem == 0 ? 1 : 0;
        (Words, wordsInItem) = (Words + wordsInItem, 0);
    }

    /// <summary>Ends an item that starts on a line of the current file.</summary>
    public void EndItem(int line, string? name)
    {
        if (name is not null)
        {
            (Names ??= []).Add(name);
        }

        EndItem(input.Part.LinesBefore + line);
    }

    public void AddLabel(string? label) => (Labels ??= []).Add(label);

    private void ReadFile()
    {
        switch (input.Format)
        {
            case DataFormat.Text or DataFormat.Characters or DataFormat.Ids:
                ReadLines();
                break;
            case DataFormat.Conllu:
                ReadConllu();
                break;
            case DataFormat.Brackets:
                ReadTrees();
                break;
            case DataFormat.Tagged:
                bool isAskedFor = options is { Remembered: null, LabelsPath: null, Format: DataFormat.Tagged };
                TaggedReader.Read(input.Lines, this, WantsWordLabels || (isAskedFor && input.Wanted == Wanted.Sequences));
                break;
            case DataFormat.Fasta or DataFormat.Fastq:
                FastaReader.Read(input, this);
                break;
            default:
                throw input.Unsuitable(input.Wanted == Wanted.Items ? "rows or documents" : "sentences");
        }
    }

    private void ReadTrees()
    {
        foreach ((Tree tree, int line) in TreeReader.Read(input))
        {
            IEnumerable<string>? words = options.KeepsPunctuation ? TreeCleaning.Clean(tree)?.Words() : Bracketing.Of(tree).Words;
            foreach (string word in words ?? [])
            {
                AddWord(word);
            }

            EndItem(line, null);
        }
    }

    private void ReadConllu()
    {
        string? remembered = options.Remembered is { Format: DataFormat.Conllu } earlier ? earlier.LabelColumn : null;
        string? label = WantsWordLabels ? options.LabelColumn ?? remembered ?? "upos" : null;
        IReadOnlyList<string>? columns = options.Columns
            ?? (options.Remembered is { Format: DataFormat.Conllu } ? options.Remembered.Columns : null);
        input.Reading = input.Reading with { LabelColumn = label ?? remembered, Columns = columns };
        ConlluReader.Read(input.Lines, this, columns is null ? null : string.Join(',', columns), label);
    }

    /// <summary>Plain text: each line is an item, or else the whole file is one document.</summary>
    private void ReadLines()
    {
        bool? asked = options.DocumentPerFile;
        bool isOne = asked ?? (input.Wanted == Wanted.Items && (options.Remembered?.DocumentPerFile ?? input.IsCollection));
        if (tokenizer.Way == Tokenization.Prose && !isOne)
        {
            ReadProse();
            return;
        }

        int filled = 0;
        while (input.Lines.TryRead(out ReadOnlySpan<char> line))
        {
            tokenizer.Split(line, this);
            filled += line.IsWhiteSpace() ? 0 : 1;
            if (!isOne)
            {
                EndItem(input.Line);
            }
        }

        input.Reading =
            input.Reading with { DocumentPerFile = input.Wanted == Wanted.Items && (isOne || input.IsCollection) ? isOne : null };
        if (!isOne)
        {
            return;
        }

        EndItem(Math.Min(1, input.Lines.Line), input.Part.Title);
        if (options.LabelColumn == FolderColumn && input.Wanted == Wanted.Items)
        {
            AddLabel(Path.GetFileName(Path.GetDirectoryName(Path.GetFullPath(input.Part.Path))));
        }

        if (asked is null)
        {
            input.Log.Guess("documents", "are files", "--documents");
        }

        if (asked is null && input.Files < 5 && filled > (input.IsCollection ? 200 : 1))
        {
            input.Log.Warn("Each file is read as one document. If each line is one, give --documents lines.", "documents");
        }
    }

    /// <summary>Running text, whose items are its sentences or, where documents are wanted, its paragraphs.</summary>
    private void ReadProse()
    {
        var sentences = new ProseSplitter(tokenizer.Style, this);
        int? paragraph = null;
        for (bool isOpen = true; isOpen;)
        {
            isOpen = input.Lines.TryRead(out ReadOnlySpan<char> line);
            if (input.Wanted != Wanted.Items)
            {
                sentences.AddLine(isOpen ? line : [], input.Line);
            }
            else if (isOpen && !line.IsWhiteSpace())
            {
                paragraph ??= input.Line;
                tokenizer.Split(line, this);
            }
            else if (paragraph is { } first)
            {
                EndItem(first);
                paragraph = null;
            }
        }
    }

    /// <summary>A table in which each row is a text, or a bag of one category from each column.</summary>
    private void ReadCells()
    {
        (string Name, int Line)? open = null;
        while (input.TryReadRow())
        {
            // Rows that follow each other under one name are one sequence. Documents are always rows.
            StepTable table = input.Table;
            if (open is { } item
                && (input.Wanted == Wanted.Items || !table.Sequence.SequenceEqual(item.Name) || item.Name.Length == 0))
            {
                EndItem(item.Line);
                open = null;
            }

            if (open is null && table.Choice.Sequence.Length > 0)
            {
                (Names ??= []).Add(table.Sequence.ToString());
            }

            open ??= (table.Sequence.ToString(), input.Line);
            int before = wordsInItem;
            for (int place = 0; place < table.Observed.Length; place++)
            {
                if (table.Content == CellContent.Text)
                {
                    tokenizer.Split(table.Cell(place), this);
                }
                else if (!NumberText.IsMissingCategory(table.Cell(place)))
                {
                    AddWord(table.Observed.Length > 1 ? $"{table.Names[place]}={table.Cell(place)}" : table.Cell(place));
                }
            }

            if (table.Choice.Label is not null)
            {
                AddLabels(table, wordsInItem - before);
            }
        }

        if (open is { } last)
        {
            EndItem(last.Line);
        }
    }

    /// <summary>A text's cell of labels has one for each word, or one for all.</summary>
    private void AddLabels(StepTable table, int words)
    {
        string[] each = table.Label?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? [];
        IEnumerable<string?> labels = input.Wanted == Wanted.Items ? [table.Label]
            : each.Length == words ? each.Select(label => Data.Labels.Of(label))
            : each.Length <= 1 ? Enumerable.Repeat(table.Label, words)
            : throw table.Rows.Error(
                Invariant($"The row has {each.Length} labels for {words} words. Give one for each, or one for all."));
        (Labels ??= []).AddRange(labels);
    }
}
