using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>
/// A table as every family reads it: its rows of data, each with its observed cells, its sequence and its label.
/// </summary>
internal sealed class StepTable
{
    /// <summary>What stands between the cells of several columns in one symbol or one sequence's name.</summary>
    public const char Joint = '/';

    private readonly DataFormat format;
    private readonly ReadOptions options;
    private readonly Wanted wanted;
    private readonly ReadLog log;
    private readonly MissingMark missing;
    private readonly NumberReader? numbers;
    private readonly NumberHabits habits;
    private readonly SequenceNames names;
    private readonly TableEnd end;
    private readonly double[] values;
    private readonly CategoryCodes?[]? coders;
    private readonly BlankRule blanks;
    private readonly bool isLater;

    // Blank rows that are still to be given as missing steps, and whether the row under them is waiting.
    private int gaps;
    private bool isWaiting;
    private bool hasRows;
    private bool hasEnded;

    /// <param name="source">The rows.</param>
    /// <param name="format">Their format.</param>
    /// <param name="options">What the user and the model say.</param>
    /// <param name="wanted">What the reader makes of them.</param>
    /// <param name="log">Takes what is guessed, left out and doubted.</param>
    /// <param name="first">The table of an earlier file of the same data, whose columns this one must have.</param>
    public StepTable(RowSource source, DataFormat format, ReadOptions options, Wanted wanted, ReadLog log, StepTable? first)
    {
        RememberedReading? model = options.Remembered;
        options = first is null
            ? options
            : options with { Remembered = first.Remember(options.Remembered ?? new()), ModelColumns = null };
        (this.format, this.options, this.wanted, this.log) = (format, options, wanted, log);
        missing = new(format == DataFormat.Chromhmm ? ChromHmm.Missing : options.Missing);
        isLater = first is not null;
        TableLayout layout = FindLayout(source);
        Rows = new TableReader(source, layout, missing, log);
        if (source.Names is null && format != DataFormat.Chromhmm && options.Header is null)
        {
            log.Guess("header", Rows.HasHeader ? "present" : "absent", Rows.HasHeader ? "--no-header" : "--header");
            TableDoubts.AboutHeader(layout, Rows, log);
            TableDoubts.AboutShortHeader(layout, Rows, options.DecimalMark, log);
        }

        Choice = new ColumnChoice(Rows, format, options, wanted, log);
        Names = Choice.ModelNames ?? [.. Observed.Select(Choice.NameOf)];
        Title = format == DataFormat.Chromhmm ? ChromHmm.NameOf(source) : null;
        if (first is not null && !HasColumnsOf(first))
        {
            throw new InputException(
                $"The table lacks some columns of the first file: {ReadLog.List(first.Names)}. "
                    + "Give files with the same columns.",
                source.Name);
        }

        habits = first?.habits ?? new(Observed.Length);
        names = new SequenceNames(Rows, Choice.Sequence, log);
        end = new TableEnd(Rows, Choice, log);
        values = new double[Content == CellContent.Numbers ? Observed.Length : 0];
        if (Content == CellContent.Numbers)
        {
            string? mark = format == DataFormat.Chromhmm ? ChromHmm.Missing : options.Missing;
            numbers = new NumberReader(Rows, Observed, options with { Missing = mark }, habits, log);
            coders = options.CellCoder is { } coder ? [.. Names.Select(coder)] : null;
            TableDoubts.AboutColumns(Rows, Choice, log);
        }

        if (wanted == Wanted.Sequences && Content != CellContent.Text)
        {
            TableDoubts.AboutSequences(Rows, Choice, log);
            TableDoubts.AboutOrder(Rows, Choice, options.Reverse, log);
        }

        blanks = new BlankRule(Rows, Choice, wanted, model, log);
    }

    public TableReader Rows { get; }

    public ColumnChoice Choice { get; }

    /// <summary>Whether a row must be given without a look at the next.</summary>
    public bool IsLive { get; init; }

    /// <summary>The name that the file gives its one sequence.</summary>
    public string? Title { get; }

    public int[] Observed => Choice.Observed;

    public IReadOnlyList<string>? IgnoredColumns => options.IgnoredColumns;

    public CellContent Content => Choice.Content;

    /// <summary>The names of the observed columns.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The names of the columns that name the sequences, with commas between.</summary>
    public string? SequenceColumn => Choice.Sequence.Length == 0 ? null : string.Join(',', Choice.Sequence.Select(Choice.NameOf));

    /// <summary>The line of the current row.</summary>
    public int Line => Rows.Line - (isWaiting ? gaps + 1 : 0);

    /// <summary>Whether a blank line above the current row starts a new sentence.</summary>
    public bool StartsSentence { get; private set; }

    /// <summary>The current row's numbers, with NaN for a missing one.</summary>
    public double[] Values => values;

    public string? Label => Choice.Label is { } column ? Labels.Of(this[column]) : null;

    /// <summary>The current row's symbol, which is empty if it is missing. Several columns make one symbol together.</summary>
    public ReadOnlySpan<char> Symbol => Observed.Length == 1 ? Cell(0)
        : Enumerable.Range(0, Observed.Length).Any(place => Cell(place).IsEmpty) ? []
        : string.Join(Joint, Observed.Select(column => this[column].ToString()));

    /// <summary>The name of the current row's sequence, which is empty if no column gives it.</summary>
    public ReadOnlySpan<char> Sequence => names.Current;

    /// <summary>A cell of the current row as it was written.</summary>
    public ReadOnlySpan<char> this[int column] => isWaiting ? [] : Rows[column];

