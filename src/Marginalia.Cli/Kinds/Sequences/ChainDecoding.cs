using System.CommandLine;
using System.Text.Json;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Commands;

/// <summary>What <c>decode</c> can print for a chain: one path, several, the posteriors or their entropy.</summary>
internal sealed class ChainDecoding(ToolCommand command)
{
    private const double SmallestShown = 0.00005;

    private readonly Option<bool> viterbi =
        command.Flag<bool>(
            "--viterbi", null, "The likeliest path or derivation; the default, except for a rank-hmm, a block-hmm or a grammar.");
    private readonly Option<bool> posterior = command.Flag<bool>("--posterior", null, "The likeliest state at each step.");
    private readonly Option<int?> best =
        command.Flag<int?>("--best", "K", "The K likeliest paths, with their log probabilities.");
    private readonly Option<int?> samples = command.Flag<int?>("--samples", "N", "N paths drawn from the posterior.");
    private readonly Option<long?> seed = command.Flag<long?>("--seed", "N", "Fixes the draws; 1 by default.");
    private readonly Option<bool> entropy =
        command.Flag<bool>("--entropy", null, "The entropy of the posterior over paths, in nats.");
    private readonly Option<bool> byStep = command.Flag<bool>("--by-step", null, "A line for each step, as a table has a row.");

    /// <summary>The likely states of each step as STATE:P, with tabs between steps.</summary>
    public static string ShowSteps(double[][] steps) => string.Join('\t', steps.Select(shares => ShowStep(shares, null)));

    public bool IsAsked(ParseResult parsed) => CountQueries(parsed) > 0 || parsed.GetValue(byStep);

    public bool AsksOnlyForViterbi(ParseResult parsed) =>
        CountQueries(parsed) == 1 && parsed.GetValue(viterbi) && !parsed.GetValue(byStep);

    public Report Answer(
        ParseResult parsed, ChainModel model, SequenceData data, QueryOptions options, bool marginals, string key)
    {
        bool manyPaths = parsed.GetValue(best) is not null || parsed.GetValue(samples) is not null;
        if (CountQueries(parsed) + (marginals ? 1 : 0) > 1
            || (parsed.GetValue(byStep) && (manyPaths || parsed.GetValue(entropy))))
        {
            throw new InputException(
                "These flags ask for different things. Give one, and --by-step only for one path or --marginals.");
        }

        IReadOnlyList<string> names = model.StateNames;
        string Name(int state) => state < 0 ? "-1" : names[state];
        string Show(IEnumerable<int> states) => string.Join(' ', states.Select(Name));
        var report = new Report();
        if (parsed.GetValue(best) is { } count)
        {
            var lists = model.BestPaths(data, count, options)
                .Select(paths => paths.Select(path => new { states = path.States, log_probability = path.LogProbability }));
            report.AddRows(
                "paths", lists, paths => string.Join('\t', paths.Select(path => $"{Show(path.states)}\t{path.log_probability}")));
        }
        else if (parsed.GetValue(samples) is { } draws)
        {
            IReadOnlyList<IReadOnlyList<int[]>> drawn = model.SamplePaths(data, draws, parsed.GetValue(seed) ?? 1, options);
            report.AddRows("samples", drawn, paths => string.Join('\t', paths.Select(Show)));
        }
        else if (parsed.GetValue(entropy))
        {
            report.AddRows("entropies", model.Entropies(data, options), nats => $"{nats}");
        }
        else if (marginals)
        {
            IReadOnlyList<double[][]> posteriors = model.Posteriors(data, options);
            report.AddRows("marginals", posteriors, steps => string.Join('\t', steps.Select(shares => ShowStep(shares, names))));
            ShowByStep(
                parsed, report, data, posteriors, shares => string.Join('\t', shares.Select(share => $"{share:0.000000}")));
        }
        else
        {
            IReadOnlyList<int[]> paths = parsed.GetValue(posterior)
                ? [.. model.Posteriors(data, options).Select(steps => Array.ConvertAll(steps, Likeliest))]
                : model.Decode(data, options);
            report.AddRows(key, paths, Show);
            ShowByStep(parsed, report, data, paths, Name);
        }

        if (model is Hhmm || model.File.Properties["state_names"] is not null)
        {
            report.Add("state_names", JsonSerializer.SerializeToNode(names)!, "");
        }

        return report;
    }

    private static int Likeliest(double[] shares) => shares.Max() > 0 ? Array.IndexOf(shares, shares.Max()) : -1;

    private static string ShowStep(double[] shares, IReadOnlyList<string>? names) => string.Join(' ', shares.Index()
        .Where(state => state.Item >= SmallestShown)
        .Select(state => $"{names?[state.Index] ?? $"{state.Index}"}:{state.Item:0.0000}"));

    // A table's steps come out in the order of its rows, even where its sequences are interleaved.
    private void ShowByStep<T>(
        ParseResult parsed, Report report, SequenceData data, IReadOnlyList<T[]> results, Func<T, string> show)
    {
        if (parsed.GetValue(byStep))
        {
            report.ShowInstead(
                from item in Enumerable.Range(0, data.Count)
                from step in Enumerable.Range(0, data.Length(item))
                orderby data.Lines?[data.Offsets[item] + step]
                select step < results[item].Length ? show(results[item][step]) : "");
        }
    }

    private int CountQueries(ParseResult parsed) =>
        new Option[] { viterbi, posterior, best, samples, entropy }.Count(
            option => parsed.GetResult(option) is { Implicit: false });
}
