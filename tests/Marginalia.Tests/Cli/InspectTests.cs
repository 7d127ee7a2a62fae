using System.Text.Json;

namespace Marginalia.Tests.Cli;

/// <summary>What the tool says about the data that it reads.</summary>
public sealed class InspectTests : IDisposable
{
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("Reading/year-column.csv", "hmm", "--ignore-columns year")]
    [InlineData("Reading/reviews.csv", "lda", "")]
    [InlineData("Reading/columns.conll", "hmm", "--label-column 2")]
    [InlineData("Reading/slash-tags.txt", "hmm", "--label-column tag")]
    [InlineData("Reading/two-blocks.fa", "hmm", "")]
    [InlineData("Reading/folder", "lda", "")]
    [InlineData("Reading/mallet.txt", "lda", "")]
    [InlineData("Reading/two-text-columns.csv", "mixture", "")]
    [InlineData("Formats/readings.xlsx", "lda", "--columns text")]
    [InlineData("Treebanks/tiny.mrg", "latent-pcfg", "")]
    [InlineData("tiny-pairs.txt", "aligner", "")]
    public void TheFirstSuggestionSuitsAndCanBePasted(string name, string kind, string flags)
    {
        JsonElement found = ToolRun.Json("inspect", TestFiles.Fixture(name));
        string command = found.GetProperty("suggestions")[0].GetProperty("command").GetString()!;
        Assert.StartsWith($"marginalia train {kind} ", command);
        Assert.EndsWith($"{flags} --out model.safetensors", command);
        Assert.NotEqual(0, found.GetProperty("first_rows").GetArrayLength());
        string[] words = flags.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        ToolRun.Json(["train", kind, TestFiles.Fixture(name), .. words, "--steps", "1", "--out", files.PathOf("model")]);
    }

    [Fact]
    public void RowsAreShownAsUnderstoodAndNamesStayText()
    {
        string path = files.Write("a.csv", "day,$(x) id,n\n2024-01-01,1,\"1,200.5\"\n2024-01-02,2,NA\n");
        ToolRun run = ToolRun.Of("inspect", path, "--missing", "-1");
        Assert.Contains("  2        missing", run.Lines);
        Assert.Contains("--missing -1 --ignore-columns '$(x) id' --out", run.Output);
    }

    [Fact]
    public void TrainSaysWhatItReadFirstAndInItsJson()
    {
        string data = TestFiles.Fixture("Reading/percent.csv");
        ToolRun run = ToolRun.Of("train", "hmm", data, data, "--states", "1", "--out", files.PathOf("model"), "--json");
        Assert.StartsWith($"Read {data} and 1 more as a table (--format): 2 sequences, 8 steps", run.Error);
        Assert.Contains("family gaussian (--emission)", run.Error);
        Assert.Single(run.Error.Split('\n'), line => line.Contains("without their '%'"));
        var json = JsonElement.Parse(run.Output);
        Assert.Equal("""["ret"]""", json.GetProperty("columns").GetRawText());
        Assert.Equal("dates", json.GetProperty("data").GetProperty("left_out").GetProperty("Date").GetString());
        Assert.Contains("'%'", json.GetProperty("warnings")[0].GetString());
        Assert.StartsWith("warning: ", ToolRun.Of("score", files.PathOf("model"), data).Error);
    }
}
