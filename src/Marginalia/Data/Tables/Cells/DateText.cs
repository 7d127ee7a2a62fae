using System.Globalization;
using System.Text.RegularExpressions;

namespace Marginalia.Data;

/// <summary>Knows dates and times in the ways that they are commonly written.</summary>
internal static partial class DateText
{
    private const string Month = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}";
    private const string Clock = @"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s?([ap]m)?";

    private static readonly DateTimeFormatInfo DayFirst = new() { ShortDatePattern = "dd/MM/yyyy", MonthDayPattern = "dd MMMM" };

    public static bool IsDate(string cell) => cell.Length is >= 4 and <= 48 && Date().IsMatch(cell);

    /// <summary>
    /// The moments that some cells stand for, in ticks: one list for each reading that fits them all, as 01/02/2024 has two.
    /// </summary>
    public static IEnumerable<long[]> Readings(IReadOnlyList<string> cells)
    {
        const DateTimeStyles Style = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;
        foreach (DateTimeFormatInfo order in (DateTimeFormatInfo[])[DateTimeFormatInfo.InvariantInfo, DayFirst])
        {
            long? Ticks(string cell) => Quarter().Match(cell) is { Success: true } quarter
                ? long.Parse(quarter.Groups["year"].Value + quarter.Groups["part"].Value, CultureInfo.InvariantCulture)
                : DateTime.TryParse(cell, order, Style, out DateTime moment) ? moment.Ticks
                : null;
            long[] ticks = [.. cells.Select(Ticks).TakeWhile(moment => moment is not null).OfType<long>()];
            if (ticks.Length == cells.Count)
            {
                yield return ticks;
            }
        }
    }

    [GeneratedRegex(
        @"^((\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|\d{4}[-/](0[1-9]|1[0-2])|\d\d?/\d{4}"
        + @"|\d{4}[- ]?[qwm]\d\d?|q[1-4][- ]\d{4}|\d{4}年\d\d?月(\d\d?日)?"
        + $@"|([a-z]{{3,9}},? )?(\d\d?[- .]{{0,2}})?{Month}[- .,]{{0,2}}\d{{1,4}}(,? \d{{4}})?)"
        + $@"(,?[ t]{Clock}\s?(z|[a-z]{{3,4}}|[-+]\d\d(:?\d\d)?)?)?|{Clock})$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.ExplicitCapture)]
    private static partial Regex Date();

    [GeneratedRegex("^((?<year>[0-9]{4})[- ]?Q(?<part>[1-4])|Q(?<part>[1-4])[- ](?<year>[0-9]{4}))$")]
    private static partial Regex Quarter();
}
