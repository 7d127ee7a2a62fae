using Marginalia.Benchmarks.Synthetic;
using Marginalia.Models.BayesianNetworks;
using Marginalia.Numerics;
using MathNet.Numerics;

namespace Marginalia.Tests.Models.BayesianNetworks;

public class DagTests
{
    private static readonly DagOptions Quick = new() { AisSteps = 1, AisRuns = 1 };
    private static readonly CategoryTable Rows = VariationalData.Network(2000, seed: 1);

    [Theory]
    [InlineData("h1>y1 h1>y2 h1>y3 h2>y2 h2>y3 h2>y4", 1.0)]
    [InlineData("h1>h2 h2>y1 h2>y2 y1>y3 h1>y4", 0.5)]
    [InlineData("y1>h1 h1>y2 h1>y3", 2.0)]
    public void TheBoundsLieBelowTheEnumeratedEvidenceAndSamplingFindsIt(string edges, double prior)
    {
        (CategoryTable data, DagStructure structure) = (VariationalData.Network(6, seed: 3), Parse(edges));
        double exact = Enumerate(data, structure, prior);
        DagEvidence evidence = Dag.Evidence(data, structure, new() { Prior = prior, AisSteps = 300, AisRuns = 60 });
        Assert.InRange(evidence.Bound - evidence.LogAliases, evidence.CheesemanStutz - evidence.LogAliases - 1e-9, exact);
        Close.Equal([exact, exact], [evidence.Ais, evidence.ReverseAis], 0, 0.15);
    }

    [Fact]
    public void WithoutHiddenParentsEveryBoundIsExact()
    {
        (CategoryTable data, DagStructure structure) = (VariationalData.Network(5, seed: 2), Parse("y1>y2 y2>y3 y1>y3"));
        DagEvidence evidence = Dag.Evidence(data, structure, Quick);
        Close.Equal(Enumerable.Repeat(Enumerate(data, structure, 1), 2), [evidence.Bound, evidence.CheesemanStutz], 1e-10, 0);
    }

    [Fact]
    public void BicAndCheesemanStutzFollowTheirFormulas()
    {
        var data = new Completions(
            Shape(Rows, VariationalData.TrueNetwork), DagVariables.Of(Rows, VariationalData.TrueNetwork.Hidden).Encode(Rows));
        var scorer = new StructureScorer(data, new(), default);
        double[] counts = new double[data.Shape.Entries];
        double logLikelihood = data.Pass(scorer.Point.Weights, counts);
        double complete = data.Shape.Rows.Sum(row => LogEvidence(counts[row], 1));
        double atPoint = counts.Zip(scorer.Point.Weights.Logs, (count, log) => count * log).Sum();
        Close.Equal(complete + logLikelihood - atPoint + Math.Log(4), scorer.Score(EvidenceMethod.CheesemanStutz), 1e-10);
        Close.Equal(logLikelihood - (25 * Math.Log(2000)) + Math.Log(4), scorer.Score(EvidenceMethod.Bic), 1e-10);
    }

    [Theory]
    [InlineData("h1>y1 h1>y2 h1>y3 h2>y2 h2>y3 h2>y4", 50, 50, 4)]
    [InlineData("h1>y1", 22, 16, 2)]
    [InlineData("h1>y1 h2>y1 h1>y2 h2>y2", 42, 23 + 8, 8)] // A 5 × 5 joint of rank 4, and two lone columns.
    public void ParametersAndAliasesAreCounted(string edges, int parameters, int effective, int aliases)
    {
        DagEvidence evidence = Dag.Evidence(Rows, Parse(edges), Quick);
        Assert.Equal((parameters, effective), (evidence.Parameters, evidence.EffectiveParameters));
        Close.Equal(aliases, Math.Exp(evidence.LogAliases), 1e-9);
    }

