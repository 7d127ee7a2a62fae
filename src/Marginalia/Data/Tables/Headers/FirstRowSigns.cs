using static Marginalia.Data.TopRows;

namespace Marginalia.Data;

/// <summary>A guess at whether a row is a header.</summary>
internal readonly record struct HeaderGuess(bool IsHeader, bool IsSure);

/// <summary>Judges the first row under the titles, where no row has words above numbers to make it the header.</summary>
/// <param name="top">The first rows.</param>
/// <param name="place">The row to judge.</param>
internal sealed class FirstRowSigns(TopRows top, int place)
{
    // A run of more numbers than this is no accident.
    private const int MostByChance = 3;

    private readonly string[] row = top.Rows[place];
    private readonly ColumnProfile[] lower = top.Lower;

    public HeaderGuess Guess() => top.Typed.Length > 0 ? OverNumbers() : OverWords();

    private static double[] Steps(double[] values) => [.. values.Zip(values.Skip(1), (value, next) => next - value)];

    private static bool IsOrdered(double[] values) => Steps(values).All(step => step > 0) || Steps(values).All(step => step < 0);

    private static bool IsFarFrom(double value, ColumnProfile column)
    {
        double[] values = column.Values();
        double range = values.Length > MostByChance ? values.Max() - values.Min() : 0;
        return range > 0 && Math.Abs(value - values.Average()) > 10 * range;
    }

    private HeaderGuess OverNumbers()
    {
        bool IsNumeric(int column) => lower[column].Kind == ColumnKind.Numbers && row.ElementAtOrDefault(column)?.Length > 0;
        int[] columns = Array.FindAll(top.Typed, IsNumeric);
        double[] numbers = [.. columns.Select(column => NumberText.TryParse(row[column], out double value) ? value : double.NaN)];
        var surelyData = new HeaderGuess(IsHeader: false, IsSure: true);
        if (top.Rows.Length < 3 || numbers.Length == 0)
        {
            return surelyData;
        }

        bool areWhole = numbers.All(double.IsInteger) && !columns.Any(column => row[column].Contains('.'));
        HeaderGuess asWhole = areWhole ? OfWholeNumbers(columns, numbers) : surelyData;
        if (asWhole.IsHeader || !IsOrdered(numbers))
        {
            return asWhole;
        }

        // Wavelengths, doses and times name columns too. They are in order, and beside a name or far from the data.
        bool areFarOut = numbers.Length > 1 && numbers.Zip(columns).All(cell => IsFarFrom(cell.First, lower[cell.Second]));
        bool hasCorner = !columns.Contains(0) && lower[0].Cells.Length > 0 && !top.Recurs(place);
        if (hasCorner && (areFarOut || HasOddCorner(numbers.Length)))
        {
            return new(IsHeader: true, IsSure: false);
        }

        bool standsOut = areFarOut && numbers.Length > 2 && top.Rows.Length > 10;
        return new(IsHeader: false, IsSure: asWhole.IsSure && !standsOut);
    }

    /// <summary>Years and pandas' 0, 1, 2 are names that look like data.</summary>
    private HeaderGuess OfWholeNumbers(int[] columns, double[] numbers)
    {
        bool counts = numbers[0] is 0 or 1 && Steps(numbers).All(step => step == 1);
        bool hasEmptyCorner = row[0].Length == 0 && lower[0].Cells.Length > 0;
        if (counts && numbers[0] == 0 && hasEmptyCorner && columns.Length == top.Width - 1)
        {
            return new(IsHeader: true, IsSure: true);
        }

        bool areYears = numbers.All(value => value is >= 1800 and <= 2200);
        bool areMany = numbers.Length > MostByChance;
        bool IsUnlike(double[] data) =>
            data.Count(double.IsInteger) < 0.5 * data.Length || (areYears && !data.Any(value => value is >= 1700 and <= 2300));
        bool areUnlikeData = columns.All(column => IsUnlike(lower[column].Values()));
        if (!areUnlikeData || !IsOrdered(numbers) || !(counts || areYears || areMany))
        {
            return new(IsHeader: false, IsSure: !(counts && areMany));
        }

        // Beside "country", or over many columns, they can hardly be anything else.
        bool hasName = (hasEmptyCorner || row.Any(NumberText.IsText)) && numbers.Length > 1 && !top.Recurs(place);
        return new(IsHeader: hasName || (counts && areMany), IsSure: false);
    }

    /// <summary>Whether the top left cell is unlike the index or the names under it.</summary>
    private bool HasOddCorner(int numbers)
    {
        string corner = row[0];
        string[] under = [.. top.Rows.Skip(place + 1).Select(other => other[0])];
        bool areNames = numbers > 1 && lower[0].Kind != ColumnKind.Numbers && under.Distinct().Count() == under.Length;
        if (corner.Length == 0)
        {
            bool isIndex = under is ["0", "1", ..] || (under is ["1", "2", ..] && numbers > 1);
            return isIndex || (areNames && !under.Contains(""));
        }

        bool areNumbered = under.All(name => name.Any(char.IsAsciiDigit)) && !corner.Any(char.IsAsciiDigit);
        return (areNames || lower[0].IsCounter) && (areNumbered || IsUsualName(corner));
    }

    private HeaderGuess OverWords()
    {
        int[] columns = [.. Enumerable.Range(0, Math.Min(top.Width, row.Length))];
        int[] sentences = Array.FindAll(columns, column => ColumnProfile.WordsIn(row[column]) > 2.5);
        bool isProse = sentences.Length > 0 && sentences.All(column => lower[column].IsProse);

        // "pos" is a usual name, and a usual label too.
        int usual = row.Count(IsUsualName);
        bool hasUsualNames = 2 * usual >= Math.Max(1, Filled(row)) && (top.Width > 1 || !top.RecursIn(place, 0));
        if (hasUsualNames && (usual == Filled(row) || !(isProse || columns.Any(IsCommonIn))))
        {
            return new(IsHeader: true, IsSure: true);
        }

        int recurring = columns.Count(column => top.RecursIn(place, column));
        if (isProse || !row.Any(NumberText.IsText) || (recurring > 0 && 3 * recurring >= columns.Length))
        {
            return new(IsHeader: false, IsSure: isProse || recurring > 0);
        }

        // Among categories that keep coming back, a row that never does is a header.
        bool hasCategories = top.Rows.Length > 20 && lower.Any(column => 5 * column.Distinct < column.Cells.Length);
        return new(IsHeader: true, IsSure: hasCategories);
    }

    /// <summary>Whether a tenth of the rows have the same cell in a column.</summary>
    private bool IsCommonIn(int column)
    {
        bool Shares(string[] other) => other.ElementAtOrDefault(column) == row[column] && !other.SequenceEqual(row);
        return 10 * top.Rows.Skip(place + 1).Count(Shares) >= top.Rows.Length;
    }
}
