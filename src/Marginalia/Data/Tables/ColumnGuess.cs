namespace Marginalia.Data;

/// <summary>Guesses from a table's first rows which columns a model is to observe, and what their cells are.</summary>
internal sealed class ColumnGuess(TableReader rows, ReadOptions options, Wanted wanted)
{
    // Beside more columns of numbers than this, a column of text only names the rows of a table of counts.
    private const int MostNumbersBesideText = 30;

    /// <summary>A column whose categories are coded counts as numbers.</summary>
    public ColumnKind KindOf(int column) =>
        options.CellCoder?.Invoke(rows.Names[column]) is null ? rows.Profile(column).Kind : ColumnKind.Numbers;

    /// <summary>The columns to observe, among those that have no other use.</summary>
    public int[] Among(int[] free)
    {
        if (free.Length == 1)
        {
            return free;
        }

        if (wanted == Wanted.Categories)
        {
            return Array.FindAll(free, column => !NamesRows(column));
        }

        int[] words = Of(ColumnKind.Words, free);
        int[] prose = [.. words.Where(column => rows.Profile(column).IsProse).OrderByDescending(MeanWords)];
        if (wanted == Wanted.Pairs)
        {
            return prose.Length >= 2 ? [.. prose.Take(2).Order()] : [.. words.Take(2)];
        }

        return WordsOrNumbers(free, words, prose);
    }

    /// <summary>Why a column was not guessed.</summary>
    public string ReasonAgainst(int column) => rows.Profile(column) switch
    {
        { Kind: ColumnKind.Dates } => "dates",
        { Kind: ColumnKind.Numbers } => "numbers",
        { Kind: ColumnKind.Empty } => "empty in the first rows",
        { IsAllDistinct: true, IsProse: false } => "names",
        _ => "text",
    };

    /// <summary>Whether some columns hold words, where nothing else says.</summary>
    public bool AreWords(int[] observed) => observed is [int only]
        ? KindOf(only) != ColumnKind.Numbers
        : observed.All(column => KindOf(column) is ColumnKind.Words or ColumnKind.Dates);

    /// <summary>Whether cells of words are texts to cut into tokens, and not symbols.</summary>
    public bool AreTexts(int[] observed)
    {
        if (options.Tokenize is not null || options.HasTokenizer)
        {
            return true;
        }

        if (wanted == Wanted.Items || observed.Length > 1)
        {
            return observed.Length == 1 || observed.Any(column => rows.Profile(column).IsProse);
        }

        ColumnProfile first = rows.Profile(observed[0]);
        if (options.ModelWords is { } words)
        {
            bool IsSeveral(string cell) => words.Find(cell) is null && (words.ByCharacter ? cell.Length > 1 : cell.Contains(' '));
            bool wasSymbols = options is { Remembered.IsFirstRelease: true, ModelColumns: not null };
            return !wasSymbols && 3 * first.Cells.Count(IsSeveral) > first.Cells.Length;
        }

        return first.IsProse || (first.MeanWords > 1.5 && (wanted == Wanted.Sentences || IsCalledText(observed[0])));
    }

    /// <summary>Words are taken if the model needs them, or if the only numbers are ids. Otherwise numbers come first.</summary>
    private int[] WordsOrNumbers(int[] free, int[] words, int[] prose)
    {
        int[] numbers = Of(ColumnKind.Numbers, free);
        int[] truths = Of(ColumnKind.Truths, free);
        bool hasOnlyIds = numbers.All(column => HoldsIds(column, isBesideProse: prose.Length > 0));
        bool wantsWords = options.Symbols == true || wanted == Wanted.Sentences;
        if (wantsWords || (options.Symbols is null && hasOnlyIds))
        {
            if (prose.Length > 0 && numbers.Length <= MostNumbersBesideText)
            {
                return prose[..1];
            }

            // Beside "word", a column called "sentence" only names the sentences.
            if (words.Any(IsCalledText))
            {
                return [words.Where(IsCalledText).MinBy(ComesInRuns)];
            }

            int[] categories = [.. words.Concat(truths).Where(column => !rows.Profile(column).IsAllDistinct).Order()];
            bool areBernoulli = words.Length == 0 && truths.Length > 1 && !wantsWords;
            if (categories.Length > 0 && !areBernoulli && (wanted != Wanted.Items || hasOnlyIds))
            {
                return categories;
            }
        }

        if (numbers.Length + truths.Length > 0 && !(wantsWords && hasOnlyIds && words.Length > 0))
        {
            // In a table of nothing but numbers, a column that starts empty is one more.
            bool hasOthers = words.Length + Of(ColumnKind.Dates, free).Length > 0;
            return [.. numbers.Concat(truths).Concat(hasOthers ? [] : Of(ColumnKind.Empty, free)).Order()];
        }

        return words.Length > 0 && options.Symbols != false
            ? [words.MaxBy(MeanWords)]
            : Array.FindAll(free, column => KindOf(column) != ColumnKind.Dates);
    }

    // Where as many cells are numbers as are not, the others are better refused than the column lost.
    private int[] Of(ColumnKind kind, int[] columns) =>
        Array.FindAll(columns, column => kind == (rows.Profile(column).NumberShare == 0.5 ? ColumnKind.Numbers : KindOf(column)));

    private double MeanWords(int column) => rows.Profile(column).MeanWords;

    private bool IsCalledText(int column) => ColumnNames.OfText().IsMatch(rows.Names[column]);

    private bool IsCalledId(int column) => ColumnNames.OfId().IsMatch(rows.Names[column]);

    private bool ComesInRuns(int column) => rows.Profile(column).HasRuns || SequenceNames.IsOnFirstRows(rows, column);

    private bool HoldsIds(int column, bool isBesideProse)
    {
        ColumnProfile cells = rows.Profile(column);
        bool opensDocuments = column == 0 && isBesideProse && !rows.HasHeader;
        return cells.IsCounter || IsCalledId(column)
            || (opensDocuments && cells.IsAllDistinct && cells.Values().All(double.IsInteger));
    }

    private bool NamesRows(int column) => rows.Profile(column) switch
    {
        { IsAllDistinct: false } => false,
        { Kind: ColumnKind.Dates } => true,
        { Cells.Length: < 10 } => false,
        { Kind: ColumnKind.Numbers } numbers => numbers.IsCounter && IsCalledId(column),
        _ => true,
    };
}
