using Marginalia.Reports;

namespace Marginalia;

/// <summary>
/// A model's results beside the user's own rows. Data from a table is printed again, cell for cell, so its file must still be
/// there when the result is written.
/// </summary>
public static class Annotations
{
    /// <summary>Adds <c>state</c>, on the likeliest path, and its <c>probability</c> to each step.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The sequences.</param>
    /// <param name="marginals">Whether to add the probability of every state too.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this ChainModel model, SequenceData data, bool marginals) =>
        OfPaths(data, model.Decode(data), model.Posteriors(data), model.StateNames, marginals);

    /// <summary>Adds <c>cluster</c>, or the main <c>topic</c>, and its <c>probability</c> to each row or document.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The rows or documents.</param>
    /// <param name="marginals">Whether to add the probability of every cluster or topic too.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this ComponentModel model, Dataset data, bool marginals) =>
        OfShares(data, model is TopicModel ? "topic" : "cluster", Numbers(model.Components), model.Posteriors(data), marginals);

    /// <inheritdoc cref="Annotate(ComponentModel, Dataset, bool)"/>
    public static ResultTable Annotate(this Mfa model, Dataset data, bool marginals)
    {
        IEnumerable<IReadOnlyList<double>> shares =
            model.Decode(data).Select((row, item) => Array.TrueForAll(data.Values(item), double.IsNaN) ? [] : row.Probabilities);
        return OfShares(data, "cluster", Numbers(model.Components), [.. shares], marginals);
    }

    /// <summary>Adds <c>class</c> and its <c>probability</c> to each row or document.</summary>
    /// <param name="model">The classifier.</param>
    /// <param name="data">The rows or documents.</param>
    /// <param name="marginals">Whether to add the probability of every class too.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this Classifier model, Dataset data, bool marginals) =>
        OfShares(data, "class", model.Classes, model.Posteriors(data), marginals);

    /// <summary>Adds its sequence's <c>class</c> and <c>probability</c> to each row, or lists them for each sequence.</summary>
    /// <param name="model">The classifier.</param>
    /// <param name="data">The sequences.</param>
    /// <param name="marginals">Whether to add the probability of every class too.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this Classifier model, SequenceData data, bool marginals)
    {
        IReadOnlyList<double[]> shares = model.Posteriors(data);
        string[] added = Added("class", model.Classes, marginals);
        object?[]? Cells(int item) => Likeliest(model.Classes, shares[item], marginals);
        return data.Lines is not null
            ? OwnRows.OfSteps(data, added, (item, _) => Cells(item))
            : OwnRows.OfItems(data.Summary, data.Count, item => (data.Words?.LineOf(item), data.Names?[item]), added, Cells);
    }

    /// <summary>
    /// Adds each hidden variable's state in the likeliest setting of them all, and its probability, to each row.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The rows.</param>
    /// <param name="marginals">Whether to add the probability of every state too.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this Dag model, CategoryTable data, bool marginals)
    {
        (IReadOnlyList<int[]> states, var shares) = (model.Decode(data), model.Posteriors(data));
        IEnumerable<string> added =
            from hidden in model.Structure.Hidden
            from column in Added(hidden.Key, Numbers(hidden.Value), marginals).Index()
            select column.Index == 0 ? column.Item : $"{hidden.Key}_{column.Item}";
        return OwnRows.OfItems(data.Summary, data.Count, row => (data.LineOf(row), null), added, row => states[row].Length == 0
            ? null
            : states[row].SelectMany((state, hidden) => Cells(state, state, shares[row][hidden], marginals)));
    }

    /// <summary>Adds each dimension of the state, given the whole sequence, with its 95% interval, to each step.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The sequences.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Annotate(this Lds model, SequenceData data) =>
        OfBeliefs(data, Numbers(model.States).Select(state => $"state{state}"), model.Smooth(data), step => step.States, 0.95);

