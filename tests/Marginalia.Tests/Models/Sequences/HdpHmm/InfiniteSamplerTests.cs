using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Marginalia.Tests.Models.Sequences;

public class InfiniteSamplerTests
{
    private const int Words = 3;
    private const double WordPseudoCount = 0.3;

    public static TheoryData<string> Samplers { get; } = ["posterior", "prior", "beam"];

    /// <summary>The exact posterior comes from every seating of the Chinese restaurant franchise.</summary>
    [Theory]
    [MemberData(nameof(Samplers))]
    public void PartitionsAreVisitedAsOftenAsTheirEnumeratedPosterior(string name)
    {
        const int Draws = 2500;
        const int Thinning = 10;
        var values = new Concentrations(Gamma: 1.5, Alpha: 2, Kappa: 1);
        int[] words = [0, 0, 1, 0];
        Dictionary<string, double> exact =
            Seatings(values, words.Length, [], [], 1).GroupBy(seating => string.Concat(seating.Path))
            .ToDictionary(
                group => group.Key, group => group.Sum(seating => seating.Chance) * Likelihood(group.First().Path, words));
        var steps = new SampledSteps(new WordPrior(Words, WordPseudoCount), new Observations([0, 4]) { Symbols = words });
        var state = new Franchise(new int[4], [0.5, 0.5], values);
        IPathSampler sampler = Create(name);
        Dictionary<string, int> visits = [];
        for (int iteration = 1; iteration <= Thinning * Draws; iteration++)
        {
            state = state.Advance(steps, sampler, new(values.Gamma, values.Alpha, values.Kappa), new RandomStream(iteration));
            visits[string.Concat(state.Path)] =
                visits.GetValueOrDefault(string.Concat(state.Path)) + (iteration % Thinning == 0 ? 1 : 0);
        }

        Assert.Equal(15, exact.Count);
        Assert.All(exact, partition => Close.Frequency(
            partition.Value / exact.Values.Sum(), visits.GetValueOrDefault(partition.Key), Draws));
    }

    /// <summary>
    /// Geweke (2004): drawing the data again after every iteration must leave the prior as it is, concentrations included.
    /// </summary>
    [Theory]
    [MemberData(nameof(Samplers))]
    public void AlternatingWithFreshDataPreservesThePrior(string name)
    {
        const int Length = 6;
        const int Iterations = 20_000;
        var random = new Random(1);
        static double[] Measure(int[] path, int[] words, Concentrations values) =>
        [
            path.Distinct().Count(), path.Zip(path[1..]).Count(pair => pair.First == pair.Second), path[0] == path[^1] ? 1 : 0,
            words.Distinct().Count(), values.Gamma, values.Alpha, values.Kappa, values.Gamma * path.Distinct().Count(),
        ];
        double[][] forward = [.. Enumerable.Range(0, Iterations).Select(_ =>
        {
            (double gamma, double alpha, double kappa) = Franchise.PriorMeans;
            var values = new Concentrations(Exponential.Sample(
                random, 1 / gamma), Exponential.Sample(random, 1 / alpha), Exponential.Sample(random, 1 / kappa));
            int[] path = DrawPath(values, Length, random);
            return Measure(path, DrawWords(path, random), values);
        })];

        var state = new Franchise(new int[Length], [0.5, 0.5], Franchise.PriorMeans);
        var prior = new WordPrior(Words, WordPseudoCount);
        IPathSampler sampler = Create(name);
        double[][] chain = [.. Enumerable.Range(0, Iterations).Select(iteration =>
        {
            int[] words = DrawWords(state.Path, random);
            state = state.Advance(new SampledSteps(
                prior, new Observations([0, Length]) { Symbols = words }), sampler, default, new RandomStream(iteration));
            return Measure(state.Path, words, state.Values);
        })];
        for (int statistic = 0; statistic < forward[0].Length; statistic++)
        {
            (double Mean, double Variance) Summary(double[][] draws) =>
                draws.Select(draw => draw[statistic]).Chunk(Iterations / 40).Select(batch => batch.Average()).MeanVariance();
            ((double wanted, double spread), (double found, double drift)) = (Summary(forward), Summary(chain));
            Close.Equal(wanted, found, 0, 4 * Math.Sqrt((spread + drift) / 40));
        }
    }

