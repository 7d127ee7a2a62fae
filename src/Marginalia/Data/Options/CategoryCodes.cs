using System.Globalization;

namespace Marginalia.Data;

/// <summary>The numbers that stand for the words in one column of categories, so that it can lie among numeric ones.</summary>
internal sealed class CategoryCodes
{
    // A few more than any model takes, so that a column of ids cannot fill the memory before it is refused.
    private const int MostLearnt = 2000;

    private readonly Dictionary<string, double> codes;
    private readonly HashSet<double> numbers;
    private readonly bool learns;

    /// <summary>Codes that are learnt from the cells as they come.</summary>
    public CategoryCodes()
        : this([], []) => learns = true;

    /// <param name="codes">The known words.</param>
    /// <param name="numbers">The numbers that stand for themselves.</param>
    public CategoryCodes(IEnumerable<KeyValuePair<string, double>> codes, IEnumerable<double> numbers) =>
        (this.codes, this.numbers) = (new(codes), [.. numbers]);

    public IReadOnlyDictionary<string, double> Words => codes;

    private IEnumerable<string> Spellings => codes.Keys.Concat(numbers.Select(number => Invariant($"{number}")));

    /// <summary>Words that count from 1.</summary>
    public static CategoryCodes Listing(IEnumerable<string> words) => new(
        words.Select((word, place) => KeyValuePair.Create(Vocabulary.Compose(word), place + 1.0)).DistinctBy(pair => pair.Key),
            []);

    /// <summary>Looks codes up by the names of their columns, in any case.</summary>
    public static Func<string, CategoryCodes?> ByColumn(IEnumerable<(string Column, CategoryCodes Codes)> columns)
    {
        (string Column, CategoryCodes Codes)[] all = [.. columns];
        return name => Array.Find(all, each => each.Column.Equals(name, StringComparison.OrdinalIgnoreCase)).Codes;
    }

    /// <summary>
    /// A cell's number, or null if it can have none. Learnt words count from 1. But in a column that starts with a number,
    /// numbers stand for themselves and words count down from -1.
    /// </summary>
    public double? Of(string cell)
    {
        if (codes.TryGetValue(cell, out double code))
        {
            return code;
        }

        bool isNumber =
            double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out code) && double.IsFinite(code);
        if (isNumber && numbers.Contains(code))
        {
            return code;
        }

        if (!learns || codes.Count + numbers.Count >= MostLearnt)
        {
            return null;
        }

        if (isNumber && (numbers.Count > 0 || codes.Count == 0) && !codes.ContainsValue(code))
        {
            numbers.Add(code);
            return code;
        }

        code = numbers.Count == 0 ? codes.Count + 1 : Math.Min(0, Math.Floor(numbers.Concat(codes.Values).Min())) - 1;
        return codes[cell] = code;
    }

    public string Refusal(string cell) => learns
        ? "This column has too many different values for a categorical one. Give it another family, or leave it out."
        : $"'{cell}' is not a known category. Use one of {string.Join(", ", Spellings.Take(50))}.";
}
