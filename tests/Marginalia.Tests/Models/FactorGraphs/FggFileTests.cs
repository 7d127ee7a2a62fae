using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.FactorGraphs;

public sealed class FggFileTests : IDisposable
{
    private static readonly string Weather = TestFiles.Fixture("weather.fgg.json");
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void TheToolSumsConjoinsAndTransforms()
    {
        // Each day is the last with the chance 0.2.
        Close.Equal(1, Sum(Weather).GetDouble(), 1e-12);
        Assert.Matches("^sum product +1$", ToolRun.Of("fgg", "sum", Weather).Lines[0]);

        string query = files.PathOf("query.json");
        new FggBuilder().Terminal("walk", TinyGrammars.Vector(1, 0), "Outing").Nonterminal("S").Nonterminal("One", "Sky")
            .Nonterminal("None", "Sky")
            .Domain("Outing", 2).Rule("S -> One(today)").Rule("One(today) -> walk(outing) None(tomorrow)").Rule("None(today) ->")
            .Build("S").Save(query);
        string both = files.Write("both.json", ToolRun.Of("fgg", "conjoin", Weather, query).Output);
        double expected = ((0.75 * 0.9) + (0.25 * 0.3)) * 0.8 * 0.2;
        Close.Equal(expected, Sum(both).GetDouble(), 1e-12);

        JsonElement report = ToolRun.Json("fgg", "rank-space", both, "--out", files.PathOf("ranks.json"));
        Assert.Equal(0, report.GetProperty("error").GetDouble());
        Close.Equal(expected, Sum(files.PathOf("ranks.json")).GetDouble(), 1e-12);

        JsonElement best = ToolRun.Json("fgg", "sum", both, "--best");
        Close.Equal(0.75 * 0.9 * 0.6 * 0.2, best.GetProperty("weight").GetDouble(), 1e-12);
        Assert.Equal("walk", best.GetProperty("derivation")[1].GetProperty("values").GetProperty("outing").GetString());
        JsonElement gradients = ToolRun.Json("fgg", "sum", both, "--gradients").GetProperty("log_gradients");
        Close.Equal(1 / 0.2, gradients.GetProperty("stop").GetDouble(), 1e-12);
    }

    [Fact]
    public void TheToolDecomposesAFactor()
    {
        string smaller = files.PathOf("smaller.json");
        double error =
            ToolRun.Json("fgg", "decompose", Weather, "change", "--rank", "1", "--out", smaller).GetProperty("error").GetDouble();

        // The table is symmetric, with the eigenvalues 0.8 and 0.4.
        Close.Equal(0.4 / Math.Sqrt(0.8), error, 1e-6);
        Close.Equal([0.4, 0.4, 0.4, 0.4], FactorGraphGrammar.Load(smaller).Factors["change"].ToArray(), 1e-3, 0);
    }

    [Fact]
    public void SavingAndLoadingChangeNothing() => Property.HoldsForSeeds(random =>
    {
        FactorGraphGrammar grammar = TinyGrammars.Random(random);
        grammar.Save(files.PathOf("first"));
        var loaded = FactorGraphGrammar.Load(files.PathOf("first"));
        loaded.Save(files.PathOf("second"));
        Assert.Equal(File.ReadAllText(files.PathOf("first")), File.ReadAllText(files.PathOf("second")));
        Assert.Equal(grammar.SumProduct().Values, loaded.SumProduct().Values);
    }, count: 5);

    [Theory]
    [InlineData("""{"physical": [5, 7], "vaxes": [0, 0]}""", "[[5,0],[0,7]]")]
    [InlineData("""{"physical": [5, 7], "expand": [2]}""", "[[5,7],[5,7]]")]
    [InlineData("""{"physical": [5, 7], "vaxes": [0, {"before": 1, "term": [], "after": 0}], "default": 2}""", "[[2,5],[2,7]]")]
    public void PatternedWeightsAreSpreadOut(string pattern, string table)
    {
        string path = files.Write("patterned.json", File.ReadAllText(Weather).Replace("[[0.6, 0.2], [0.2, 0.6]]", pattern));
        Assert.Equal(
            JsonSerializer.Deserialize<double[][]>(table)!.SelectMany(row => row),
            FactorGraphGrammar.Load(path).Factors["change"].ToArray());
    }

