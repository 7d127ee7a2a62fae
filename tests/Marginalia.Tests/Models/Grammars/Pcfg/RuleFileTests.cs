using Marginalia.Tests.Cli;

namespace Marginalia.Tests.Models.Grammars;

/// <summary>Rule files as people write them, against probabilities worked out by hand.</summary>
public sealed class RuleFileTests
{
    [Theory]
    [InlineData("S -> 'a' B [1.0]\nB -> 'b' [0.5] | [0.5]", "a", 0.5)]
    [InlineData("S -> 'a' S [0.6] | [0.4]", "a a", 0.6 * 0.6 * 0.4)]
    [InlineData("S -> B B 'x' E\nB -> 'b' [0.3] |\nE ->", "b x", 2 * 0.3 * 0.7)]
    [InlineData("% start S\nN -> 'a'\nS -> N N", "a a", 1)]
    [InlineData("S -> 'a' [0.1] | 'b' | 'c'", "b", 0.45)]
    [InlineData("S -> 'go' PLACE\nPLACE -> 'home' | LATER", "go home", 0.5)]
    public void ASentenceKeepsItsProbability(string rules, string sentence, double probability) =>
        Assert.Equal(Math.Log(probability), Pcfg.ParseRules(rules).Score(Corpus.FromLines(sentence)).LogLikelihood, 1e-12);

    // The chance e of nothing solves e = 0.2 e² + 0.3, and the chance p of one word solves p = 0.5 + 0.4 e p.
    [Fact]
    public void EmptyRulesMayRecurse()
    {
        double empty = (1 - Math.Sqrt(1 - (4 * 0.2 * 0.3))) / 0.4;
        Pcfg grammar = Pcfg.ParseRules("S -> S S [0.2] | 'a' [0.5] | [0.3]");
        Assert.Equal(Math.Log(0.5 / (1 - (0.4 * empty))), grammar.Score(Corpus.FromLines("a")).LogLikelihood, 1e-12);
        Assert.Equal("(S a)", grammar.Parse("a").ToString());
    }

    [Theory]
    [InlineData("S -> 'a' | B", "Line 1: No rule says what B is")]
    [InlineData("S -> 'a'\nS -> 'New York'", "Line 2: 'New York' is one word")]
    [InlineData("N -> 'one'\nS -> N", "Line 2: The start symbol N never leads to S")]
    [InlineData("S -> 'a' | L\nL -> 'b' L", "Line 1: Every rule of L goes on for ever")]
    [InlineData("S -> 'a' [1] | 'b'", "Line 1: The probabilities given for S leave nothing")]
    public void ALikelySlipIsWarnedOf(string rules, string warning) =>
        Assert.StartsWith(warning, Assert.Single(Pcfg.ParseRules(rules).Warnings));

    [Fact]
    public void AnUnknownWordSpoilsOnlyItsOwnSentence()
    {
        using var files = new TestFiles();
        Pcfg.ParseRules("S -> N V\nN -> 'cats' | 'dogs'\nV -> 'sleep'").Save(files.PathOf("model"));
        string[] decode = ["decode", files.PathOf("model"), files.Write("text", "cats sleep\nbirds sleep\ndogs sleep")];
        ToolRun run = ToolRun.Of(decode);
        Assert.Equal(["(S (N cats) (V sleep))", "(X (X birds) (V sleep))", "(S (N dogs) (V sleep))"], run.Lines);
        Assert.Contains("text:2: No rule has the word 'birds'", run.Error);
        Assert.Equal(1, ToolRun.Json(decode).GetProperty("unparsed").GetInt32());
    }
}
