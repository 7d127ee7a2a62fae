namespace Marginalia.Data;

/// <summary>Collects what the readers decide, leave out and doubt, for a <see cref="DataSummary"/>.</summary>
internal sealed class ReadLog
{
    private const int MostWarnings = 20;
    private const int MostNamesShown = 12;
    private const int LongestQuotation = 60;

    private readonly OrderedDictionary<string, string> warnings = [];

    public List<DataGuess> Guesses { get; } = [];

    public OrderedDictionary<string, string> LeftOut { get; } = [];

    public OrderedDictionary<string, long> Dropped { get; } = [];

    public BlankRows Blanks { get; } = new();

    public long MergedLines { get; set; }

    public long Rows { get; set; }

    /// <summary>The letters of sequences that stand for no one symbol.</summary>
    public long MissingSteps { get; set; }

    /// <summary>The blank lines and cells of a text, which keep their places among the results.</summary>
    public int EmptyItems { get; set; }

    public int WarningCount => Math.Min(warnings.Count, MostWarnings);

    /// <summary>The sheet that was read, if the file is a workbook.</summary>
    public string? Sheet { get; set; }

    /// <summary>The file being read, where there are several.</summary>
    public string? File { get; set; }

    public IEnumerable<string> Warnings => warnings.Count <= MostWarnings
        ? warnings.Values
        : warnings.Values.Take(MostWarnings).Append(Invariant($"There are {warnings.Count - MostWarnings:N0} more warnings."));

    /// <summary>A user's text, cut to fit in a message and without control characters.</summary>
    public static string Shorten(string text) =>
        string.Concat(text.Take(LongestQuotation).Select(letter => char.IsControl(letter) ? ' ' : letter))
        + (text.Length > LongestQuotation ? "…" : "");

    /// <summary>Some names, and how many more there are.</summary>
    public static string List(IReadOnlyCollection<string> names, int most = MostNamesShown) =>
        string.Join(", ", names.Take(most).Select(Shorten))
        + (names.Count > most ? Invariant($" and {names.Count - most:N0} more") : "");

    public static string Count(long count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>Adds a warning, unless there is one about the same thing.</summary>
    public void Warn(string warning, string? about = null) =>
        warnings.TryAdd(about ?? warning, File is null ? warning : $"In {File}: {warning}");

    public bool HasWarned(string about) => warnings.ContainsKey(about);

    /// <summary>Notes a guess. Among several files, the first speaks for all.</summary>
    public void Guess(string subject, string value, string flag)
    {
        if (!Guesses.Exists(guess => guess.Subject == subject))
        {
            Guesses.Add(new(subject, value, flag));
        }
    }

    public void Drop(string sort, long count = 1)
    {
        if (count > 0)
        {
            Dropped[sort] = Dropped.GetValueOrDefault(sort) + count;
        }
    }
}