    /// <summary>One of the current row's observed cells, which is empty if it has the user's missing mark.</summary>
    public ReadOnlySpan<char> Cell(int place) =>
        this[Observed[place]] is var cell && !missing.IsNone && missing.Matches(cell) ? [] : cell;

    /// <summary>Adds what a model is to remember of the table.</summary>
    public RememberedReading Remember(RememberedReading reading) => habits.AddTo(reading) with
    {
        Columns = Names,
        Width = Rows.HasHeader ? null : Rows.Names.Length,
        Cells = Content,
        SequenceColumn = SequenceColumn,
        LabelColumn = Choice.Label is { } label ? Choice.NameOf(label) : options.Remembered?.LabelColumn,
    };

    /// <summary>Moves to the next row of data. False at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead()
    {
        if (!isWaiting && (hasEnded || !TryReadRow()))
        {
            hasEnded = true;
            return hasRows || isLater ? false : throw NoRows();
        }

        isWaiting = gaps > 0;
        if (isWaiting)
        {
            gaps--;
            Array.Fill(values, double.NaN);
        }
        else
        {
            for (int place = 0; place < values.Length; place++)
            {
                values[place] = coders?[place] is { } coder ? Code(place, coder) : numbers!.Read(Observed[place]);
                if (values[place] <= -999)
                {
                    DoubtMark(place);
                }
            }

            if (!IsLive && end.TakesAsSums(values))
            {
                hasEnded = true;
                return false;
            }
        }

        hasRows = true;
        log.Rows++;
        return true;
    }

    private bool HasColumnsOf(StepTable first)
    {
        bool hasOtherNames = Choice.IsGuessed && Content == CellContent.Numbers && Rows.HasHeader && first.Rows.HasHeader;
        return !hasOtherNames && first.Observed.Length == Observed.Length && first.Content == Content
            && first.Choice.Sequence.Length == Choice.Sequence.Length && first.Choice.Label.HasValue == Choice.Label.HasValue;
    }

    private InputException NoRows() => new(
        $"The table has no rows of data. Put one {(wanted == Wanted.Sequences ? "step" : "item")} on each row, under the header.",
        Rows.Source.Name);

    private TableLayout FindLayout(RowSource source)
    {
        if (source.Names is { } own)
        {
            return own.Length > 0 ? new(0, own, 0, own.Length) : throw Empty(source);
        }

        if (source.Preview.All(row => row.Length == 0))
        {
            // Reading on names the fault, if one kept the first row out of the preview.
            source.TryRead(new TableCells());
            throw Empty(source);
        }

        if (format == DataFormat.Chromhmm)
        {
            return ChromHmm.LayoutOf(source);
        }

        RememberedReading? earlier = options.Remembered;
        string?[] hints =
        [
            .. options.Columns ?? options.ModelColumns ?? earlier?.Columns ?? [], .. options.IgnoredColumns ?? [],
            .. options.SequenceColumn?.Split(',') ?? [], options.LabelsPath is null ? options.LabelColumn : null,
        ];
        IEnumerable<string[]> rows = format == DataFormat.Columns
            ? source.Preview.Where(row => row is not ["-DOCSTART-", ..])
            : source.Preview;
        bool? inDoubt = earlier?.Header ?? (earlier?.Width is not null || format == DataFormat.Columns ? false : null);
        TableLayout layout =
            new HeaderFinder(rows, hints.OfType<string>(), missing, wanted == Wanted.Categories).Find(options.Header, inDoubt);

        // Tagged columns have comments all through, and those are passed over as they come.
        return format == DataFormat.Columns && layout.Header is null ? layout with { Titles = 0 } : layout;
    }

    private static InputException Empty(RowSource source) =>
        new("The file is empty. Put one step or item on each row.", source.Name);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryReadRow()
    {
        StartsSentence = false;
        while (Rows.TryRead())
        {
            bool fits = Rows.Cells.Count == Rows.Names.Length || Rows.Fits(Rows.Cells);
            if (format == DataFormat.Columns)
            {
                StartsSentence |= Rows.Blanks > 0;
                if (Rows[0] is "-DOCSTART-" || (Rows[0].StartsWith('#') && (!fits || Rows[2] is "=")))
                {
                    log.Drop("of comments");
                    continue;
                }
            }
            else if (!IsLive && end.TakesRest())
            {
                return false;
            }
            else if (!fits && Rows[0].StartsWith('#'))
            {
                log.Drop("of comments", 1);
                log.Drop("blank", Rows.Blanks);
                continue;
            }
            else if (Rows.Blanks > 0)
            {
                gaps = blanks.Take(hasRows);
            }

            return fits ? true : throw Rows.Misfit();
        }

        if (format != DataFormat.Columns)
        {
            blanks.TakeTrailing();
        }

        return false;
    }

    private double Code(int place, CategoryCodes coder)
    {
        string cell = Vocabulary.Compose(Cell(place).ToString());
        return NumberText.IsMissingCategory(cell) || cell == options.Missing
            ? double.NaN
            : coder.Of(cell) ?? throw Rows.Error(coder.Refusal(cell));
    }

    private void DoubtMark(int place)
    {
        if (values[place] is -999 or -9999 or -99999 or -999.9 or -9999.9 && !log.HasWarned("mark")
            && !Array.Exists(Rows.Profile(Observed[place]).Values(), value => value < -500 && value != values[place]))
        {
            string found = Invariant($"Line {Rows.Line} has {values[place]} in '{ReadLog.Shorten(Names[place])}'");
            string remedy = Invariant($"If it marks a missing one, give --missing {values[place]}.");
            log.Warn($"{found}, which is read as a number. {remedy}", "mark");
        }
    }
}
