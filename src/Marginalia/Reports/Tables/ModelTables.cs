using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Marginalia.Reports;

namespace Marginalia;

/// <summary>What a small model has learnt, as tables with the names of its states and of the user's columns.</summary>
public static class ModelTables
{
    private const int MostRows = 100;
    private const int MostColumns = 12;
    private const int SymbolsShown = 8;
    private const double NeverLeft = 1e-7;

    /// <summary>
    /// The states or clusters, with their shares and each column's mean and standard deviation, and then any transitions. Only
    /// the first 12 columns are shown. A model with over 100 states, or of another family, has none.
    /// </summary>
    /// <param name="model">The model.</param>
    public static IReadOnlyList<ResultTable> Describe(this Model model) => model switch
    {
        MarkovModel { States: <= 2 * MostColumns } chain => [States(chain), Moves(chain)],
        MarkovModel { States: <= MostRows } chain => [States(chain)],
        MixtureModel { Components: <= MostRows, Clusters.Emissions: { } emissions } mixture => [Clusters(mixture, emissions)],
        Mfa { Components: <= MostRows } mixture => [Planes(mixture)],
        Lds { States: > 0 and <= MostColumns } system => [.. Dynamics(system)],
        Classifier classifier =>
        [
            .. classifier.Classes.Zip(classifier.Models).SelectMany(each => each.Second.Describe().Select(
                table => new ResultTable($"Class {each.First}: {table.Title}", table.Columns, table.ToRows()))),
        ],
        _ => [],
    };

    private static ResultTable States(MarkovModel model)
    {
        double[]? steps = model.Tables.Occupancy;
        (string[] names, Func<int, IEnumerable<object?>> cells) = model.Emissions is WordEmissions symbols
            ? (["likeliest symbols"], state => [Likeliest(model, symbols.WordsOf(state))])
            : Moments(model.Emissions, model.Space.Columns ?? []);
        object? Stay(int state) => model is Hsmm ? null
            : 1 - model.Tables.Transition[state, state] is > NeverLeft and double leaving ? 1 / leaving
            : "endless";
        string[] header =
            ["state", .. steps is null ? [] : (string[])["share"], .. model is Hsmm ? [] : (string[])["mean stay"], .. names];
        return new("States", header, model.StateNames.Select((name, state) =>
            (object?[])[name, .. new[] { steps?[state] / steps?.Sum(), Stay(state) }.OfType<object>(), .. cells(state)]));
    }

    private static string Likeliest(ChainModel model, double[] chances) => string.Join("  ", model.Vocabulary
        .Select((word, id) => (Word: word, Chance: chances[id]))
        .OrderByDescending(each => each.Chance).Take(SymbolsShown).Where(each => each.Chance >= 0.0005)
        .Select(each => Invariant($"{each.Word} {each.Chance:0.000}")));

    private static ResultTable Moves(MarkovModel model) => new(
        "Transitions, from each row to each column" + (model is Hsmm ? ", when a stay ends" : "")
            + (model.Covariates.Count > 0 ? ", at the covariates' means" : ""),
        ["state", .. model.StateNames],
        model.Tables.Transition.ToRows().Select((row, state) => (object?[])[model.StateNames[state], .. row.Select(Rounded)]));

    private static ResultTable Clusters(MixtureModel model, Emissions emissions)
    {
        (string[] names, Func<int, IEnumerable<object?>> cells) = Moments(emissions, model.Columns);
        return new(
            "Clusters", ["cluster", "share", .. names], model.Weights.Select((share, k) => (object?[])[k, share, .. cells(k)]));
    }

    private static ResultTable Planes(Mfa model) => new(
        "Clusters, with their means",
        ["cluster", "share", "factors", .. Label.Columns(model.Columns, model.Noise.Count).Take(MostColumns)],
        model.Weights.Select((share, k) => (object?[])[k, share, model.Dimensions[k], .. model.Mean(k).Take(MostColumns)]));

    private static IEnumerable<ResultTable> Dynamics(Lds model)
    {
        string[] states = [.. Enumerable.Range(0, model.States).Select(state => Invariant($"state{state}"))];
        ResultTable Of(string title, string table, IReadOnlyList<string> rows) => new(
            title,
            ["", .. states],
            model.Table(table).Take(MostRows).Select((row, k) => (object?[])[rows[k], .. row.Select(Rounded)]));
        yield return Of("What each column's state adds to the next state", "transition", states);
        yield return Of("What it adds to each standardised output", "emission", model.Outputs);
    }

    /// <summary>Each column's mean and deviation under one state. An autoregression's are those after an average step.</summary>
    private static (string[] Names, Func<int, IEnumerable<object?>> Cells) Moments(
        Emissions emissions, IReadOnlyList<string> columns)
    {
        var unknown = new Observations([0, 1]) { Values = Matrix.Of(1, emissions.Columns, (_, _) => double.NaN) };
        Margin? Of(int state, int column) =>
            emissions.MarginOf([.. Enumerable.Range(0, emissions.States).Select(k => k == state ? 1.0 : 0)], column, unknown, 0);
        int[] shown =
            [.. Enumerable.Range(0, Math.Min(MostColumns, emissions.Columns)).Where(column => Of(0, column) is not null)];
        IReadOnlyList<string> names = Label.Columns(columns, emissions.Columns);
        bool IsCategories(int column) => double.IsNaN(Of(0, column)!.Variance);
        return (
            [.. shown.SelectMany(column => IsCategories(column) ? [names[column]] : (string[])[$"{names[column]} mean", "sd"])],
            state => shown.SelectMany(column => Of(state, column)! is var margin && IsCategories(column)
                ? [emissions.Spell(column, margin.Mean)]
                : (object?[])[margin.Mean, Math.Sqrt(margin.Variance)]));
    }

    private static object Rounded(double value) => Math.Round(value, 4) + 0.0;
}
