using System.Globalization;
using System.Text.Json;
using System.Xml.Linq;
using Marginalia.Models;
using Marginalia.Reports;
using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Reports;

public sealed class ReportTests : IDisposable
{
    private readonly TestFiles files = new();

    public static TheoryData<string> SavedModels => [.. Directory
        .EnumerateFiles(TestFiles.Fixture(""), "*.safetensors", SearchOption.AllDirectories)
        .Select(path => Path.GetRelativePath(TestFiles.Fixture(""), path))];

    private string Output => files.PathOf("report.html");

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(SavedModels))]
    public void EveryKindGivesAWellFormedPageWithAndWithoutData(string name)
    {
        string path = TestFiles.Fixture(name);
        Model model = Model.Load(path);
        foreach (string[] inputs in (string[][])[[path], [path, Pages.DataFor(model, name)]])
        {
            XDocument page = Pages.Write(Output, inputs);
            string text = File.ReadAllText(Output);
            Assert.Equal(model.Kind, page.Descendants("h1").Single().Value);
            Assert.Contains("default-src 'none'", text);
            Assert.DoesNotMatch(@"NaN|Infinity|∞|<script|src=|url\(|http[s:]|href='[^#]", text);
            Assert.True(!text.Contains("id='samples'") || ToolRun.Of("sample", path).Status != 0);
            Assert.InRange(text.Length, 0, 400_000);

            XElement[] own = [.. page.Descendants("section").Skip(2)];
            Assert.NotEmpty(own);
            Assert.True(inputs.Length == 1 || own.Descendants("svg").Concat(page.OfClass("card")).Any());
        }
    }

    [Fact]
    public void AProgramGetsTheSamePageUnderAnyCulture()
    {
        Model model = Model.Load(TestFiles.Fixture("hmm.v1.safetensors"));
        string expected = ModelReport.Create(model).Html;
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = "," } };
        try
        {
            Assert.Equal(expected, ModelReport.Create(model).Html);
            Assert.Equal("0,5", $"{0.5}");
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void HostileWordsStayText()
    {
        foreach ((string name, string word) in Pages.Showing)
        {
            XDocument page = Pages.WriteHostile(files, name, word);
            Assert.Empty(page.Descendants("script"));
            Assert.Contains(Pages.Hostile, page.Descendants("main").Single().Value);
        }
    }

    [Fact]
    public void AnyTextComesBackFromMarkupOrIsReplaced() => Property.HoldsForSeeds(random =>
    {
        const string Letters = "<>&\"';#a é字\0\u001b\u202e\ud800\uffff";
        string word = new(random.GetItems<char>(Letters, 30));
        var element = XElement.Parse(Markup.Of($"<p title='{word}' lang=\"{word}\">{word}</p>").ToString());
        string expected =
            string.Concat(word.Select(letter => Letters.IndexOf(letter) > Letters.IndexOf('字') ? '\uFFFD' : letter));
        Assert.Equal([expected, expected, expected], [element.Value, .. element.Attributes().Select(each => each.Value)]);
    });

    [Theory]
    [InlineData("hmm-vb")]
    [InlineData("block-hmm")]
    [InlineData("rank-hmm", "--over", "ranks")]
    public void SegmentationsAreThoseOfDecode(string name, params string[] flags)
    {
        string[] inputs = [Pages.Saved(name), TestFiles.Fixture("tiny.txt")];
        IEnumerable<string> drawn = Pages.Write(Output, [.. inputs, "--items", "3"]).OfClass("steps")
            .Select(sentence => string.Join(' ', sentence.Descendants("small").Select(state => state.Value)));
        Assert.Equal(ToolRun.Of(["decode", .. inputs, .. flags]).Lines[..3], drawn);
    }

    [Fact]
    public void TreesBearTheMarginalsOfTheirSpans()
    {
        string data = files.Write("one.txt", "\nthe cat finds a fox\n");
        var parser = Model.Load<IParser>(Pages.Saved("rank-pcfg"));
        double[,] marginals = parser.SpanMarginals(Corpus.Read(data))[1]!;
        IEnumerable<string> expected = parser.ParseAll(Corpus.Read(data))[1]!.Spans().Where(span => span.Node.Word is null)
            .Select(span => $"{span.Node.Label} {100 * marginals[span.Start, span.End]:0}");

        XElement trees = Pages.Write(Output, Pages.Saved("rank-pcfg"), data).Section("trees");
        Assert.Equal(expected, trees.Descendants("tspan").Select(label => label.Parent!.Value));
        Assert.Equal("Line 2", trees.Descendants("h3").Single().Value);
    }

    [Fact]
    public void ArcsBearTheirMarginals()
    {
        (string saved, string data) = (Pages.Saved("Dependencies/neural-dmv"), TestFiles.Fixture("Dependencies/tiny.conllu"));
        var parser = Model.Load<DependencyModel>(saved);
        double[,] marginals = parser.ArcMarginals(DependencyCorpus.Read(data))[0]!;

        // The last word is a full stop, which has no arc.
        IEnumerable<string> expected = parser.Parse(DependencyCorpus.Read(data)).Sentences[0].Heads.SkipLast(1)
            .Select((head, word) => $"{(head == 0 ? "root " : "")}{100 * marginals[head!.Value, word + 1]:0}");

        XElement arcs = Pages.Write(Output, saved, data, "--items", "1").Section("dependencies");
        Assert.Equal(expected.Order(), arcs.OfClass("bold").Select(label => label.Value).Order());
    }

    [Fact]
    public void ALargeModelOnLargeDataGivesASmallPage()
    {
        string saved = files.PathOf("large");
        StateSpaceHmm.Random(new Random(1), states: 3000, rank: 200, words: 30).Load().Save(saved);
        string line = string.Join(' ', Enumerable.Range(0, 3000).Select(step => $"w{step % 30}"));
        string data = files.Write("long.txt", string.Join('\n', Enumerable.Repeat(line, 50)));

        XDocument page = Pages.Write(Output, saved, data, "--top", "5", "--items", "2");
        Assert.Equal(5, page.OfClass("card").Count());
        Assert.Equal(2, page.OfClass("steps").Count());
        Assert.InRange(new FileInfo(Output).Length, 0, 50_000);
    }

    [Fact]
    public void AModelThatNeverEndsASentenceStillShowsItsStates()
    {
        string tables = files.Write("endless.json", """
            {"kind": "hmm", "vocabulary": ["a", "<eos>"], "end": "<eos>", "start": [1], "transition": [[1]], "emission": [[1, 0]],
             "history": [{"steps": "many"}, {"steps": 1, "objective": "-Infinity"}]}
            """);
        JsonElement result = ToolRun.Json("report", tables, "--max-length", "3", "--out", Output);
        Assert.Equal(
            ["Outline", "Learning curve", "Samples", "States", "Transitions"],
            result.GetProperty("sections").EnumerateArray().Select(title => title.GetString()));
        Assert.Equal(new FileInfo(Output).Length, result.GetProperty("bytes").GetInt64());
    }

    [Theory]
    [InlineData("mixture --components 2 --columns a")]
    [InlineData("mixture --components 2")]
    [InlineData("mfa --components 1")]
    [InlineData("hmm --states 2")]
    [InlineData("hmm --states 2 --emission autoregressive")]
    [InlineData("lds --states 2")]
    public void GapsAndConstantColumnsAreDrawnWithoutNaN(string command)
    {
        string Table(bool hasGaps) => string.Join('\n', Enumerable.Range(0, 40)
            .Select(row => hasGaps && row % 9 == 4 ? "NA,NA,7" : $"{row * row % 11}e0,{(hasGaps && row == 9 ? "?" : row % 5)},7")
            .Prepend("a,b,c"));
        string saved = files.PathOf("model");
        ToolRun.Json(["train", .. command.Split(' '), files.Write("whole.csv", Table(false)), "--steps", "3", "--out", saved]);

        XDocument page = Pages.Write(Output, saved, files.Write("gaps.csv", Table(true)));
        Assert.Contains(page.Descendants("section").Skip(3).Descendants("path"), path => path.Attribute("d")!.Value.Length > 200);
        Assert.DoesNotMatch("NaN|Infinity|∞", File.ReadAllText(Output));
    }

    [Fact]
    public void APageDependsOnTheSeedAndNotOnThreads()
    {
        string Page(params string[] flags) => Pages.Write(Output, [Pages.Saved("rank-pcfg"), .. flags]).ToString();
        Assert.Equal(Page("--threads", "1"), Page("--threads", "2"));
        Assert.NotEqual(Page(), Page("--seed", "2"));
    }

    [Theory]
    [InlineData("rank-hmm", "the fox", "--top 0", "top is 0")]
    [InlineData("rank-hmm", "the fox", "--items 1001", "items is 1001")]
    [InlineData("rank-hmm", "the fox", "--missing x", "--missing does not apply")]
    [InlineData("rank-pcfg", "the fox sleeps", "--max-length 2", "no sequence of up to 2 words")]
    [InlineData("Treebanks/pcfg-em", "(S (A a))\n\n(S (A a)", "--top 1", "data.txt:3")]
    [InlineData("lda", "yak", "--top 1", "No document has a word")]
    [InlineData("mixture", null, "--columns x,y", "Give DATA")]
    public void BadInputIsExplainedAndLeavesTheOldPage(string name, string? text, string flags, string message)
    {
        File.WriteAllText(Output, "old");
        string[] data = text is null ? [] : [files.Write("data.txt", text)];
        ToolRun run = ToolRun.Of(["report", Pages.Saved(name), .. data, .. flags.Split(' '), "--out", Output]);
        Assert.Equal(2, run.Status);
        Assert.Contains(message, run.Error);
        Assert.Equal("old", File.ReadAllText(Output));
    }

    [Fact]
    public void NoInputIsOverwritten()
    {
        string model = files.Write("model", File.ReadAllBytes(Pages.Saved("hmm-vb")));
        (string data, string labels) = (files.Write("data.txt", "the fox"), files.Write("labels.txt", "_ _"));
        foreach (string input in (string[])[model, data, labels])
        {
            ToolRun run = ToolRun.Of("report", model, data, "--labels", labels, "--out", input);
            Assert.Contains("would replace an input", run.Error);
        }
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(-2.45771, -2.45770)]
    [InlineData(1e-9, 3e-9)]
    [InlineData(-1e100, 1e100)]
    [InlineData(1, 25_000)]
    public void TicksAreDistinctAndSayTheirValues(double low, double high)
    {
        (double Value, string Text)[] ticks = [.. new Axis([low, high, double.NaN]).Ticks(6)];
        Assert.InRange(ticks.DistinctBy(tick => tick.Text).Count(), Math.Max(2, ticks.Length), 7);
        Assert.All(ticks, tick => Close.Equal(tick.Value, double.Parse(tick.Text, CultureInfo.CurrentCulture), relative: 1e-9));
    }
}
