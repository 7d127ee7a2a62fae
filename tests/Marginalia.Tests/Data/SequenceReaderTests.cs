using System.Text;

namespace Marginalia.Tests.Data;

public sealed class SequenceReaderTests : IDisposable
{
    private const string Table = "run,x,é\nA,1.5,-2\nA,,3e2\nB,0.25,4\n";
    private const string Conllu =
        "# text = It's late\n1-2\tIt's\t_\t_\t_\t_\t_\t_\t_\t_\n1\tIt\tit\tPRON\tPRP\t_\t3\tnsubj\t_\t_\n"
        + "2\t's\tbe\tAUX\t_\t_\t3\tcop\t_\t_\n2.1\tis\t_\t_\t_\t_\t_\t_\t_\t_\n3\tlate\tlate\tADJ\tJJ\t_\t0\troot\t_\t_\n\n"
        + "1\tGo\tgo\tVERB\tVB\t_\t0\troot\t_\t_\n";

    private const string Roll = "[[[21, 108], []],\n [[60]]]";
    private static readonly ReadOptions ByRun = new() { SequenceColumn = "run" };
    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(Table, "utf-8")]
    [InlineData("\uFEFF" + Table, "utf-16")]
    [InlineData(Table, "latin1")]
    [InlineData("run,x,e\u0301\rA,1.5,-2\rA,NA,300\rB,.25,4", "utf-8")]
    [InlineData("sep=;\r\nRUN;x;é\r\nA;1,5;-2\r\n;;\r\nA;;300\r\n\r\nB;0,25;4\r\n", "utf-8")]
    [InlineData("Readings, May,,\n\n\"run\",\"x\",\"é\"\n\"A\",\"1,5\",\"-2\"\n\"A\",\"\",300\n B , \"0,25\" ,4\n", "utf-8")]
    [InlineData("\trun\tx\té\n0\tA\t1.5\t-2\n1\tB\t0.25\t4\n2\tA\t\t300\n", "utf-8")]
    public void TablesAsPeopleSaveThemGiveTheCleanResult(string text, string encoding)
    {
        SequenceData data = SequenceData.Read(files.Write("table", Encoding.GetEncoding(encoding).GetBytes(text)), ByRun);
        Assert.Equal(["x", "é"], data.Columns);
        Assert.Equal(2, data.Count);
        Assert.Equal([[1.5, -2], [double.NaN, 300]], data.Values(0));
        Assert.Equal([[0.25, 4]], data.Values(1));
    }

    [Theory]
    [InlineData("1.5\n2\n3.25\n")]
    [InlineData("x\n1,5\n2\n3,25\n")]
    [InlineData("Weights in May\n\nx\n1.5\n2\n3.25\n\n")]
    [InlineData("Weights\nx,y\n1.5,0\n2,0\n3.25,0\n")]
    [InlineData("  1.5   7\n  2     8\n  3.25  9\n")]
    public void TitlesAndHeadersAreFoundWithoutHints(string text) =>
        Assert.Equal([1.5, 2, 3.25], SequenceData.Read(files.Write("numbers.txt", text)).Values(0).Select(row => row[0]));

    [Fact]
    public void WholeNumbersAreAColumnOneToALineAndOtherwiseSymbols()
    {
        Assert.Equal([[3], [0], [7]], SequenceData.Read(files.Write("counts.txt", "3\n0\n7\n")).Values(0));
        Assert.Equal(["1", "0"], SequenceData.Read(files.Write("symbols.txt", "0 1\n1 0\n")).Symbols(1));
    }

    [Theory]
    [InlineData("run,x,y\nA,1,2\nA,3\nA,5,6\n", 3, "2 cells")]
    [InlineData("run,x,y\nA,1,2\nA,1O,4\n", 3, "'1O' in column 'x'")]
    [InlineData("run;x;y\nA;1,5;2\nA;1.234;4\n", 3, "one decimal mark")]
    [InlineData("run\tx\ty\nA\t1,234\t2\nA\t980\t3\n", 2, "thousands")]
    [InlineData("run,x,y\nA,1,2\nA,1,2\n\"B,3,4\n", 4, "never closed")]
    [InlineData("run,x,y\nA,1,2\n,3,4\n", 3, "which sequence")]
    [InlineData("run,x,y\nA,1 mm,2\nA,3 cm,4\n", 3, "one unit")]
    public void BrokenTablesAreNamedWithTheirLine(string text, int line, string problem)
    {
        InputException error = Assert.Throws<InputException>(() => SequenceData.Read(files.Write("bad.csv", text), ByRun));
        Assert.Contains(problem, error.Message);
        Assert.Equal(line, error.Line);
    }

    [Fact]
    public void ConlluGivesWordsAndAnyColumnAsLabels()
    {
        SequenceData data = SequenceData.Read(files.Write("tagged", Conllu), new ReadOptions { LabelColumn = "XPOS" });
        Assert.Equal(["It", "'s", "late"], data.Symbols(0));
        Assert.Equal(["PRP", null, "JJ"], data.Labels(0));
        Assert.Equal(["Go"], Corpus.Read(files.PathOf("tagged"))[1]);
    }

    [Fact]
    public void CharactersKeepTheirAccentsAndTheModelRemembersThem()
    {
        SequenceData data =
            SequenceData.Read(files.Write("text", "e\u0301 é\n"), new ReadOptions { Format = DataFormat.Characters });
        Hmm model = Hmm.Train(data, new HmmOptions { States = 1, MinCount = 1 }).Model;
        Assert.Equal(["<unk>", "é", " "], model.Vocabulary);
        Assert.Equal(3, model.ReadData(files.PathOf("text")).StepCount);
    }

    [Fact]
    public void APianoRollHasAColumnForEachKey()
    {
        SequenceData data = SequenceData.Read(files.Write("roll", Roll));
        Assert.Equal([2, 0], data.Values(0).Select(step => step.Sum()));
        Assert.Equal((1, 1, 1), (data.Values(0)[0][0], data.Values(0)[0][87], data.Values(1)[0][39]));
        Assert.Equal(
            2, Assert.Throws<InputException>(() => SequenceData.Read(files.Write("roll", Roll.Replace("60", "20")))).Line);
        Assert.Throws<InputException>(() => SequenceData.Read(files.Write("deep.json", new string('[', 100_000))));
    }

    [Theory]
    [InlineData("table.csv", Table)]
    [InlineData("table", "x;y\n1,5;2\n\"3\";4\n5;6,5\n")]
    [InlineData("tagged.conllu", Conllu)]
    [InlineData("roll.json", Roll)]
    [InlineData("topology", """{"top": ["a", "b"], "a": ["x", "y"], "b": ["y", "z"]}""")]
    public void AnyDamageGivesAModelOrAClearError(string name, string text) => Property.HoldsForSeeds(random =>
    {
        string path = files.Write(name, Property.Mutate(Encoding.UTF8.GetBytes(text), random));
        Exception? error = Record.Exception(() =>
        {
            if (name == "topology")
            {
                Assert.NotEmpty(Topology.Read(path).Levels);
                return;
            }

            SequenceData data = SequenceData.Read(path, text == Table ? ByRun : null);
            Assert.False(double.IsNaN(
                Hmm.Train(data, new HmmOptions { States = 2, Steps = 2, Restarts = 1 }).Model.Score(data).LogLikelihood));
        });
        Assert.True(error is null or InputException, $"{error}");
    }, count: 400);

    [Fact]
    public void TextForASpreadsheetCannotBeAFormula() =>
        Assert.Equal(
            ["'=1+1", "\"'-a,\"\"b\"", "\" \""], new[] { "=1+1", "-a,\"b", " " }.Select(text =>
                Marginalia.Storage.Csv.Line(text)));
}