    [Fact]
    public void TablesFollowTheStirlingNumbers()
    {
        const int Draws = 20_000;
        var random = new Random(1);
        int[] tables = [.. Enumerable.Range(0, Draws).Select(_ => 1 + Seating.NewTables(0.8, 1, 4, random))];
        foreach ((int count, int stirling) in new[] { (1, 6), (2, 11), (3, 6), (4, 1) })
        {
            Close.Frequency(
                stirling * Math.Pow(0.8, count) / (0.8 * 1.8 * 2.8 * 3.8), tables.Count(drawn => drawn == count), Draws);
        }
    }

    private static IPathSampler Create(string name) => name == "beam"
        ? new BeamSampler()
        : new ParticleSampler(3, name == "prior" ? ParticleProposal.Prior : ParticleProposal.Posterior);

    /// <summary>
    /// The next customer's choices: a table in use, or a new one that serves the own state, an old dish or a new dish.
    /// </summary>
    private static IEnumerable<(int State, Table[] Tables, double Chance)> Choices(
        Concentrations values, int[] path, Table[] tables)
    {
        int here = path.Length == 0 ? -1 : path[^1];
        double kappa = here < 0 ? 0 : values.Kappa;
        double total = tables.Where(table => table.Restaurant == here).Sum(table => table.Customers) + values.Alpha + kappa;
        foreach ((int place, Table table) in tables.Index().Where(table => table.Item.Restaurant == here))
        {
            Table joined = table with { Customers = table.Customers + 1 };
            yield return (table.Dish, [.. tables[..place], joined, .. tables[(place + 1)..]], table.Customers / total);
        }

        if (kappa > 0)
        {
            yield return (here, [.. tables, new(here, here, 1, IsShared: false)], kappa / total);
        }

        for (int dish = 0, dishes = path.Distinct().Count(); dish <= dishes; dish++)
        {
            double weight = dish == dishes ? values.Gamma : tables.Count(table => table.IsShared && table.Dish == dish);
            double share = weight / (tables.Count(table => table.IsShared) + values.Gamma);
            yield return (dish, [.. tables, new(here, dish, 1, IsShared: true)], values.Alpha / total * share);
        }
    }

    private static IEnumerable<(int[] Path, double Chance)> Seatings(
        Concentrations values, int length, int[] path, Table[] tables, double chance) =>
        path.Length == length
            ? [(path, chance)]
            : Choices(values, path, tables)
                .SelectMany(choice => Seatings(values, length, [.. path, choice.State], choice.Tables, chance * choice.Chance));

    private static int[] DrawPath(Concentrations values, int length, Random random)
    {
        (int[] path, Table[] tables) = ([], []);
        while (path.Length < length)
        {
            (int State, Table[] Tables, double Chance)[] choices = [.. Choices(values, path, tables)];
            (int state, tables, _) = choices[Categorical.Sample(random, [.. choices.Select(choice => choice.Chance)])];
            path = [.. path, state];
        }

        return path;
    }

    private static double[] Urn(int[] path, int[] words, int step) => [.. Enumerable.Range(0, Words).Select(word =>
        WordPseudoCount + Enumerable.Range(0, step).Count(earlier => path[earlier] == path[step] && words[earlier] == word))];

    private static double Likelihood(int[] path, int[] words) =>
        words.Select((word, step) => Urn(path, words, step)[word] / Urn(path, words, step).Sum()).Aggregate((a, b) => a * b);

    private static int[] DrawWords(int[] path, Random random)
    {
        int[] words = new int[path.Length];
        for (int step = 0; step < words.Length; step++)
        {
            words[step] = Categorical.Sample(random, Urn(path, words, step));
        }

        return words;
    }

    private sealed record Table(int Restaurant, int Dish, int Customers, bool IsShared);
}
