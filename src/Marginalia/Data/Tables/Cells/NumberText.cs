using System.Globalization;
using System.Runtime.CompilerServices;

namespace Marginalia.Data;

/// <summary>Tells numbers and missing marks from other text, and reads plain numbers quickly.</summary>
internal static class NumberText
{
    private static readonly HashSet<string> MissingMarks = new(
        ["", "?", "-", "--", "–", "—", ".", "..", "NA", "N/A", "n.a.", "#N/A", "<NA>", "NaN", "-NaN", "NaT", "null", "None",
            "\\N", "missing"],
        StringComparer.OrdinalIgnoreCase);

    // Each is exact in a double.
    private static readonly double[] PowersOfTen =
    [
        1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
    ];

    public static bool IsMissing(ReadOnlySpan<char> cell) =>
        MissingMarks.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell) || IsSpreadsheetError(cell);

    /// <summary>The same among categories, where "None" and "-" are ordinary answers.</summary>
    public static bool IsMissingCategory(ReadOnlySpan<char> cell) =>
        cell is "" or "?" || (cell is ['N' or 'n', 'A' or 'a' or '/', ..] or ['#' or '<', ..] && IsMissing(cell));

    /// <summary>Whether a cell is what a formula leaves when it fails, such as <c>#DIV/0!</c>, in any language.</summary>
    public static bool IsSpreadsheetError(ReadOnlySpan<char> cell) =>
        cell is ['#', _, _, .., '!' or '?'] or "#NV" or "#N/B" or "#N/D" or ['E', 'r', 'r', ':', _, _, _] && !cell.Contains(' ');

    /// <summary>Whether a cell is a number under either decimal mark, with or without a currency or unit.</summary>
    public static bool IsNumber(ReadOnlySpan<char> cell) => TryParse(cell, out _);

    /// <summary>Whether a cell is neither a number nor a missing mark.</summary>
    public static bool IsText(string? cell) => !IsMissing(cell) && !IsNumber(cell);

    public static bool? AsTruth(ReadOnlySpan<char> cell) => cell.Equals("true", StringComparison.OrdinalIgnoreCase) ? true
        : cell.Equals("false", StringComparison.OrdinalIgnoreCase) ? false
        : null;

    /// <summary>Reads a number on its own, taking a lone point or comma for the decimal mark.</summary>
    public static bool TryParse(ReadOnlySpan<char> cell, out double value)
    {
        if (TryParsePlain(cell, '.', out value) || TryParsePlain(cell, ',', out value))
        {
            return true;
        }

        double? read = WrittenNumber.Of(cell) is { } written ? written.Under('.') ?? written.Under(',') : null;
        value = read ?? double.NaN;
        return read is not null;
    }

    /// <summary>Reads a sign, digits, perhaps one decimal mark and an exponent, to the nearest double.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryParsePlain(ReadOnlySpan<char> cell, char mark, out double value)
    {
        value = 0;
        if (cell.IsEmpty)
        {
            return false;
        }

        int first = cell[0] == '-' ? 1 : 0;
        int point = -1;
        ulong whole = 0;
        for (int place = first; place < cell.Length; place++)
        {
            uint digit = (uint)(cell[place] - '0');
            if (digit <= 9)
            {
                whole = (10 * whole) + digit;
            }
            else if (cell[place] == mark && point < 0)
            {
                point = place;
            }
            else
            {
                return cell[place] is 'e' or 'E' or '+' && TryParseExactly(cell, mark, out value);
            }
        }

        int digits = cell.Length - first - (point < 0 ? 0 : 1);
        int decimals = point < 0 ? 0 : cell.Length - 1 - point;
        if (digits is 0 or > 22 || (digits > 18 && cell.TrimStart("-0.,").Length > 18))
        {
            return TryParseExactly(cell, mark, out value);
        }

        // Up to 2^53 both operands are exact, so the one division rounds correctly (Clinger 1990).
        value = whole <= 1UL << 53 ? (long)whole / PowersOfTen[decimals] : Divide((long)whole, PowersOfTen[decimals]);
        value *= 1 - (2 * first);
        return !double.IsNaN(value) || TryParseExactly(cell, mark, out value);
    }

    /// <summary>The nearest double to a quotient whose top is too long for a double, or NaN if it is too close to call.</summary>
    private static double Divide(long whole, double power)
    {
        // A fused multiply-add gives the remainder of a rounded quotient exactly.
        double rounded = whole;
        double quotient = rounded / power;
        double rest = (Math.FusedMultiplyAdd(-quotient, power, rounded) + (whole - (long)rounded)) / power;
        double value = quotient + (rest * (1 - 1e-9));
        return value == quotient + (rest * (1 + 1e-9)) ? value : double.NaN;
    }

    private static bool TryParseExactly(ReadOnlySpan<char> cell, char mark, out double value)
    {
        const NumberStyles Style = NumberStyles.AllowLeadingSign | NumberStyles.AllowExponent;
        value = 0;
        return (char.IsAsciiDigit(cell[^1]) || cell[^1] == mark) && mark switch
        {
            '.' => double.TryParse(cell, Style | NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out value),
            ',' => !cell.Contains('.') && TryParseExactly(cell.ToString().Replace(',', '.'), '.', out value),
            _ => double.TryParse(cell, Style, CultureInfo.InvariantCulture, out value),
        };
    }
}
