using Marginalia.Reports;

namespace Marginalia.Cli.Kinds;

/// <summary>The flags that put results beside the user's own rows, ids and dates, and the tables that they print.</summary>
internal static class ResultFlags
{
    public static readonly Flag<bool> Annotate =
        Flag.Switch("--annotate", "Print the table again, with the results added to each row.");
    public static readonly Flag<bool> ByWord = new(
        "--by-word", null, "Print the surprisal of each word or step, in nats; a high one is an anomaly.")
    { Alias = "--by-step" };
    public static readonly Flag<int?> Forecast =
        Flag.Count("--forecast", "Print the N steps after each sequence, with intervals.");
    public static readonly Flag<double?> Coverage =
        Flag.Number("--interval", "The probability of each interval; 0.95 by default.");
    public static readonly Flag<bool> Ids =
        Flag.Switch("--ids", "Print each sequence's own id, as a forecast of a chain always does.");

    /// <summary>How to read data whose rows may be printed again.</summary>
    public static ReadOptions Reading(Call call) => call.Reading with { KeepsInput = call.Has(Annotate) };

    /// <summary>The level of intervals, which is checked before the first line is printed.</summary>
    public static double Level(Call call)
    {
        double level = call.Get(Coverage) ?? 0.95;
        TrainingOptions.Require(level is > 0 and < 1, "interval", level, "a probability between 0 and 1, such as 0.95");
        return level;
    }

    public static Report Table(ResultTable table)
    {
        var report = new Report();
        report.AddTable(table);
        return report;
    }

    /// <summary>Adds each step's surprisal: as lists for JSON, and as a table for text.</summary>
    public static void AddSurprisals(Report report, Call call, SequenceData data, IReadOnlyList<double[]> surprisals, Model model)
    {
        report.AddList("surprisals", surprisals);
        if (call.Has(Annotate) && data.Lines is not null)
        {
            report.ShowInstead(OwnRows.OfSteps(
                data, ["surprisal"], (item, step) => step < surprisals[item].Length ? [surprisals[item][step]] : null));
            return;
        }

        string? end = model.KnownWords?.End is { } id ? model.KnownWords.Words[id] : null;
        IEnumerable<object?> Row(int item, int step) =>
        [
            OwnRows.IdOf(data, item),
            step,
            .. data.Words is { } words
                ? [step < data.Length(item) ? words.Spellings[words.Tokens(item)[step]] : end]
                : (string?[])[],
            step < surprisals[item].Length ? surprisals[item][step] : null,
        ];
        IEnumerable<string> lines =
            from at in OwnRows.InFileOrder(data)
            from step in at.Step + 2 == surprisals[at.Item].Length && end is not null ? [at.Step, at.Step + 1] : (int[])[at.Step]
            select Csv.Line(Row(at.Item, step));
        string header = $"sequence,step,{(data.Words is null ? "" : "word,")}surprisal";
        if (end is null)
        {
            report.ShowByStep(lines, header);
        }
        else
        {
            report.ShowInstead(lines.Prepend(header));
        }
    }
}
