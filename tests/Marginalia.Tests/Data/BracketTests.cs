using Marginalia.Data;
using Marginalia.Evaluation;

namespace Marginalia.Tests.Data;

public sealed class BracketTests : IDisposable
{
    private const string Trees = """
        ( (S (NP (DT The) (NN fox))
             (, ,)
             (VP (VBZ hides) (NP (-NONE- *T*)))
             (. .)) )

        (S (NP (PRP It)) (VP (VBZ waits)))(X (UH Oh))
        """;

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("")]
    [InlineData("Trees of the valley, part 2\n")]
    public void BracketsAreRecognisedAndLoseTheirPunctuation(string title)
    {
        Corpus corpus = Corpus.Read(files.Write("trees.txt", title + Trees));
        Assert.Equal(
            [["The", "fox", "hides"], ["It", "waits"], ["Oh"]], Enumerable.Range(0, corpus.Count).Select(i => corpus[i]));
    }

    [Fact]
    public void ProseInParenthesesIsText()
    {
        Assert.Equal(["(", "see", "above", ")"], Corpus.Read(files.Write("a", "( see above )"))[0]);
        Assert.Equal(["((so))"], Corpus.Read(files.Write("b", "((so))"), DataFormat.Text)[0]);
    }

    [Theory]
    [InlineData("(S (A a))\n(S (A a)\n", 2, "never closed")]
    [InlineData("( (S (A a))\n( (S (A a)) )\n)", 1, "runs into")]
    [InlineData("(S (A a))\n(S (A a)))", 2, "outside any tree")]
    [InlineData("(S (A a)\n b)", 2, "'b' has no tag")]
    [InlineData("\n\n(S (A))", 3, "hold no word")]
    [InlineData("just words", null, "no trees")]
    public void BrokenBracketsAreNamedWithTheirLine(string text, int? line, string problem)
    {
        InputException error = Assert.Throws<InputException>(() => Treebank.Read(files.Write("bad.mrg", text)));
        Assert.Equal(line, error.Line);
        Assert.Contains(problem, error.Message);
    }

    [Fact]
    public void AVeryDeepTreeIsReadAndPrinted()
    {
        string text = string.Concat(Enumerable.Repeat("(X ", 200_000)) + "(A a)" + new string(')', 200_000);
        Assert.Equal(text, Treebank.Read(files.Write("deep.mrg", text)).Trees[0].ToString());
    }

    [Fact]
    public void WordsCannotBreakThePrintedBrackets() =>
        Assert.Equal("(T f-LRB-x-RRB-_y)", new Tree("T", "f(x) y").ToString());

    [Fact]
    public void AnyDamageGivesTreesOrAClearError() => Property.HoldsForSeeds(random =>
    {
        string path = files.Write("damaged.mrg", Property.Mutate(System.Text.Encoding.UTF8.GetBytes(Trees), random));
        Assert.True(Record.Exception(() => Treebank.Read(path)) is null or InputException);
    }, count: 500);

    [Fact]
    public void F1LeavesOutTrivialSpansAndRewardsAnEmptyMatch()
    {
        Bracketing five = new(["a", "b", "c", "d", "e"], [(0, 5), (0, 2), (2, 5), (3, 4)]);
        Bracketing two = new(["a", "b"], [(0, 2)]);
        Bracketing flat = new(["a", "b", "c"], [(0, 3)]);
        BracketF1 f1 = BracketEvaluation.F1([(five, [(0, 5), (1, 5), (2, 5), (3, 5)]), (two, [(0, 2)]), (flat, [(1, 3)])]);
        Close.Equal((40.0 + 100 + 0) / 3, f1.Sentence, 1e-12);
        Close.Equal(200.0 * 1 / 6, f1.Corpus, 1e-12);
    }
}
