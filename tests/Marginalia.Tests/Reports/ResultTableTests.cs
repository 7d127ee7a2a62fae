using Marginalia.Tests.Cli;
using Marginalia.Tests.Contract;

namespace Marginalia.Tests.Reports;

/// <summary>Results beside the user's own rows, ids and dates.</summary>
public sealed class ResultTableTests : IDisposable
{
    private const string Dated = "day,id,note,x\n2024-01-01,a,=1+1,-9\n2024-01-01,b,\"x, y\",9\n2024-01-02,a,,-8.50\n"
        + "2024-01-02,b,fine,9\n2024-01-03,a,fine,12\n";

    private static readonly string Two = TestFiles.Fixture("Reading/two.json");
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void EachRowKeepsItsCellsAndGetsItsOwnState() => Assert.Equal(
        [
            "day,id,note,x,state,probability", "2024-01-01,a,'=1+1,-9,0,1", "2024-01-01,b,\"x, y\",9,1,1",
            "2024-01-02,a,,-8.50,0,1", "2024-01-02,b,fine,9,1,1", "2024-01-03,a,fine,12,1,1",
        ],
        Decode(Dated, "--annotate", "--sequence-column", "id"));

    [Fact]
    public void ATableKeepsItsSeparatorDecimalMarkAndColumns() => Assert.Equal(
        ["state;x;decoded_state;probability;probability_0;probability_1", "low;1,0;0;0,5;0,5;0,5"],
        Decode("state;x\nlow;1,0\n", "--annotate", "--marginals", "--posterior"));

    [Theory]
    [InlineData("")]
    [InlineData(",")]
    public void ABlankRowStaysBlank(string blank) => Assert.Equal(
        ["-9,a", ",", "9,b"],
        Decode($"x,note\n-9,a\n{blank}\n9,b\n", "--annotate").Skip(1).Select(row => string.Join(',', row.Split(',')[..2])));

    [Fact]
    public void DatesAreFoundByNameInEveryFile()
    {
        string first = files.Write("a.csv", "day,x\n2024-01-01,-9\n2024-01-02,-9\n");
        string second = files.Write("b.csv", "x,day\n9,2024-02-01\n9,2024-02-02\n");
        Assert.EndsWith(",2024-02-01,2024-02-02", ToolRun.Of("decode", Two, first, second, "--segments").Lines[^1]);
    }

    [Fact]
    public void SegmentsHaveIdsAndDates() => Assert.Equal(
        [
            "sequence,start,end,state,first,last", "a,0,2,0,2024-01-01,2024-01-02", "a,2,3,1,2024-01-03,2024-01-03",
            "b,0,2,1,2024-01-01,2024-01-02",
        ],
        Decode(Dated, "--segments", "--sequence-column", "id"));

    [Fact]
    public void TheSegmentsOfAGenomeAreBed()
    {
        string model = files.Write("dna.json", """
            {"kind": "hmm", "vocabulary": ["A", "C"], "unit": "character", "start": [0.5, 0.5],
             "transition": [[0.9, 0.1], [0.1, 0.9]], "emission": [[1, 0], [0, 1]]}
            """);
        string genome = files.Write("genome.fa", ">chr1 first\nAAa\nCC\n>chr2\nCNC\n");
        Assert.Equal(
            ["chr1\t0\t3\t0", "chr1\t3\t5\t1", "chr2\t0\t3\t1"], ToolRun.Of("decode", model, genome, "--segments").Lines);
    }

    [Theory]
    [InlineData("mixture em", "cluster")]
    [InlineData("mfa vb", "cluster")]
    [InlineData("lda vb", "topic")]
    public void AnnotatedItemsHaveTheirLikeliestComponent(string name, string noun)
    {
        KindCase kind = KindCase.Named(name);
        ToolRun.Json(kind.Train(kind.Data, files.PathOf("model"), "--steps", "2"));
        string[] table = ToolRun.Of("decode", files.PathOf("model"), kind.Data, "--annotate").Lines;
        Assert.EndsWith($",{noun},probability", table[0]);
        Assert.Equal(
            ToolRun.Of("decode", files.PathOf("model"), kind.Data).Lines.Select(line => line.Split(':')[0]),
            table[1..].Select(row => row.Split(',')[^2]));
    }

    [Fact]
    public void DataInMemoryIsAnnotatedAndAModelIsDescribed()
    {
        ChainModel model = Model.Load<ChainModel>(Two);
        ResultTable table = model.Annotate(SequenceData.FromSeries([-9.0, 12]), marginals: false);
        Assert.Equal(["sequence", "step", "x1", "state", "probability"], table.Columns);
        Assert.Equal([0, 1, 12.0, "1", 1.0], table.ToRows()[1]);
        Assert.Equal(
            ["1", 20.0, 2.0, 1.0], model.Describe()[0].ToRows()[1].Select(cell => cell is double x ? Math.Round(x, 9) : cell));
        Assert.Contains("  0      0.95  0.05", ToolRun.Of("info", Two).Lines);
    }

    [Fact]
    public void AReportHasTheUsersDatesAndIds()
    {
        var options = new ReportOptions { Reading = new() { SequenceColumn = "id" } };
        string page = ModelReport.Create(Model.Load(Two), files.Write("dated.csv", Dated), options).Html;
        Assert.Contains(">2024-01-03<", page);
        Assert.Contains("Sequence b", page);
    }

    private string[] Decode(string table, params string[] flags)
    {
        ToolRun run = ToolRun.Of(["decode", Two, files.Write("table.csv", table), "--columns", "x", .. flags]);
        Assert.True(run.Status == 0, run.Error);
        return run.Lines;
    }
}