    [Theory]
    [InlineData("[0.75, 0.25]", "[0.75, -0.25]", 27, "-0.25 is not a weight")]
    [InlineData("[0.75, 0.25]", "[0.75, \"0.25\"]", 27, "without quotes")]
    [InlineData("[0.75, 0.25]", "[0.75, NaN]", 27, "malformed")]
    [InlineData("[0.75, 0.25]", "[0.75]", 27, "must have the shape [2]")]
    [InlineData("\"first\": {\"function\"", "\"frist\": {\"function\"", 27, "'frist' is not declared")]
    [InlineData("\"attachments\": [0, 1]", "\"attachments\": [0, 3]", 13, "attached to node 3")]
    [InlineData("\"attachments\": [0, 1]", "\"attachments\": [0, 2]", 13, "has the type (Sky, Sky)")]
    [InlineData("\"start\": \"S\"", "\"start\": \"stop\"", 8, "is a terminal")]
    [InlineData("\"constant\"", "\"gaussian\"", 30, "'gaussian' is not known")]
    [InlineData("\"interpretation\"", "\"other\"", null, "has no values")]
    [InlineData("[[0.6, 0.2], [0.2, 0.6]]", "[[0.6, 0.4], [0.4, 0.6]]", null, "'Days' diverges")]
    public void BrokenFilesAreNamed(string good, string bad, int? line, string problem)
    {
        string path = files.Write("bad.json", File.ReadAllText(Weather).Replace(good, bad));
        InputException error = Assert.Throws<InputException>(() => FactorGraphGrammar.Load(path).SumProduct());
        Assert.Contains(problem, error.Message);
        Assert.Equal((path, line), (error.Path, error.Line));
    }

    [Fact]
    public void AnyDamageGivesASumOrAClearError() => Property.HoldsForSeeds(random =>
    {
        string path = files.Write("damaged", Property.Mutate(File.ReadAllBytes(Weather), random));
        Exception? error =
            Record.Exception(() => Assert.False(double.IsNaN(FactorGraphGrammar.Load(path).SumProduct().LogTotal)));
        Assert.True(error is null or InputException, $"{error}");
    }, count: 1000);

    [Fact]
    public void AFileMayBeSavedInUtf16() =>
        Close.Equal(
            1, Sum(files.Write("wide.json", Encoding.Unicode.GetBytes("\uFEFF" + File.ReadAllText(Weather)))).GetDouble(), 1e-12);

    [Fact]
    public void HugeDomainsAreRefusedAtOnce()
    {
        FactorGraphGrammar grammar =
            new FggBuilder().Domain("D", 2_000_000_000).Nonterminal("S", "D", "D").Rule("S(a, b) ->").Build("S");
        Assert.Contains("of memory", Assert.Throws<InputException>(() => grammar.SumProduct()).Message);
    }

    [SkippableTheory]
    [InlineData("hmm", new[] { 1.0 })]
    [InlineData("linear", new[] { 7.5 })]
    [InlineData("disconnected_node", new[] { 18.0, 18, 18 })]
    [InlineData("example12p", new[] { 0.0373047, 0.2126953 })]
    public void TheExamplesOfFggsHaveTheirSums(string name, double[] expected)
    {
        string path = TestFiles.RealData($"fgg/{name}.json");
        foreach (string method in (string[])["newton", "fixed-point"])
        {
            JsonElement sum = Sum(path, "--method", method);
            Close.Equal(expected, expected.Length == 1 ? [sum.GetDouble()] : sum.Deserialize<double[]>()!, 0, 1e-7);
        }
    }

    [SkippableFact]
    public void TheConjunctionOfFggsIsReproduced()
    {
        JsonNode grammar = JsonNode.Parse(File.ReadAllText(TestFiles.RealData("fgg/hmm.json")))!["grammar"]!;
        ToolRun run = ToolRun.Of(
            "fgg", "conjoin", files.Write("hmm.json", grammar.ToJsonString()), TestFiles.RealData("fgg/conjunct.json"));
        JsonNode? expected = JsonNode.Parse(File.ReadAllText(TestFiles.RealData("fgg/conjunction.json")));
        Assert.True(JsonNode.DeepEquals(expected, JsonNode.Parse(run.Output)), run.Output);
    }

    private static JsonElement Sum(string path, params string[] flags) =>
        ToolRun.Json(["fgg", "sum", path, .. flags]).GetProperty("sum_product");
}
