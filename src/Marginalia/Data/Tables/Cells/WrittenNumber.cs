using System.Globalization;
using System.Text;

namespace Marginalia.Data;

/// <summary>A number as people write it: <c>$1,234.50</c>, <c>(12)</c>, <c>3 750</c>, <c>0,5 %</c> or <c>39.1 mm</c>.</summary>
/// <param name="Digits">What is left without the sign and unit: digits, and the marks among them.</param>
/// <param name="IsNegative">Whether it has a minus sign, before or after, or an accountant's brackets.</param>
/// <param name="Unit">Its currency, percent sign or unit, or nothing.</param>
internal readonly record struct WrittenNumber(string Digits, bool IsNegative, string Unit)
{
    private const int Longest = 64;

    // Only known units are dropped: in "1O", "10k" or "2 million", the letters change the number.
    private static readonly HashSet<string> Units =
    [
        .. ("% ‰ ° °C °F ºC ºF deg rad nm µm μm um mm cm m km in ft yd mi mm2 cm2 m2 km2 mm² cm² m² km² ha cm3 m3 cm³ m³ "
            + "µg μg ug ng mg g kg t lb lbs oz µl μl ml mL dl dL cl l L ns µs μs ms s sec min h hr hrs d days yr yrs years "
            + "Hz kHz MHz GHz bpm rpm mph km/h kph m/s m/s2 m/s² kn mV V kV mA W kW MW Wh kWh MWh J kJ cal kcal N kN "
            + "Pa hPa kPa MPa bar mbar psi mmHg dB ppm ppb mol mmol mM µM nM mg/dL mg/dl mg/L mg/l mmol/L mmol/l g/L g/l "
            + "g/dL µg/m3 µg/m³ kg/m2 kg/m² px bp kb KB kB MB GB TB").Split(' '),
    ];

    private static readonly HashSet<string> Currencies =
    [
        .. ("USD EUR GBP JPY CHF CNY RMB CAD AUD NZD INR BRL RUB KRW MXN SEK NOK DKK PLN CZK HUF ZAR HKD SGD TRY "
            + "US$ R$ C$ A$ CA$ AU$ NZ$ HK$ S$ kr kr. zł Kč Ft Rs Rs. Rp Fr. 円 元").Split(' '),
    ];

    /// <summary>Whether the digits prove that they have a thousands mark, by having two marks.</summary>
    public bool ProvesGrouping => Digits.AsSpan().IndexOfAny('.', ',') != Digits.AsSpan().LastIndexOfAny('.', ',');

    public static bool IsUnit(string text) => Units.Contains(text) || IsCurrency(text);

    /// <summary>A cell's parts, or null if it is no number.</summary>
    public static WrittenNumber? Of(ReadOnlySpan<char> cell)
    {
        if (cell.Length is 0 or > Longest)
        {
            return null;
        }

        cell = Ascii.IsValid(cell) ? cell : string.Concat(cell.ToString().Select(Plain));
        bool inBrackets = cell is ['(', .., ')'];
        cell = inBrackets ? cell[1..^1] : cell;
        int first = cell.IndexOfAnyInRange('0', '9');
        if (first < 0)
        {
            ReadOnlySpan<char> word = cell.TrimStart("+-");
            bool isInfinite = word.Equals("inf", StringComparison.OrdinalIgnoreCase) || word is "∞"
                || word.Equals("infinity", StringComparison.OrdinalIgnoreCase);
            return isInfinite ? new("1e999", cell[0] == '-', "") : null;
        }

        first -= first > 0 && cell[first - 1] is '.' or ',' && (first == 1 || !char.IsLetter(cell[first - 2])) ? 1 : 0;
        int end = first;
        for (int place = first; place < cell.Length && IsPartOfDigits(cell, place); place++)
        {
            end = char.IsAsciiDigit(cell[place]) ? place + 1 : end;
        }

        ReadOnlySpan<char> before = cell[..first].Trim();
        ReadOnlySpan<char> after = cell[end..].Trim();
        if (before.EndsWith('(') && after is ")" && !inBrackets)
        {
            before = before[..^1];
            after = [];
            inBrackets = true;
        }

        int signs = before.Count('-') + (after is "-" ? 1 : 0) + (inBrackets ? 1 : 0);
        string prefix = before.Trim("+- ").ToString();
        string suffix = after is "-" ? "" : after.ToString();

        // "1990s" and "3d" are no measurements.
        bool isJoined = suffix is "s" or "d" or "t" or "N" or "in" && cell[end] != ' ';
        bool isSound = signs + before.Count('+') <= 1 && (prefix.Length == 0
            ? suffix.Length == 0 || (IsUnit(suffix) && !isJoined)
            : suffix.Length == 0 && (IsCurrency(prefix) || prefix == "%"));
        return isSound ? new(cell[first..end].ToString(), signs == 1, prefix + suffix) : null;
    }

    /// <summary>The value under a decimal mark, or null if any other mark does not then stand between thousands.</summary>
    public double? Under(char mark)
    {
        ReadOnlySpan<char> digits = Digits;
        int end = digits.IndexOfAny(mark, 'e', 'E') is >= 0 and int place ? place : digits.Length;
        Span<char> plain = stackalloc char[Longest];
        int length = 0;
        if (digits[..end].IndexOfAnyExceptInRange('0', '9') is >= 0 and int first)
        {
            // The last group has three digits. Those before it have three, or in India two.
            int groups = digits[..end].Count(digits[first]) + 1;
            int group = 0;
            foreach (Range range in digits[..end].Split(digits[first]))
            {
                ReadOnlySpan<char> part = digits[range];
                group++;
                bool fits = group == 1 ? part is [not '0', ..] && part.Length <= 3
                    : part.Length == 3 || (part.Length == 2 && group < groups && digits[first] == ',');
                if (!fits)
                {
                    return null;
                }

                part.CopyTo(plain[length..]);
                length += part.Length;
            }

            digits = digits[end..];
        }

        digits.CopyTo(plain[length..]);
        length += digits.Length;
        return NumberText.TryParsePlain(plain[..length], mark, out double value) ? (IsNegative ? -value : value) : null;
    }

    private static bool IsCurrency(string text) =>
        Currencies.Contains(text) || (text.Length == 1 && char.GetUnicodeCategory(text[0]) == UnicodeCategory.CurrencySymbol);

    private static bool IsPartOfDigits(ReadOnlySpan<char> cell, int place) => cell[place] switch
    {
        (>= '0' and <= '9') or '.' or ',' or ' ' or '\'' => true,
        'e' or 'E' => place > 0 && char.IsAsciiDigit(cell[place - 1]),
        '+' or '-' => place > 0 && cell[place - 1] is 'e' or 'E',
        _ => false,
    };

    // Typographic signs and spaces, and the digits and marks of other scripts.
    private static char Plain(char letter) => letter switch
    {
        '−' or '–' or '‐' => '-',
        '’' => '\'',
        '٫' => '.',
        >= '！' and <= '～' => (char)(letter - '！' + '!'),
        _ when char.IsWhiteSpace(letter) => ' ',
        _ when char.IsDigit(letter) => (char)('0' + (int)char.GetNumericValue(letter)),
        _ => letter,
    };
}