    [Fact]
    public void TheTrueNetworkIsFirstAmong136()
    {
        Dag best = Dag.Train(VariationalData.Network(10_240, seed: 1)).Model;
        Assert.Equal(136, best.Ranking.Select(ranked => $"{ranked.Structure}").Distinct().Count());
        Assert.Equal((18, 66), (best.Ranking.Min(ranked => ranked.Parameters), best.Ranking.Max(ranked => ranked.Parameters)));
        Assert.True(VariationalData.IsTrueNetwork(best.Structure) && VariationalData.IsTrueNetwork(best.Ranking[0].Structure));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheBoundNeverFalls(bool isPoint) => Property.HoldsForSeeds(random =>
    {
        CategoryTable table = WithGaps(VariationalData.Network(200, random.Next()), random);
        DagShape shape = Shape(table, Parse("h1>h2 h2>y1 h2>y2 y1>y3 h1>y4"));
        Ascent.NeverFalls(
            DagEstimate.Start(new(shape, shape.Variables.Encode(table)), 0.5, isPoint, new RandomStream(random.Next())), 50);
    }, count: 5);

    [Fact]
    public void ScoresAndPosteriorsEqualSumsOverTheWholeJoint()
    {
        Dag model = Dag.Train(Rows, new() { Structure = Parse("h1>y1 h1>y2 y1>y3 y3>h2 y2>y4 h1>y4") }).Model;
        CategoryTable asked = WithGaps(VariationalData.Network(15, seed: 5), new(5));
        string[] names = ["h1", "h2", .. asked.Columns];
        double Entry(string name, Dictionary<string, int> states)
        {
            IReadOnlyList<string> parents = model.Structure.Parents.GetValueOrDefault(name, []);
            int row = parents.Aggregate(0, (place, parent) => (place * model.Categories(parent).Count) + states[parent]);
            return model.Table(name)[row][states[name]];
        }

        (Dictionary<string, int> States, double Chance)[] joint =
        [
            .. Product([.. names.Select(name => model.Categories(name).Count)])
                .Select(states => names.Zip(states).ToDictionary())
                .Select(states => (states, names.Aggregate(1.0, (chance, name) => chance * Entry(name, states)))),
        ];
        foreach (int row in Enumerable.Range(0, asked.Count))
        {
            var ways = joint.Where(way => asked.Columns.Zip(asked.Values(row))
                .All(cell => cell.Second is null || cell.Second == model.Categories(cell.First)[way.States[cell.First]]));
            double total = ways.Sum(way => way.Chance);
            IEnumerable<double> ones = names[..2].Select(name => ways.Sum(way => way.States[name] * way.Chance) / total);
            Close.Equal(Math.Log(total), model.Score(asked).LogLikelihoods[row]!.Value, 1e-10, 1e-12);
            Close.Equal(ones, model.Posteriors(asked)[row].Select(shares => shares[1]), 1e-10, 0);
        }
    }

    [Fact]
    public void AnOnlinePassOverCompleteDataIsExact()
    {
        var options = new DagOptions { Structure = Parse("y1>y2 y2>y3") };
        TrainingResult<Dag> batch = Dag.Train(Rows, options);
        TrainingResult<Dag> online = Dag.Train(Rows, options with { Method = TrainingMethod.Streaming, BatchSize = 300 });
        Assert.Equal(7, online.Summary.Steps);
        Close.Equal(batch.Summary.Objective, online.Summary.Objective, 1e-10);
        Close.Equal(batch.Model.Table("y3"), online.Model.Table("y3"), 1e-10, 0);
    }

    [Fact]
    public void AnnealingGivesTheDataARisingShareAndDoesNotStopEarly()
    {
        var options = new DagOptions { Structure = Parse("y1>y2"), Anneal = 4 };
        double Counted(int steps) =>
            Dag.Train(Rows, options with { Steps = steps }).Model.File.Table<double>("counts", 1, null, "")[0].ToArray().Sum();
        Close.Equal([1600, 3200, 6400, 8000], [Counted(1), Counted(2), Counted(4), Counted(5)], 1e-10, 0);
        Assert.Equal(6, Dag.Train(Rows, options).Summary.Steps);
    }

    [Fact]
    public void AThousandChildrenDoNotUnderflow()
    {
        var random = new Random(1);
        string[] columns = [.. Enumerable.Range(0, 1000).Select(column => $"c{column}")];
        CategoryTable wide = CategoryTable.FromRows(
            columns, Enumerable.Range(0, 30)
                .Select(row => Array.ConvertAll(columns, _ => $"{random.Next(4) + (2 * (row % 2))}")));
        var star = new DagStructure(
            new Dictionary<string, int> { ["h"] = 2 }, columns.ToDictionary(name => name, _ => new[] { "h" }));
        Dag model = Dag.Train(wide, new() { Structure = star }).Model;
        Assert.InRange(model.Score(wide).LogLikelihood / 30, -1800, -1200);
        Assert.Equal(2, model.Decode(wide).Select((states, row) => (states[0], row % 2)).Distinct().Count());
    }

    [Fact]
    public void SamplesFollowTheTables()
    {
        Dag model = Dag.Train(Rows, new() { Structure = Parse("y2>y1") }).Model;
        CategoryTable drawn = model.Sample(5000);
        int count = Enumerable.Range(0, 5000).Count(row => drawn.Values(row) is ["3", "2", ..]);
        Close.Frequency(model.Table("y2")[0][1] * model.Table("y1")[1][2], count, 5000);
    }

    private static DagStructure Parse(string edges) => new(
        new Dictionary<string, int> { ["h1"] = 2, ["h2"] = 2 },
        edges.Split(' ').Select(edge => edge.Split('>')).GroupBy(edge => edge[1], edge => edge[0])
            .ToDictionary(child => child.Key, child => child.ToArray()));

    private static DagShape Shape(CategoryTable data, DagStructure structure) =>
        DagShape.Of(DagVariables.Of(data, structure.Hidden), structure);

    private static CategoryTable WithGaps(CategoryTable data, Random random) => CategoryTable.FromRows(
        data.Columns, Enumerable.Range(0, data.Count)
            .Select(row => data.Values(row).Select(cell => random.Next(4) == 0 ? null : cell).ToArray()));

    private static IEnumerable<int[]> Product(int[] sizes) => sizes.Aggregate(
        (IEnumerable<int[]>)[[]], (sofar, size) =>
            sofar.SelectMany(states => Enumerable.Range(0, size).Select(state => (int[])[.. states, state])));

    private static double LogEvidence(double[] counts, double prior) =>
        SpecialFunctions.GammaLn(prior * counts.Length) - SpecialFunctions.GammaLn((prior * counts.Length) + counts.Sum())
        + counts.Sum(count => SpecialFunctions.GammaLn(prior + count) - SpecialFunctions.GammaLn(prior));

    /// <summary>The sum, over all 4ⁿ completions, of the product of one predictive probability after another.</summary>
    private static double Enumerate(CategoryTable data, DagStructure structure, double prior)
    {
        Dictionary<(string Row, string? State), int> seen = [];
        Dictionary<string, int> sizes = data.Columns.Select((name, column) => (name, data.States(column).Count()))
            .Concat([("h1", 2), ("h2", 2)]).ToDictionary();
        double From(int row) => row == data.Count ? 1 : Product([2, 2]).Sum(hidden =>
        {
            Dictionary<string, string?> states =
                data.Columns.Zip(data.Values(row)).Concat([("h1", $"{hidden[0]}"), ("h2", $"{hidden[1]}")]).ToDictionary();
            string RowOf(string name) =>
                name + string.Concat(structure.Parents.GetValueOrDefault(name, []).Select(parent => states[parent]));
            (string, string?)[] keys =
                [.. states.SelectMany(pair => new[] { (RowOf(pair.Key), pair.Value), (RowOf(pair.Key), null) })];
            int Seen(string name, string? state) => seen.GetValueOrDefault((RowOf(name), state));
            double chance = states.Aggregate(1.0, (product, pair) =>
                product * (Seen(pair.Key, pair.Value) + prior) / (Seen(pair.Key, null) + (prior * sizes[pair.Key])));
            Array.ForEach(keys, key => seen[key] = seen.GetValueOrDefault(key) + 1);
            chance *= From(row + 1);
            Array.ForEach(keys, key => seen[key]--);
            return chance;
        });
        return Math.Log(From(0));
    }
}
