using Marginalia.Reports;

namespace Marginalia.Cli.Kinds;

/// <summary>What <c>decode --forecast</c> prints for a chain, in the columns and keys that an lds has.</summary>
internal static class ChainForecasts
{
    public static Report Answer(ChainModel model, Call call, SequenceData data, int steps)
    {
        double level = ResultFlags.Level(call);
        IReadOnlyList<ForecastStep[]> forecasts = model.Forecast(data, steps, call.Query);
        int columns = forecasts.FirstOrDefault(each => each.Length > 0)?[0].Means.Count ?? throw new InputException(
            "The model can give none of these sequences, so there is nothing to go on from. Check the file.", data.Source);
        var report = new Report();
        report.AddList("states", forecasts.Select(each => each.Select(step => step.States)));
        (IEnumerable<string> Names, Func<int, int, IEnumerable<object?>> Cells) shown =
        (
            model.StateNames.Select(name => $"probability_{name}"),
            (item, step) => forecasts[item][step].States.Cast<object?>()
        );
        if (columns > 0)
        {
            var intervals = forecasts.Select(each => Array.ConvertAll(each, step => step.Intervals(level))).ToArray();
            string[] names = [.. Shown.Names(model.Space.Columns ?? data.Columns, columns)];
            report.AddList("names", names);
            report.AddList("means", forecasts.Select(each => each.Select(step => step.Means)));
            report.AddList("deviations", forecasts.Select(each => each.Select(step => step.Deviations.Select(Known))));
            report.AddList("lower", intervals.Select(each => each.Select(step => step.Select(ends => ends.Lower))));
            report.AddList("upper", intervals.Select(each => each.Select(step => step.Select(ends => ends.Upper))));
            shown =
                (Annotations.WithIntervals(names), (item, step) => Cells(model, forecasts[item][step], intervals[item][step]));
        }
        else if (model.Vocabulary.Count > 0)
        {
            report.AddList("symbols", forecasts.Select(each => each.Select(step => step.Likeliest?.Symbol)));
            report.AddList("probabilities", forecasts.Select(each => each.Select(step => step.Likeliest?.Probability)));
            shown = (["symbol", "probability"], (item, step) =>
                [forecasts[item][step].Likeliest?.Symbol, forecasts[item][step].Likeliest?.Probability]);
        }

        IEnumerable<string> lines =
            from item in Enumerable.Range(0, data.Count)
            from step in Enumerable.Range(0, forecasts[item].Length)
            select Csv.Line([OwnRows.IdOf(data, item), data.Length(item) + step, .. shown.Cells(item, step)]);
        report.ShowInstead(lines.Prepend(Csv.Line(["sequence", "step", .. shown.Names])));
        return report;
    }

    private static double? Known(double value) => double.IsNaN(value) ? null : value;

    // Categories have a likeliest one, and no interval.
    private static IEnumerable<object?> Cells(
        ChainModel model, ForecastStep step, IReadOnlyList<(double Lower, double Upper)> ends) =>
        step.Means.Zip(step.Deviations).SelectMany((own, column) => double.IsNaN(own.Second) && !double.IsNaN(own.First)
            ? [model.Emissions.Spell(column, own.First), null, null]
            : (object?[])[Known(own.First), ends[column].Lower, ends[column].Upper]);
}
