namespace Marginalia.Data;

/// <summary>
/// Which of a table's columns are observed and as what, which give the sequence and the label, and why the rest are not.
/// The user decides, or else the model, or else a <see cref="ColumnGuess"/>.
/// </summary>
internal sealed class ColumnChoice
{
    private readonly TableReader rows;
    private readonly ReadOptions options;
    private readonly RememberedReading remembered;
    private readonly ColumnGuess guess;
    private readonly bool isTagged;

    // Why a column is not observed.
    private readonly Dictionary<int, string> reasons = [];

    public ColumnChoice(TableReader rows, DataFormat format, ReadOptions options, Wanted wanted, ReadLog log)
    {
        (this.rows, this.options) = (rows, options);
        remembered = options.Remembered ?? new();
        guess = new ColumnGuess(rows, options, wanted);
        isTagged = format == DataFormat.Columns;

        Sequence = ChooseSequence();
        Array.ForEach(Sequence, column => reasons[column] = "names the sequences");
        Label = ChooseLabel();
        foreach (int column in (options.IgnoredColumns ?? []).SelectMany(RequireAll))
        {
            reasons[column] = "--ignore-columns";
        }

        int[]? given = options.Columns is { } named ? [.. named.SelectMany(RequireAll)] : ModelsByNumber() ?? ModelsByName();
        IsGuessed = given is null;
        Observed = given ?? GuessObserved();
        if (Observed.Length == 0 || Observed.Distinct().Count() < Observed.Length)
        {
            throw new InputException("There is no column to observe, or one is named twice. Check --columns.", rows.Source.Name);
        }

        if (isTagged && options is { WantsLabels: true, LabelsPath: null } && Label is null)
        {
            int next = Observed[0] + 1;
            Label = next < rows.Names.Length ? next : null;
            reasons[next] = "labels";
        }

        Content = ChooseContent(wanted, log);
        Date = FirstOther(column => guess.KindOf(column) == ColumnKind.Dates) ?? FirstOther(IsCalledTime);
        Name = FirstOther(column => column != Date && HoldsNames(column));
        foreach (int column in Others.Where(column => rows.Names[column].Length > 0 || guess.KindOf(column) != ColumnKind.Empty))
        {
            log.LeftOut.TryAdd(NameOf(column), reasons.GetValueOrDefault(column, column == Date ? "dates" : "not chosen"));
        }
    }

    public int[] Observed { get; }

    /// <summary>The model's own names for the observed columns, where the file may spell them otherwise.</summary>
    public IReadOnlyList<string>? ModelNames { get; private set; }

    /// <summary>Whether neither the user nor a model chose the columns.</summary>
    public bool IsGuessed { get; }

    /// <summary>The columns that together name a row's sequence.</summary>
    public int[] Sequence { get; }

    /// <summary>The model's own sequence column, if the table does not have it.</summary>
    public string? LackingSequenceColumn => Sequence.Length == 0 ? ModelsSequenceColumn : null;

    public int? Label { get; }

    /// <summary>The column of dates or times, if it is not observed.</summary>
    public int? Date { get; }

    /// <summary>A column that gives each row a name of its own, if it is not observed.</summary>
    public int? Name { get; }

    public CellContent Content { get; }

    private string? ModelsSequenceColumn => options.ModelSequenceColumn ?? remembered.SequenceColumn;

    private IEnumerable<int> All => Enumerable.Range(0, rows.Names.Length);

    private IEnumerable<int> Others => All.Except(Observed);

    public string NameOf(int column) => rows.Names[column].Length > 0 ? rows.Names[column] : Invariant($"{column + 1}");

    private int? FirstOther(Func<int, bool> holds) => Others.Where(holds).Cast<int?>().FirstOrDefault();

    private bool IsCalledTime(int column) => ColumnNames.OfTime().IsMatch(rows.Names[column]) && !Sequence.Contains(column);

    private bool HoldsNames(int column) =>
        rows.Profile(column) is { Kind: ColumnKind.Words, IsAllDistinct: true, IsProse: false };

    // The number of a column says nothing about a table of another shape.
    private bool Applies(string name) =>
        remembered.Width is not { } width || width == rows.Names.Length || !char.IsAsciiDigit(name.FirstOrDefault());

    /// <summary>One column, or several with commas between. Null if any is lacking.</summary>
    private int[]? FindAll(string names)
    {
        int?[] found = rows.Find(names) is { } one ? [one] : Array.ConvertAll(names.Split(','), rows.Find);
        return found.Contains(null) ? null : [.. found.OfType<int>()];
    }

    /// <summary>A column, or all that a list was spread over.</summary>
    private int[] RequireAll(string name)
    {
        if (rows.Find(name) is { } column)
        {
            return [column];
        }

        int[] parts = [.. All.Where(other => rows.Names[other].StartsWith(name + ".", StringComparison.Ordinal))];
        return parts.Length > 0 ? parts : [rows.Require(name)];
    }

