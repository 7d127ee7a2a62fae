using System.Text.Json;

namespace Marginalia.Tests.Cli;

/// <summary>Results line up with a table that has blank rows, and are otherwise those of the table without them.</summary>
public sealed class BlankRowTests : IDisposable
{
    private const string Clean = "who,x,y\na,0.5,1.5\na,4.5,0.25\nb,4.25,0.5\nb,0.75,2.5\n";
    private const string Gapped = "who,x,y\na,0.5,1.5\n\na,4.5,0.25\nb,4.25,0.5\n,,\n,,\nb,0.75,2.5\n\n";
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("hmm --states 2", "decode --by-step", 0)]
    [InlineData("hmm --states 2", "decode --by-step --marginals --sequence-column who", 0)]
    [InlineData("hmm --states 2", "filter", 0)]
    [InlineData("hmm --states 2", "score --by-step", 1)]
    [InlineData("lds --states 1", "decode", 1)]
    [InlineData("lds --states 1", "filter", 0)]
    [InlineData("mixture --components 1", "decode", 0)]
    [InlineData("mixture --components 1", "score --each", 0)]
    public void EachBlankRowHasAnEmptyLine(string kind, string query, int headers)
    {
        string model = Train(kind);
        List<string> expected = [.. Ask(query, model, Clean).Lines];
        expected.Insert(headers + 1, "");
        expected.InsertRange(headers + 4, ["", ""]);
        ToolRun run = Ask(query, model, Gapped);
        Assert.Equal(expected, run.Lines);
        Assert.Contains("Line 3 is blank", run.Error);
        JsonElement json = JsonElement.Parse(Ask(query + " --json", model, Gapped).Output);
        Assert.Equal([1, 4, 5], json.GetProperty("blank_rows").Deserialize<int[]>()!);
    }

    [Theory]
    [InlineData("who,x,y\na,0.5,1.5\na,4.5,0.25\n\nb,4.25,0.5\nb,0.75,2.5\n", "blank between sequences")]
    [InlineData("who,x,y\n\na,0.5,1.5\n\na,4.5,0.25\n\nb,4.25,0.5\n\nb,0.75,2.5\n", "blank")]
    [InlineData(Clean + ",,\n,,\n", "blank at the end")]
    public void BlankRowsThatAreLayoutAreCountedAndHaveNoLine(string table, string sort)
    {
        const string Query = "decode --by-step --sequence-column who";
        string model = Train("hmm --states 2");
        Assert.Equal(Ask(Query, model, Clean).Lines, Ask(Query, model, table).Lines);
        SequenceData data = SequenceData.Read(files.Write("layout.csv", table), new() { SequenceColumn = "who" });
        Assert.Equal([sort], data.Summary!.DroppedRows.Keys);
    }

    [Fact]
    public void ResultsForWholeSequencesGainNoLines()
    {
        string model = Train("hmm --states 2");
        Assert.Equal(Ask("decode", model, Clean).Lines, Ask("decode", model, Gapped).Lines);
    }

    [Fact]
    public void BlocksThatAreReadAsOneSequenceAreWarnedOf()
    {
        string path = files.Write("blocks.csv", "x,y\n1.5,2\n3,9\n2,1\n\n7,2\n4,4\n0.5,3\n");
        Assert.Contains("into blocks", Assert.Single(SequenceData.Read(path).Summary!.Warnings));
    }

    private string Train(string kind)
    {
        string model = files.PathOf("model.safetensors");
        ToolRun.Json(["train", .. kind.Split(' '), files.Write("train.csv", Clean), "--out", model]);
        return model;
    }

    private ToolRun Ask(string query, string model, string table) =>
        ToolRun.Of([.. query.Split(' '), model, files.Write("asked.csv", table)]);
}
