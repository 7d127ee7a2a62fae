using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Tells one column of numbers such as 18,05 from two columns of whole ones.</summary>
internal static partial class CommaSigns
{
    private const int LinesToRead = 200;

    /// <summary>Whether the commas are decimal marks. Unless a flag or the model says, either answer has a warning.</summary>
    public static bool AreDecimal(LineReader lines, ReadOptions options, ReadLog log)
    {
        string[] first = [.. lines.PreviewLines(LinesToRead).Select(line => line.Trim())];
        string? header = first is [string top, _, ..] && !NumberText.IsNumber(top) && top.Any(char.IsLetter) ? top : null;
        string[] rows = [.. first.Skip(header is null ? 0 : 1).Where(line => !NumberText.IsMissing(line))];
        if (!rows.All(Decimal().IsMatch) || Array.Find(rows, row => row.Contains(',')) is not { } example)
        {
            return false;
        }

        RememberedReading? earlier = options.Remembered;
        if (options.DecimalMark is not null || (earlier?.Columns ?? options.ModelColumns) is not null)
        {
            int? columns = earlier?.Width ?? (earlier?.Columns ?? options.ModelColumns)?.Count;
            bool wasDecimal = earlier?.DecimalMark == ',' && columns == 1 && !NamesTwo(header);
            return options.DecimalMark is { } mark ? mark == ',' && !IsPlainlyTwo(header, options) : wasDecimal;
        }

        if (earlier is not null || NamesTwo(header) || options.NamesTable)
        {
            return false;
        }

        // Whole numbers are not written with a zero in front, and a row of two has a comma.
        bool areDecimal = header is not null || rows.Any(row => ZeroInFront().IsMatch(row) || !row.Contains(','));
        log.Warn(areDecimal
            ? $"'{example}' is read as one number with a decimal comma. If it is two, give --separator comma."
            : $"'{example}' is read as two numbers. If it is one, give --decimal comma.");
        return areDecimal;
    }

    private static bool IsPlainlyTwo(string? header, ReadOptions options) => options.Columns is { Count: > 1 }
        || (header is not null && header.Contains(',') && !header.Contains(", ", StringComparison.Ordinal));

    // "Temperature, °C" is one name.
    private static bool NamesTwo(string? header) => header is not null && !(header.Split(", ") is [{ Length: > 3 }, string unit]
        && (WrittenNumber.IsUnit(unit) || unit is ['(' or '[', ..]));

    [GeneratedRegex("^-?[0-9]+(,[0-9]+)?$")]
    private static partial Regex Decimal();

    [GeneratedRegex(",0[0-9]")]
    private static partial Regex ZeroInFront();
}
