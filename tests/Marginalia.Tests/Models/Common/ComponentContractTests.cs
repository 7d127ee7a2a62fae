using System.Text.Json;
using Marginalia.Benchmarks.Synthetic;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Common;

public sealed class ComponentContractTests : IDisposable
{
    private readonly TestFiles files = new();

    public static TheoryData<string, string> Recipes => new()
    {
        { "rows", "mixture" },
        { "rows", "mixture --components 3 --method vb --emission diagonal-gaussian --top 2" },
        { "rows", "mixture --components 3 --method stochastic --emission spherical-gaussian --batch-size 50" },
        { "rows", "dp-mixture --batch-size 100" },
        { "rows", "dp-mixture --method variational --weights sticks --emission known-covariance --covariance 1,2 --restarts 1" },
        { "rows", "dp-mixture --method collapsed --restarts 1" },
        { "rows", "dp-mixture --method gibbs" },
        { "rows", "dp-mixture --method blocked-gibbs --emission zero-mean-gaussian" },
        { "rows", "dp-mixture --method truncation-free --batch-size 30" },
        { "rows", "dp-mixture --method streaming --batch-size 30" },
        { "bits", "dp-mixture" },
        { "text", "mixture --components 4" },
        { "text", "dp-mixture" },
        { "text", "dp-mixture --method truncation-free" },
        { "text", "lda --topics 6" },
        { "text", "lda --topics 6 --method batch --top 2" },
        { "text", "lda --topics 6 --method svi --batch-size 40" },
        { "text", "hdp-topics --topics 4 --batch-size 60" },
        { "text", "hdp-topics --topics 8 --method variational" },
        { "text", "hdp-topics --topics 8 --method stochastic --batch-size 40" },
        { "text", "hdp-topics --method truncation-free --batch-size 40" },
    };

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("lda --topics 2")]
    [InlineData("lda --topics 2 --method svi")]
    [InlineData("mixture --components 2")]
    public void CountsMayTotalMoreThanAnIntHolds(string kind)
    {
        const string Document = "5 0:100000000 1:100000000 2:100000000 3:100000000 4:100000000\n";
        string counts = files.Write("large.ldac", string.Concat(Enumerable.Repeat(Document, 20)));
        JsonElement trained = ToolRun.Json(["train", .. kind.Split(' '), counts, "--steps", "3", "--out", files.PathOf("model")]);
        Assert.Equal(-Math.Log(5), trained.GetProperty("objective").GetDouble(), 0.01);
    }

    [Theory]
    [MemberData(nameof(Recipes))]
    public void TrainsResumesExportsAndAnswers(string shape, string recipe)
    {
        string data = Write(shape);
        string Train(string name, params string[] flags)
        {
            ToolRun.Json(["train", .. recipe.Split(' '), data, "--out", files.PathOf(name), .. flags]);
            return files.PathOf(name);
        }

        double Score(string model) => ToolRun.Json("score", model, data).GetProperty("log_likelihood").GetDouble();
        string whole = Train("whole", "--steps", "6", "--threads", "1");
        Assert.Equal(File.ReadAllBytes(whole), File.ReadAllBytes(Train("threads", "--steps", "6", "--threads", "3")));
        Train("broken", "--steps", "3");
        Assert.Equal(Score(whole), Score(Train("broken", "--steps", "6", "--resume")));
        ToolRun.Json("export", whole, "--out", files.PathOf("tables.json"));
        Assert.Equal(Score(whole), Score(files.PathOf("tables.json")));

        Assert.Equal(shape == "text" ? 121 : 240, ToolRun.Of("decode", whole, data).Lines.Length);
        Assert.InRange(ToolRun.Json("info", whole).GetProperty("components").GetInt32(), 1, 200);
        string drawn = files.Write(Path.GetFileName(data), ToolRun.Of("sample", whole, "--count", "4").Output);
        Assert.Equal(4, ToolRun.Json("score", whole, drawn).GetProperty("items").GetInt32());
        ComponentModel model = Model.Load<ComponentModel>(whole);
        Assert.All(model.Posteriors(model.Sample(3)), shares => Close.Equal(1, shares.Sum(), 1e-9));
    }

    [Theory]
    [InlineData("mixture", "tiny.csv", "--components 2", -35.451338)]
    [InlineData("dp-mixture", "tiny.csv", "--components 2", -36.766529)]
    [InlineData("lda", "tiny.txt", "--topics 2", -5.617690)]
    [InlineData("hdp-topics", "tiny.txt", "--topics 2", -5.696744)]
    public void FilesOfFormatOneOpenAndResume(string kind, string data, string flags, double logLikelihood)
    {
        (string saved, string resumed) = (TestFiles.Fixture($"{kind}.v1.safetensors"), files.PathOf("model"));
        File.Copy(saved + ".checkpoint", resumed + ".checkpoint");
        ToolRun.Json(["train", kind, TestFiles.Fixture(data), .. flags.Split(' '), "--steps", "2", "--resume", "--out", resumed]);
        Assert.All([saved, resumed], path =>
            Close.Equal(logLikelihood, ToolRun.Json(
                "score", path, TestFiles.Fixture(data)).GetProperty("log_likelihood").GetDouble(), 1e-6));
    }

    [Theory]
    [InlineData("mixture", "a.csv", "x,y\n", "no rows")]
    [InlineData("mixture --emission x=gamma", "a.csv", "x,y\n1,2\n-3,1\n", "a.csv:3: -3 cannot come from gamma emissions")]
    [InlineData("dp-mixture", "a.csv", "x,y\n1,\n3,\n", "Column 'y' has no values")]
    [InlineData("mixture --emission bernoulli", "a.csv", "x,y\n1,0\n\n3,1\n", "a.csv:4: A Bernoulli")]
    [InlineData("mixture --emission known-covariance --covariance 1,2,2,1", "a.csv", "x,y\n1,2\n", "positive definite")]
    [InlineData("mixture --components 2000000000", "a.csv", "x,y\n1,2\n", "of memory")]
    [InlineData("mixture --method gibbs", "a.csv", "x\n1\n", "Give em, vb")]
    [InlineData("dp-mixture --method gibbs --moves birth", "a.csv", "x\n1\n", "moves does not apply")]
    [InlineData("lda", "a.txt", "", "No word is left")]
    [InlineData("lda", "a.txt", "the of and\n", "--stop-words none")]
    [InlineData("lda", "a.csv", "x,y\n1,-2\n", "a.csv:2: -2 cannot be used")]
    [InlineData("lda --topics 2000000000", "a.txt", "cat dog\n", "of memory")]
    [InlineData("hdp-topics --decay 0.2", "a.txt", "cat dog\n", "decay is 0.2")]
    public void BadInputIsNamed(string recipe, string name, string text, string problem)
    {
        ToolRun run = ToolRun.Of(["train", .. recipe.Split(' '), files.Write(name, text), "--out", files.PathOf("model")]);
        Assert.Equal(2, run.Status);
        Assert.Contains(problem, run.Error);
    }

    [Theory]
    [InlineData("dp-mixture", "tiny.csv")]
    [InlineData("lda", "tiny.txt")]
    public void DamagedTablesAreRefusedOrAnswer(string kind, string data)
    {
        ToolRun.Json("export", TestFiles.Fixture($"{kind}.v1.safetensors"), "--out", files.PathOf("tables.json"));
        byte[] tables = File.ReadAllBytes(files.PathOf("tables.json"));
        Property.HoldsForSeeds(
            random =>
            {
                ToolRun run =
                    ToolRun.Of("score", files.Write("damaged.json", Property.Mutate(tables, random)), TestFiles.Fixture(data));
                Assert.True(run.Status is 0 or 2 && !run.Output.Contains("NaN"), run.Error);
            },
            count: 150);
    }

    private string Write(string shape)
    {
        Dataset rows = ComponentData.Blobs(240, shape == "bits" ? 6 : 2, 3, 4, seed: 1);
        string Line(int row) => string.Join(',', rows.Values(row).Select(value => shape == "bits" ? (value > 0 ? 1 : 0) : value));
        return shape == "text"
            ? files.Write("data.txt", string.Concat(
                ComponentData.Bars(120, 30, 6, 3, 1).Select(words => string.Join(' ', words) + "\n").Prepend("\n")))
            : files.Write("data.csv", string.Join('\n', Enumerable.Range(0, rows.Count).Select(Line)
                .Prepend(string.Join(',', Enumerable.Range(0, rows.Width).Select(column => $"c{column}")))));
    }
}
