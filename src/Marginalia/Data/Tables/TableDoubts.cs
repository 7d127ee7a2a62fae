namespace Marginalia.Data;

/// <summary>Warns of what a table's first rows show to be probably not what the user meant.</summary>
internal static class TableDoubts
{
    private const int MostColumnsChecked = 200;

    public static void AboutHeader(TableLayout layout, TableReader rows, ReadLog log)
    {
        string[] first = layout.Header ?? rows.Preview.FirstOrDefault() ?? [];
        string shown = ReadLog.List(first, 4);
        bool hasNumbers = Array.Exists(first, cell => NumberText.IsNumber(cell));
        if (layout.IsDoubtful && hasNumbers)
        {
            log.Warn(rows.HasHeader
                ? $"The first row ({shown}) is taken for names, though it has numbers. Give --header or --no-header."
                : $"The first row ({shown}) is unlike the others and may be names, but is read as data. "
                    + "Give --header or --no-header.");
        }
        else if (layout.IsDoubtful && !rows.HasHeader)
        {
            log.Warn($"The first row ({shown}) is read as data. If it holds the names, give --header.");
        }
        else if (rows.HasHeader && first.Count(cell => cell.Contains('.') && NumberText.IsNumber(cell)) * 2 >= first.Length)
        {
            log.Warn(
                $"The first row ({shown}) is taken for names, as not all of it is numbers. If it is data, give --no-header.");
        }
    }

    /// <summary>Rows with more cells than the header has names may have lost a name, or be split at decimal commas.</summary>
    public static void AboutShortHeader(TableLayout layout, TableReader rows, char? decimalMark, ReadLog log)
    {
        string[][] data = Array.FindAll(rows.Preview, row => row.Length > 0);
        bool IsSplit(string[] row) =>
            row is [.., string whole, string part] && long.TryParse(whole, out _) && part.All(char.IsAsciiDigit);
        bool maySplit = rows.Source.Separator == ',' && decimalMark != '.' && data.Length > 0 && data.All(IsSplit);
        string[]? title = rows.Source.Preview.Where(row => row.Length > 0).ElementAtOrDefault(layout.Titles - 1);
        bool isLost = !rows.HasHeader && title is [not ['#', ..], _, ..]
            && title.Length < layout.Width && title.All(NumberText.IsText);
        const string Split = "Numbers with a decimal comma must be in quotes, or have semicolons between them.";
        if (maySplit && decimalMark == ',' && (isLost || layout.HasRowNames))
        {
            throw rows.Error($"The rows have more cells than the header has names. {Split}");
        }

        if (isLost)
        {
            string remedy = "If it is the header, give it a name for each column." + (maySplit ? $" {Split}" : "");
            log.Warn(Invariant($"The line '{ReadLog.List(title!, 4)}' has {title!.Length} cells above rows of {layout.Width}, ")
                + $"so it is taken for a title. {remedy}");
        }
        else if (layout.HasRowNames && maySplit && !rows.Cells.HasQuotes)
        {
            log.Warn($"The header is one cell short, so the first column is taken for the names of the rows. {Split}");
        }
    }

    /// <summary>A column may be left out that was meant as numbers, or be modelled that was not meant at all.</summary>
    public static void AboutColumns(TableReader rows, ColumnChoice choice, ReadLog log)
    {
        IEnumerable<int> others = Enumerable.Range(0, choice.IsGuessed ? rows.Names.Length : 0).Except(choice.Observed);
        foreach (int column in others.Where(column => log.LeftOut.GetValueOrDefault(choice.NameOf(column)) is "text" or "names"))
        {
            string[] cells = rows.Profile(column).Cells;
            if (rows.Profile(column).NumberShare >= 0.1 || cells.Count(LooksLikeAmount) > 0.8 * cells.Length)
            {
                log.Warn($"The column '{ReadLog.Shorten(choice.NameOf(column))}' is left out, as cells such as "
                    + $"'{ReadLog.Shorten(cells.First(NumberText.IsText))}' are not numbers. To use it, "
                    + "correct them or give --missing.");
            }
        }

        foreach (int column in choice.Observed.Take(MostColumnsChecked).Where(column => IsNotMeant(rows, choice, column)))
        {
            string name = ReadLog.Shorten(choice.NameOf(column));
            bool mayName = ColumnNames.OfId().IsMatch(name)
                && rows.Profile(column) is { IsAllDistinct: false, IsCounter: false };
            string remedy = mayName
                ? $"If it names sequences, give --sequence-column {name}; to leave it out, --ignore-columns {name}."
                : $"To leave it out, give --ignore-columns {name}.";
            log.Warn($"The column '{name}' looks like a date, a count of the rows or an id, and is modelled. {remedy}");
        }
    }

