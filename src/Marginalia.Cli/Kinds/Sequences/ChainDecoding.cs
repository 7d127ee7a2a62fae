namespace Marginalia.Cli.Kinds;

/// <summary>What <c>decode</c> can print for a chain: one path, several, the posteriors or their entropy.</summary>
internal static class ChainDecoding
{
    public static readonly Flag<Variables?> Over =
        Flag.Choice<Variables>("--over", "What a rank-hmm decodes at each word; states by default.");

    private static readonly Flag<bool> Posterior = Flag.Switch("--posterior", "The likeliest state at each step.");
    private static readonly Flag<bool> Entropy = Flag.Switch("--entropy", "The entropy of the posterior over paths, in nats.");
    private static readonly Flag<bool> ByStep = Flag.Switch("--by-step", "A line for each step, as a table has a row.");

    public enum Variables
    {
        States,
        Ranks,
    }

    public static Flag[] Flags => [Marginals.Saying("The probabilities of the states at each step."), .. Queries, ByStep, Over];

    private static Flag[] Queries =>
    [
        Viterbi.Saying("The likeliest path; the default, except for a rank-hmm or a block-hmm."),
        Posterior,
        Best.Saying("The K likeliest paths, with their log probabilities."),
        Samples.Saying("N paths drawn from the posterior."),
        Entropy,
    ];

    public static bool IsAsked(Call call) => Queries.Any(call.Has) || call.Get(ByStep);

    public static Report Answer(ChainModel model, Call call, bool overRanks)
    {
        if (call.Get(Over) is { } asked && (asked == Variables.Ranks) != overRanks)
        {
            throw new InputException("These flags decode a rank-hmm over ranks, and other chains over states. Leave out --over.");
        }

        (SequenceData data, QueryOptions options) = (model.ReadData(call.DataPath, call.Reading), call.Query);
        bool manyPaths = call.Get(Best) is not null || call.Get(Samples) is not null;
        if (Queries.Count(call.Has) + (call.Get(Marginals) ? 1 : 0) > 1
            || (call.Get(ByStep) && (manyPaths || call.Get(Entropy))))
        {
            throw new InputException(
                "These flags ask for different things. Give one, and --by-step only for one path or --marginals.");
        }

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
            IReadOnlyList<int[]> paths = call.Get(Posterior)
                ? [.. model.Posteriors(data, options).Select(steps => Array.ConvertAll(steps, Likeliest))]
                : model.Decode(data, options);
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
            report.ShowInstead(
                from item in Enumerable.Range(0, data.Count)
                from step in Enumerable.Range(0, data.Length(item))
                orderby data.Lines?[data.Offsets[item] + step]
                select step < results[item].Length ? show(results[item][step]) : "");
        }
    }
}
