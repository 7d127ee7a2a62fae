using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>
/// Which of a table's columns are observed and as what, which give the sequence and the label, and why the rest are not.
/// </summary>
internal sealed partial class ColumnChoice
{
    // Beside more columns of numbers than this, a column of text only names the rows of a table of counts.
    private const int MostNumbersBesideText = 30;

    private readonly TableReader rows;
    private readonly ReadOptions options;
    private readonly Wanted wanted;
    private readonly RememberedReading remembered;
    private readonly Dictionary<int, string> reasons = [];

    public ColumnChoice(TableReader rows, DataFormat format, ReadOptions options, Wanted wanted, ReadLog log)
    {
        (this.rows, this.options, this.wanted) = (rows, options, wanted);
        remembered = options.Remembered ?? new();
        Sequence = options.SequenceColumn is { } sequence ? FindAll(sequence) ?? [.. sequence.Split(',').Select(rows.Require)]
            : (options.ModelSequenceColumn ?? remembered.SequenceColumn) is { } stored && Applies(stored) ? FindAll(stored) ?? []
            : [];
        LackingSequenceColumn = Sequence.Length == 0 ? options.ModelSequenceColumn ?? remembered.SequenceColumn : null;
        Array.ForEach(Sequence, column => reasons[column] = "names the sequences");
        int? modelsLabel = remembered.LabelColumn is { } known && Applies(known) ? rows.Find(known) : null;
        Label = options.LabelsPath is not null ? null
            : options.LabelColumn is { } label ? RequireLabel(label, format)
            : options.WantsLabels ? modelsLabel
            : null;
        if ((Label ?? modelsLabel) is { } labels)
        {
            reasons[labels] = "labels";
        }

        foreach (int column in (options.IgnoredColumns ?? []).SelectMany(RequireAll))
        {
            reasons[column] = "--ignore-columns";
        }

        int[]? given = options.Columns is { } named ? [.. named.SelectMany(RequireAll)] : OfModel();
        IsGuessed = given is null;
        Observed = given
            ?? (format == DataFormat.Columns ? [.. Free().Where(column => !Has(column, ColumnKind.Numbers)).Take(1)] : Guess());
        if (Observed.Length == 0 || Observed.Distinct().Count() < Observed.Length)
        {
            throw new InputException("There is no column to observe, or one is named twice. Check --columns.", rows.Source.Name);
        }

        if (format == DataFormat.Columns && options is { WantsLabels: true, LabelsPath: null } && Label is null)
        {
            Label = Observed[0] + 1 < rows.Names.Length ? Observed[0] + 1 : null;
            reasons[Observed[0] + 1] = "labels";
        }

        Content = format == DataFormat.Columns ? CellContent.Symbols : ChooseContent(log);
        int[] others = [.. Enumerable.Range(0, rows.Names.Length).Except(Observed)];
        int? First(Func<int, bool> holds) => others.Where(holds).Cast<int?>().FirstOrDefault();
        Date = First(column => Has(column, ColumnKind.Dates))
            ?? First(column => TimeName().IsMatch(rows.Names[column]) && !Sequence.Contains(column));
        Name = First(column =>
            column != Date && rows.Profile(column) is { Kind: ColumnKind.Words, IsAllDistinct: true, IsProse: false });
        foreach (int column in others.Where(column => rows.Names[column].Length > 0 || !Has(column, ColumnKind.Empty)))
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
    public string? LackingSequenceColumn { get; }

    public int? Label { get; }

    /// <summary>The column of dates or times, if it is not observed.</summary>
    public int? Date { get; }

    /// <summary>A column that gives each row a name of its own, if it is not observed.</summary>
    public int? Name { get; }

    public CellContent Content { get; }

    public string NameOf(int column) => rows.Names[column].Length > 0 ? rows.Names[column] : Invariant($"{column + 1}");

    private bool Has(int column, ColumnKind kind) =>
        kind == (options.CellCoder?.Invoke(rows.Names[column]) is null ? rows.Profile(column).Kind : ColumnKind.Numbers);

    // The number of a column says nothing about a table of another shape.
    private bool Applies(string name) =>
        remembered.Width is not { } width || width == rows.Names.Length || !char.IsAsciiDigit(name.FirstOrDefault());

    private int[]? FindAll(string names) => rows.Find(names) is { } one ? [one]
        : names.Split(',').Select(rows.Find).ToArray() is var found && found.All(column => column is not null)
            ? [.. found.OfType<int>()]
        : null;

    /// <summary>A column, or all that a list was spread over.</summary>
    private IEnumerable<int> RequireAll(string name) => rows.Find(name) is { } column ? [column]
        : Enumerable.Range(0, rows.Names.Length).Where(other =>
            rows.Names[other].StartsWith(name + ".", StringComparison.Ordinal))
            .ToArray() is { Length: > 0 } parts ? parts
        : [rows.Require(name)];

    // Taggers ask for "upos" or "xpos" by habit, and tagged columns have just the one tag after the word.
    private int? RequireLabel(string name, DataFormat format) =>
        format == DataFormat.Columns && !rows.HasHeader && name is "upos" or "xpos" or "tag" && rows.Names.Length > 1
            ? Has(0, ColumnKind.Numbers) && rows.Names.Length > 2 ? 2 : 1
            : rows.Require(name);

    private int[]? OfModel()
    {
        if (!rows.HasHeader || remembered.Width is not null)
        {
            bool isAlike = remembered.Width == rows.Names.Length && remembered.Columns is not null;
            int[] numbers =
                [.. (isAlike ? remembered.Columns! : []).Select(name => int.TryParse(name, out int number) ? number - 1 : -1)];
            if (numbers.Length > 0 && numbers.All(column => column >= 0 && column < rows.Names.Length) && !rows.HasHeader)
            {
                return numbers;
            }
        }

        IReadOnlyList<string>? known = options.ModelColumns ?? (remembered.Width is null ? remembered.Columns : null);
        int?[] found = [.. (known ?? []).Select(rows.Find)];
        if (found.Length == 0 || found.Contains(null) || found.Distinct().Count() < found.Length)
        {
            return null;
        }

        ModelNames = known;
        return [.. found.OfType<int>()];
    }

    /// <summary>
    /// The columns with no other use. One without a name is a spreadsheet's spare one, or the index of R or pandas.
    /// </summary>
    private int[] Free()
    {
        foreach (int column in Enumerable.Range(0, rows.Names.Length))
        {
            if (rows.Names[column].Length == 0 || IndexName().IsMatch(rows.Names[column]))
            {
                reasons.TryAdd(column, Has(column, ColumnKind.Dates) ? "dates" : "row names");
            }
        }

        return [.. Enumerable.Range(0, rows.Names.Length).Where(column => !reasons.ContainsKey(column))];
    }

    private int[] Guess()
    {
        int[] free = Free();

        // Where as many cells are numbers as are not, the others are better refused than the column lost.
        int[] Of(ColumnKind kind) => [.. free.Where(column =>
            rows.Profile(column).NumberShare == 0.5 ? kind == ColumnKind.Numbers : Has(column, kind))];
        (int[] numbers, int[] words, int[] truths) = (Of(ColumnKind.Numbers), Of(ColumnKind.Words), Of(ColumnKind.Truths));
        int[] prose =
            [.. words.Where(column => rows.Profile(column).IsProse).OrderByDescending(column => rows.Profile(column).MeanWords)];
        bool NumbersTexts(int column) => column == 0 && prose.Length > 0 && !rows.HasHeader && rows.Profile(0).IsAllDistinct
            && rows.Profile(0).Values().All(double.IsInteger);
        bool onlyCounters = numbers.All(column =>
            rows.Profile(column).IsCounter || IdName().IsMatch(rows.Names[column]) || NumbersTexts(column));
        int[] categories = [.. words.Concat(truths).Where(column => !rows.Profile(column).IsAllDistinct).Order()];

        // Beside "word", a column called "sentence" only names the sentences.
        int[] namedAsText = [.. words.Where(column => TextName().IsMatch(rows.Names[column]))
            .OrderBy(column => rows.Profile(column).HasRuns || SequenceNames.IsOnFirstRows(rows, column))];
        bool wantsWords = options.Symbols == true || wanted is Wanted.Sentences or Wanted.Pairs;
        bool mayBeWords = wantsWords || (options.Symbols is null && onlyCounters);
        int[] chosen = free.Length == 1 ? free
            : wanted == Wanted.Categories ? [.. free.Where(column => !NamesRows(column))]
            : wanted == Wanted.Pairs ? [.. (prose.Length >= 2 ? prose.Take(2).Order() : words.Take(2))]
            : mayBeWords && prose.Length > 0 && numbers.Length <= MostNumbersBesideText ? prose[..1]
            : mayBeWords && namedAsText is [int text, ..] ? [text]
            : mayBeWords && categories.Length > 0 && (wanted != Wanted.Items || onlyCounters)
                && (words.Length > 0 || wantsWords || truths.Length == 1) ? categories
            : numbers.Length + truths.Length > 0 && !(wantsWords && onlyCounters && words.Length > 0)
                ? [.. numbers.Concat(truths).Concat(words.Length + Of(ColumnKind.Dates).Length > 0 ? [] : Of(ColumnKind.Empty))
                    .Order()]
            : words.Length > 0 && options.Symbols != false ? [words.MaxBy(column => rows.Profile(column).MeanWords)]
            : [.. free.Where(column => !Has(column, ColumnKind.Dates))];
        foreach (int column in free.Except(chosen))
        {
            reasons[column] = rows.Profile(column) switch
            {
                { Kind: ColumnKind.Dates } => "dates",
                { Kind: ColumnKind.Numbers } => "numbers",
                { Kind: ColumnKind.Empty } => "empty in the first rows",
                { IsAllDistinct: true, IsProse: false } => "names",
                _ => "text",
            };
        }

        return chosen;
    }

    private bool NamesRows(int column) => rows.Profile(column) is { Cells.Length: >= 10, IsAllDistinct: true } profile
        ? profile.Kind != ColumnKind.Numbers || (profile.IsCounter && IdName().IsMatch(rows.Names[column]))
        : rows.Profile(column) is { Kind: ColumnKind.Dates, IsAllDistinct: true };

    private CellContent ChooseContent(ReadLog log)
    {
        bool allWords = Observed.All(column => Has(column, ColumnKind.Words) || Has(column, ColumnKind.Dates))
            || (Observed.Length == 1 && !Has(Observed[0], ColumnKind.Numbers));
        bool isCut = options.TextCells ?? options.Format == DataFormat.Characters;
        if (wanted is Wanted.Categories or Wanted.Pairs)
        {
            return wanted == Wanted.Pairs ? CellContent.Text : CellContent.Symbols;
        }

        // A model of documents takes numbers for counts.
        bool? symbols = wanted == Wanted.Sentences ? true : wanted == Wanted.Items && options.Symbols == true ? null
            : options.Symbols;
        bool wasWords = remembered.Cells is CellContent.Symbols or CellContent.Text && !IsGuessed && options.Symbols != false;
        if (!(symbols ?? (allWords || wasWords || isCut || options.TextCells == false)))
        {
            return CellContent.Numbers;
        }

        if (options.TextCells is not null || isCut)
        {
            return isCut ? CellContent.Text : CellContent.Symbols;
        }

        if (IsGuessed && Observed.Length > 1 && Observed.Any(column => Has(column, ColumnKind.Numbers)))
        {
            string choices = ReadLog.List([.. Observed.Select(NameOf)], 50);
            throw new InputException(
                $"Symbols come from one column. Choose it with --columns, among {choices}.", rows.Source.Name);
        }

        bool isText = wasWords ? remembered.Cells == CellContent.Text : LooksLikeText();
        if (wanted != Wanted.Items || Observed.Length > 1)
        {
            log.Guess("cells", isText ? "are texts" : "are symbols", "--cells");
        }

        return isText ? CellContent.Text : CellContent.Symbols;
    }

    private bool LooksLikeText()
    {
        ColumnProfile first = rows.Profile(Observed[0]);
        if (options.Tokenize is not null)
        {
            return true;
        }

        if (wanted == Wanted.Items || Observed.Length > 1)
        {
            return Observed.Length == 1 || Observed.Any(column => rows.Profile(column).IsProse);
        }

        if (options.ModelWords is { } words)
        {
            bool IsSeveral(string cell) => words.Find(cell) is null && (words.ByCharacter ? cell.Length > 1 : cell.Contains(' '));
            bool wasSymbols = remembered.IsFirstRelease && options.ModelColumns is not null;
            return !wasSymbols && 3 * first.Cells.Count(IsSeveral) > first.Cells.Length;
        }

        return first.IsProse
            || (first.MeanWords > 1.5 && (wanted == Wanted.Sentences || TextName().IsMatch(rows.Names[Observed[0]])));
    }

    [GeneratedRegex(@"^(Unnamed: \d+(_level_\d+)?|Unnamed: 0\.\d+|__index_level_\d+__|__null_dask_index__|\.\.\.1|rownames)$")]
    private static partial Regex IndexName();

    [GeneratedRegex("^(date|datetime|time|timestamp|year|month|day|week|period|t|ds)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    internal static partial Regex TimeName();

    [GeneratedRegex(@"^((?i:id|index|idx|no|row)|.*([_ .](?i:id)|[a-z]Id|[a-z]ID))$", RegexOptions.CultureInvariant)]
    internal static partial Regex IdName();

    [GeneratedRegex("^(text|sentence|document|content|body|tokens|words?|token|form)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex TextName();
}
