using Marginalia.Reports;

namespace Marginalia.Cli.Kinds;

/// <summary>What <c>decode</c> can print for a chain: one path, several, the posteriors or their entropy.</summary>
internal static class ChainDecoding
{
    public static readonly Flag<Variables?> Over =
        Flag.Choice<Variables>("--over", "What a rank-hmm decodes at each word; states by default.");

    private static readonly Flag<bool> Posterior = Flag.Switch("--posterior", "The likeliest state at each step.");
    private static readonly Flag<bool> Entropy = Flag.Switch("--entropy", "The entropy of the posterior over paths, in nats.");
    private static readonly Flag<bool> ByStep = Flag.Switch("--by-step", "A line for each step, as a table has a row.");
    private static readonly Flag<bool> Segments =
        Flag.Switch("--segments", "A row for each run of one state; for FASTA, as BED.");

    public enum Variables
    {
        States,
        Ranks,
    }

    public static Flag[] Flags =>
    [
        Marginals.Saying("The probabilities of the states at each step."),
        .. Queries, .. Forms, ResultFlags.Coverage, ResultFlags.Ids, Over,
    ];

    private static Flag[] Forms => [ByStep, ResultFlags.Annotate, Segments, ResultFlags.Forecast];

    private static Flag[] Queries =>
    [
        Viterbi.Saying("The likeliest path; the default, except for a rank-hmm or a block-hmm."),
        Posterior,
        Best.Saying("The K likeliest paths, with their log probabilities."),
        Samples.Saying("N paths drawn from the posterior."),
        Entropy,
    ];

    public static bool IsAsked(Call call) => Queries.Concat(Forms).Any(call.Has);

    public static Report Answer(ChainModel model, Call call, bool overRanks)
    {
        if (call.Get(Over) is { } asked && (asked == Variables.Ranks) != overRanks)
        {
            throw new InputException("These flags decode a rank-hmm over ranks, and other chains over states. Leave out --over.");
        }

        CheckFlags(call);
        bool keepsInput = call.Has(ResultFlags.Annotate) || call.Has(Segments);
        SequenceData data = model.ReadData(call.DataPath, call.Reading with { KeepsInput = keepsInput });
        if (call.Get(ResultFlags.Forecast) is { } ahead)
        {
            return ChainForecasts.Answer(model, call, data, ahead);
        }

        if (call.Get(Segments))
        {
            return ResultFlags.Table(Annotations.OfRuns(data, Paths(model, call, data), model.StateNames));
        }

        return call.Get(ResultFlags.Annotate)
            ? ResultFlags.Table(Annotations.OfPaths(
                data, Paths(model, call, data), model.Posteriors(data, call.Query), model.StateNames, call.Get(Marginals)))
            : BySequence(model, call, data, overRanks);
    }

    private static void CheckFlags(Call call)
    {
        // An annotated table has one path, and may have the marginals beside it.
        Flag[] asked = [.. Queries.Concat(call.Has(ResultFlags.Annotate) ? [] : [Marginals]).Where(call.Has)];
        Flag[] forms = [.. Forms.Where(call.Has)];
        bool isOnePath = call.Has(Viterbi) || call.Has(Posterior);
        bool fits = asked.Length == 0 || forms.Length == 0
            || (!call.Has(ResultFlags.Forecast) && (isOnePath || (call.Has(ByStep) && call.Has(Marginals))));
        if (asked.Length > 1 || forms.Length > 1 || !fits)
        {
            Flag[] clash = asked.Length > 1 ? asked : forms.Length > 1 ? forms : [asked[0], forms[0]];
            throw new InputException($"{clash[0].Name} and {clash[1].Name} ask for different things. Give one.");
        }

        call.RequireBeside(ResultFlags.Forecast, ResultFlags.Coverage, ResultFlags.Ids);
    }

    private static IReadOnlyList<int[]> Paths(ChainModel model, Call call, SequenceData data) => call.Get(Posterior)
        ? [.. model.Posteriors(data, call.Query).Select(steps => Array.ConvertAll(steps, Likeliest))]
        : model.Decode(data, call.Query);

    private static Report BySequence(ChainModel model, Call call, SequenceData data, bool overRanks)
    {
        QueryOptions options = call.Query;
        IReadOnlyList<string> names = model.StateNames;
        string Name(int state) => state < 0 ? "-1" : names[state];
        string Show(IEnumerable<int> states) => string.Join(' ', states.Select(Name));
        var report = new Report();
        if (call.Get(Best) is { } count)
        {
            var lists = model.BestPaths(data, count, options)
                .Select(paths => paths.Select(path => new { states = path.States, log_probability = path.LogProbability }));
            report.AddRows(
                "paths", lists, paths => string.Join('\t', paths.Select(path => $"{Show(path.states)}\t{path.log_probability}")));
        }
        else if (call.Get(Samples) is { } draws)
        {
            IReadOnlyList<IReadOnlyList<int[]>> drawn = model.SamplePaths(data, draws, call.Get(Seed) ?? 1, options);
            report.AddRows("samples", drawn, paths => string.Join('\t', paths.Select(Show)));
        }
        else if (call.Get(Entropy))
        {
            report.AddRows("entropies", model.Entropies(data, options), nats => $"{nats}");
        }
        else if (call.Get(Marginals))
        {
            IReadOnlyList<double[][]> posteriors = model.Posteriors(data, options);
            report.AddRows("marginals", posteriors, steps => Shown.Steps(steps, names));
            ShowByStep(
                call, report, data, posteriors, shares => string.Join('\t', shares.Select(share => $"{share:0.000000}")));
        }
        else
        {
            IReadOnlyList<int[]> paths = Paths(model, call, data);
            report.AddRows(overRanks ? "ranks" : "states", paths, Show);
            ShowByStep(call, report, data, paths, Name);
        }

        if (model is Hhmm || model.File.Properties["state_names"] is not null)
        {
            report.AddList("state_names", names);
        }

        return report;
    }

    private static int Likeliest(double[] shares) => shares.Max() > 0 ? Array.IndexOf(shares, shares.Max()) : -1;

    // A table's steps come out in the order of its rows, even where its sequences are interleaved.
    private static void ShowByStep<T>(
        Call call, Report report, SequenceData data, IReadOnlyList<T[]> results, Func<T, string> show)
    {
        if (call.Get(ByStep))
        {
            report.ShowByStep(OwnRows.InFileOrder(data)
                .Select(at => at.Step < results[at.Item].Length ? show(results[at.Item][at.Step]) : ""));
        }
    }
}