    /// <summary>Row numbers, years and ids are numbers that nobody means to model beside others.</summary>
    public static bool IsNotMeant(TableReader rows, ColumnChoice choice, int column)
    {
        double[] values = choice is { IsGuessed: true, Observed.Length: > 1 } ? rows.Profile(column).Values() : [];
        bool isOrdered = values.Length > 2 && values[0] != values[^1]
            && (values.SequenceEqual(values.Order()) || values.SequenceEqual(values.OrderDescending()));
        return values.Length > 0 && (rows.Profile(column).IsCounter
            || (ColumnNames.OfId().IsMatch(rows.Names[column]) && values.All(double.IsInteger))
            || (ColumnNames.OfTime().IsMatch(rows.Names[column]) && isOrdered));
    }

    public static bool MayNameSequences(TableReader rows, ColumnChoice choice, int column)
    {
        if (choice.Sequence.Length > 0 || column == choice.Label)
        {
            return false;
        }

        ColumnProfile names = rows.Profile(column);
        bool isId = ColumnNames.OfId().IsMatch(rows.Names[column]);
        bool isOnFirstRows = column == 0 && (isId || names.Kind == ColumnKind.Words) && SequenceNames.IsOnFirstRows(rows, column);
        bool recurs = names.Distinct > 0 && 3 * names.Distinct <= names.Cells.Length;
        return isOnFirstRows || (isId ? recurs : names is { Kind: ColumnKind.Words, HasRuns: true });
    }

    /// <summary>Without a sequence column, the end of one series runs into the start of the next.</summary>
    public static void AboutSequences(TableReader rows, ColumnChoice choice, ReadLog log)
    {
        if (choice.LackingSequenceColumn is { } lacking)
        {
            log.Warn(
                $"The model's sequence column '{ReadLog.Shorten(lacking)}' is not in the table, so its rows are read as one "
                    + "sequence. If they are several, give --sequence-column.",
                "sequences");
        }

        foreach (int column in Enumerable.Range(0, Math.Min(MostColumnsChecked, rows.Names.Length)).Except(choice.Observed))
        {
            bool isText = log.LeftOut.GetValueOrDefault(choice.NameOf(column)) is "text" or "names";
            if (isText && MayNameSequences(rows, choice, column) && rows.Profile(column).Distinct > 1)
            {
                string name = ReadLog.Shorten(choice.NameOf(column));
                string remedy = $"If '{name}' names several, give --sequence-column {name}.";
                log.Warn($"The rows are read as one sequence. {remedy}", "sequences");
            }
        }
    }

    /// <summary>A model of sequences takes the rows to run forward in time.</summary>
    public static void AboutOrder(TableReader rows, ColumnChoice choice, bool isReversed, ReadLog log)
    {
        int? dates = choice.Date ?? choice.Observed.Take(MostColumnsChecked).Cast<int?>()
            .FirstOrDefault(column => choice.Observed.Length > 1 && ColumnNames.OfTime().IsMatch(rows.Names[column!.Value]));
        if (dates is not { } column)
        {
            return;
        }

        string SequenceOf(string[] row) => string.Join('\n', choice.Sequence.Select(place => row.ElementAtOrDefault(place)));
        bool areNumbers = rows.Profile(column).Kind == ColumnKind.Numbers;
        string[][] dated = [.. rows.Preview.Where(row => column < row.Length
            && (areNumbers ? NumberText.IsNumber(row[column]) : DateText.IsDate(row[column]))).Take(200)
                .OrderBy(SequenceOf, StringComparer.Ordinal)];
        string[] cells = Array.ConvertAll(dated, row => row[column]);
        IEnumerable<double[]> readings = areNumbers
            ? [Array.ConvertAll(cells, cell => NumberText.TryParse(cell, out double value) ? value : 0)]
            : DateText.Readings(cells).Select(ticks => Array.ConvertAll(ticks, tick => (double)tick));

        // Of the ways to read the dates, the one that gives them the steadiest direction is right.
        (int Forward, int Back) steps = readings.Select(times => Enumerable.Range(1, Math.Max(0, times.Length - 1))
                .Where(row => SequenceOf(dated[row]) == SequenceOf(dated[row - 1]))
                .Select(row => Math.Sign(times[row] - times[row - 1]) * (isReversed ? -1 : 1)).ToArray())
            .Select(signs => (Forward: signs.Count(sign => sign > 0), Back: signs.Count(sign => sign < 0)))
            .DefaultIfEmpty().MinBy(count => Math.Min(count.Forward, count.Back));
        string name = ReadLog.Shorten(choice.NameOf(column));
        if (steps.Back > 4 * steps.Forward)
        {
            log.Warn($"The dates in '{name}' run from the newest to the oldest, so time is modelled backwards and a forecast "
                + $"would be of the past. {(isReversed ? "Leave out" : "Give")} --reverse.");
        }
        else if (steps.Back > 0 && !areNumbers && cells[0].Length > 8)
        {
            log.Warn(
                $"The dates in '{name}' are not in order. Sort the rows, or if they are several series, give --sequence-column.");
        }
    }

    // Such as 1.2M or <0.05.
    private static bool LooksLikeAmount(string cell) =>
        cell.Length < 16 && cell.TrimStart('<', '>', '~', '$', '-') is [>= '0' and <= '9', ..];
}