    private int[] ChooseSequence()
    {
        if (options.SequenceColumn is { } given)
        {
            return FindAll(given) ?? Array.ConvertAll(given.Split(','), rows.Require);
        }

        return ModelsSequenceColumn is { } stored && Applies(stored) ? FindAll(stored) ?? [] : [];
    }

    /// <summary>The model's column of labels is never observed, even where the labels are not wanted.</summary>
    private int? ChooseLabel()
    {
        int? models = remembered.LabelColumn is { } known && Applies(known) ? rows.Find(known) : null;
        int? label = options switch
        {
            { LabelsPath: not null } => null,
            { LabelColumn: { } name } => RequireLabel(name),
            _ => options.WantsLabels ? models : null,
        };
        if ((label ?? models) is { } column)
        {
            reasons[column] = "labels";
        }

        return label;
    }

    private int RequireLabel(string name)
    {
        // Taggers ask for "upos" or "xpos" by habit, and tagged columns have just the one tag after the word.
        if (isTagged && !rows.HasHeader && name is "upos" or "xpos" or "tag" && rows.Names.Length > 1)
        {
            bool areNumbered = guess.KindOf(0) == ColumnKind.Numbers && rows.Names.Length > 2;
            return areNumbered ? 2 : 1;
        }

        return rows.Require(name);
    }

    /// <summary>The model's columns, if neither its table nor this one has a header, and they are as wide.</summary>
    private int[]? ModelsByNumber()
    {
        if (rows.HasHeader || remembered.Width != rows.Names.Length || remembered.Columns is not { Count: > 0 } names)
        {
            return null;
        }

        int[] columns = [.. names.Select(name => int.TryParse(name, out int number) ? number - 1 : -1)];
        return columns.All(column => column >= 0 && column < rows.Names.Length) ? columns : null;
    }

    private int[]? ModelsByName()
    {
        IReadOnlyList<string>? known = options.ModelColumns ?? (remembered.Width is null ? remembered.Columns : null);
        int?[] found = [.. (known ?? []).Select(rows.Find)];
        if (found.Length == 0 || found.Contains(null) || found.Distinct().Count() < found.Length)
        {
            return null;
        }

        ModelNames = known;
        return [.. found.OfType<int>()];
    }

    private int[] GuessObserved()
    {
        // A column without a name is a spreadsheet's spare one, or the index of R or pandas.
        foreach (int column in All.Where(column => rows.Names[column] is "" || ColumnNames.OfIndex().IsMatch(rows.Names[column])))
        {
            reasons.TryAdd(column, guess.KindOf(column) == ColumnKind.Dates ? "dates" : "row names");
        }

        int[] free = [.. All.Except(reasons.Keys)];
        if (isTagged)
        {
            return [.. free.Where(column => guess.KindOf(column) != ColumnKind.Numbers).Take(1)];
        }

        int[] chosen = guess.Among(free);
        foreach (int column in free.Except(chosen))
        {
            reasons[column] = guess.ReasonAgainst(column);
        }

        return chosen;
    }

    private CellContent ChooseContent(Wanted wanted, ReadLog log)
    {
        if (isTagged || wanted == Wanted.Categories)
        {
            return CellContent.Symbols;
        }

        if (wanted == Wanted.Pairs)
        {
            return CellContent.Text;
        }

        // A model of documents takes numbers for counts.
        bool? needsWords = wanted switch
        {
            Wanted.Sentences => true,
            Wanted.Items when options.Symbols == true => null,
            _ => options.Symbols,
        };
        bool? areCut = options.TextCells ?? (options.Format == DataFormat.Characters ? true : null);
        bool wereWords = remembered.Cells is CellContent.Symbols or CellContent.Text && !IsGuessed;
        if (!(needsWords ?? (guess.AreWords(Observed) || wereWords || areCut is not null)))
        {
            return CellContent.Numbers;
        }

        return areCut ?? GuessTexts(wereWords, wanted, log) ? CellContent.Text : CellContent.Symbols;
    }

    private bool GuessTexts(bool wereWords, Wanted wanted, ReadLog log)
    {
        if (IsGuessed && Observed.Length > 1 && Observed.Any(column => guess.KindOf(column) == ColumnKind.Numbers))
        {
            string choices = ReadLog.List([.. Observed.Select(NameOf)], 50);
            string problem = $"Symbols come from one column. Choose it with --columns, among {choices}.";
            throw new InputException(problem, rows.Source.Name);
        }

        bool areTexts = wereWords ? remembered.Cells == CellContent.Text : guess.AreTexts(Observed);
        if (wanted != Wanted.Items || Observed.Length > 1)
        {
            log.Guess("cells", areTexts ? "are texts" : "are symbols", "--cells");
        }

        return areTexts;
    }
}