    /// <summary>
    /// A row for each run of one state on the likeliest path: its <c>sequence</c>, its <c>start</c> and <c>end</c>, which count
    /// steps from 0 and leave out the end, and its <c>state</c>. A table with dates adds the run's first and last.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The sequences.</param>
    /// <exception cref="InputException">The data does not fit the model.</exception>
    public static ResultTable Segments(this ChainModel model, SequenceData data) =>
        OfRuns(data, model.Decode(data), model.StateNames);

    internal static ResultTable OfPaths(
        SequenceData data,
        IReadOnlyList<int[]> paths,
        IReadOnlyList<double[][]> shares,
        IReadOnlyList<string> names,
        bool marginals) =>
        OwnRows.OfSteps(data, Added("state", names, marginals), (item, step) =>
            step < paths[item].Length && paths[item][step] is >= 0 and int state
                ? Cells(names[state], state, shares[item][step], marginals)
                : null);

    internal static ResultTable OfBeliefs(
        SequenceData data,
        IEnumerable<string> names,
        IReadOnlyList<LdsStep[]> steps,
        Func<LdsStep, IReadOnlyList<Belief>> part,
        double level) =>
        OwnRows.OfSteps(data, WithIntervals(names), (item, step) => step >= steps[item].Length ? null : part(steps[item][step])
            .SelectMany(belief => (object?[])[belief.Mean, belief.Interval(level).Lower, belief.Interval(level).Upper]));

    internal static IEnumerable<string> WithIntervals(IEnumerable<string> names) =>
        names.SelectMany(name => (string[])[name, $"{name}_lower", $"{name}_upper"]);

    internal static ResultTable OfRuns(SequenceData data, IReadOnlyList<int[]> paths, IReadOnlyList<string> names)
    {
        List<(int Item, int Start, int End)> runs = [];
        foreach ((int item, int[] path) in paths.Index())
        {
            for (int start = 0, end = 1; end <= path.Length && path[0] >= 0; end++)
            {
                if (end == path.Length || path[end] != path[start])
                {
                    runs.Add((item, start, end));
                    start = end;
                }
            }
        }

        int?[] Ends((int Item, int Start, int End) run) => [data.LineOf(run.Item, run.Start), data.LineOf(run.Item, run.End - 1)];
        Dictionary<int, string>? dates = OwnRows.Dates(data, runs.SelectMany(Ends));
        IEnumerable<object?[]> rows = runs.Select(run => (object?[])
        [
            OwnRows.IdOf(data, run.Item), run.Start, run.End, names[paths[run.Item][run.Start]],
            .. dates is null ? [] : Ends(run).Select(line => dates.GetValueOrDefault(line!.Value)),
        ]);
        return new("Segments", ["sequence", "start", "end", "state", .. dates is null ? [] : (string[])["first", "last"]], rows)
        {
            IsBed = data.Summary?.Origin.Reading.Format is DataFormat.Fasta or DataFormat.Fastq,
        };
    }

    private static ResultTable OfShares(
        Dataset data, string noun, IReadOnlyList<string> names, IReadOnlyList<IReadOnlyList<double>> shares, bool marginals) =>
        OwnRows.OfItems(
            data.Summary,
            data.Count,
            item => (data.LineOf(item), data.Names?[item]),
            Added(noun, names, marginals),
            item => Likeliest(names, shares[item], marginals));

    private static string[] Numbers(int count) => [.. Enumerable.Range(0, count).Select(number => Invariant($"{number}"))];

    private static string[] Added(string noun, IReadOnlyList<string> names, bool marginals) =>
        [noun, "probability", .. marginals ? names.Select(name => $"probability_{name}") : []];

    private static object?[]? Likeliest(IReadOnlyList<string> names, IReadOnlyList<double> shares, bool marginals) =>
        shares.Count > 0 && shares.Index().MaxBy(share => share.Item).Index is var best
            ? Cells(names[best], best, shares, marginals)
            : null;

    private static object?[] Cells(object name, int chosen, IReadOnlyList<double> shares, bool marginals) =>
        [name, Math.Round(shares[chosen], 6), .. marginals ? shares.Select(share => (object)Math.Round(share, 6)) : []];
}
