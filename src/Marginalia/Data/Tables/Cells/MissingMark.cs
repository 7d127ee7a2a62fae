namespace Marginalia.Data;

/// <summary>The user's mark for a missing cell. A number matches by value, so that -999 is also -999.0.</summary>
internal sealed class MissingMark
{
    private readonly string[] texts;
    private readonly double[] numbers;

    /// <param name="mark">One mark, or several with commas between; or null for none.</param>
    public MissingMark(string? mark)
    {
        bool isOne = mark is null || !mark.Contains(',')
            || (NumberText.TryParsePlain(mark, ',', out double value) && double.IsInteger(value));
        texts = mark is null ? [] : isOne ? [mark] : [mark, .. mark.Split(',', StringSplitOptions.TrimEntries)];
        numbers = [.. texts.Skip(isOne ? 0 : 1).Select(text => NumberText.TryParse(text, out double number) ? number : double.NaN)
            .Where(number => !double.IsNaN(number))];
    }

    public bool IsNone => texts.Length == 0;

    public bool Matches(double value) => numbers.Length > 0 && numbers.AsSpan().Contains(value);

    public bool Matches(ReadOnlySpan<char> cell)
    {
        foreach (string text in texts)
        {
            if (cell.SequenceEqual(text))
            {
                return true;
            }
        }

        return numbers.Length > 0 && NumberText.TryParse(cell, out double value) && Matches(value);
    }
}
