using Marginalia.Data;
using Marginalia.Evaluation;
using Marginalia.Models.Grammars;

namespace Marginalia.Tests.Models.Grammars;

public class TreebankTests
{
    private static readonly string[] Labels = ["S", "NP", "VP", "A+B", "@X", "C^D", "E|F", @"G\"];

    [Fact]
    public void CleaningDropsEmptyElementsAndFunctionTags()
    {
        Tree tree = One("(S-1 (NP-SBJ (-NONE- *)) (VP=2 (VB go) (PP-LOC (-LRB- -LRB-)) (SBAR (-NONE- 0) (S (-NONE- *T*)))))");
        Assert.Equal("(S (VP (VB go) (PP (-LRB- -LRB-))))", TreeCleaning.Clean(tree)!.ToString());
    }

    [Fact]
    public void BinarisationRemembersSiblingsAndAncestors()
    {
        Tree tree = One("(S (NP (D a) (J b) (K c) (N d)) (V e))");
        Assert.Equal(
            "(@ROOT (S^@ROOT (NP^S (D a) (@NP^S|J (J b) (@NP^S|K (K c) (N d)))) (V e)))",
            TreeTransform.For([tree], horizontal: 1, vertical: 2, Joining.None).Apply(tree).ToString());
    }

    [Fact]
    public void EveryTransformIsUndoneAndLeavesNoUnaryCycle() => Property.HoldsForSeeds(random =>
    {
        Tree[] trees = [.. Enumerable.Range(0, 10).Select(_ => RandomTree(random, 4, ""))];
        var options = new LatentPcfgOptions
        {
            Horizontal = random.Next(4),
            Vertical = random.Next(1, 4),
            CollapseUnaries = random.Next(2) == 0,
            MinCount = 1,
        };
        (TrainingTrees data, _) = TrainingTrees.Of(new Treebank("", [.. trees.Select(tree => (tree, 1))]), options);
        Assert.False(data.Rules.Grammar.Unaries.HasCycles);
        Assert.Equal(data.Rules.Productions.Length, data.Rules.Grammar.Rules.Length);
        Assert.All(trees, (tree, item) =>
            Assert.Equal($"{tree}", $"{data.Rules.TreeOf(data.Trees[item], data.Sentences[item])}"));
    });

    [Fact]
    public void ACountedGrammarHasRelativeFrequenciesAndKeepsANamedRoot()
    {
        Treebank trees = Treebank.Parse("(TOP (S (N a) (V b) (N a))) (TOP (S (N c) (V b))) (TOP (S (N a) (V b)))");
        Pcfg model = Pcfg.Train(trees, new CountedPcfgOptions { MinCount = 1 }).Model;
        Close.Equal(Math.Log(1.0 / 3 * 0.25 * 0.75), model.Score(Corpus.FromLines("c b a")).LogLikelihood, 1e-12);
        Assert.Equal("(TOP (S (N c) (V b) (N a)))", model.Parse("c b a").ToString());
    }

    [Fact]
    public void RulesWrittenInNltksNotationReadBackToTheSameGrammar()
    {
        var random = new Random(1);
        var trees = new Treebank("", [.. Enumerable.Range(0, 20).Select(_ => (RandomTree(random, 2, ""), 1))]);
        Pcfg model = Pcfg.Train(trees, new CountedPcfgOptions { Horizontal = 1, Vertical = 2 }).Model;
        Pcfg again = Pcfg.ParseRules(model.FormatRules());
        const string NltkRule = @"^[\w/][\w/^<>-]* ->( [\w/][\w/^<>-]*| '[^']+')+ \[[\d.]+\]$";
        Assert.All(model.FormatRules().TrimEnd().Split('\n'), line => Assert.Matches(NltkRule, line));
        Close.Equal(model.Score(trees.Sentences()).LogLikelihood, again.Score(trees.Sentences()).LogLikelihood, 1e-12);
        Assert.Equal(
            model.Constituents(trees.Sentences())[0].Select(span => (span.Start, span.End, span.Label)).Order(),
            again.Constituents(trees.Sentences())[0].Select(span => (span.Start, span.End, span.Label)).Order());
    }

    [Fact]
    public void UnseenGreekWordsAreTaggedByTheirEndingsAndSpellingsSumToOne()
    {
        string[] stems = [.. from first in "βγδζθκλμ" from second in "αειουω" select $"{first}{second}ρ"];
        string trees = string.Concat(stems.Select(stem => $"(S (N {stem}ος)) (S (V {stem}ουμε)) (S (P Α{stem}))"));
        Pcfg model = Pcfg.Train(Treebank.Parse(trees)).Model;
        Assert.Equal(
            ["(S (N ξύλος))", "(S (V ξύνουμε))", "(S (P Ξένη))"],
            model.ParseAll(Corpus.FromLines("ξύλος", "ξύνουμε", "Ξένη")).Select(tree => $"{tree}"));
        Assert.Equal(1, model.Score(Corpus.FromLines("ξύλος", "βαρος")).Unknown);
        Lexicon lexicon = model.Rules.Lexicon;
        Assert.All(Enumerable.Range(0, lexicon.Terminals.Count), terminal => Close.Equal(
            1, lexicon.Spellings(terminal, "N").Sum(word => word.Probability), 1e-12));
    }

    [Fact]
    public void LabelledF1FollowsEvalb()
    {
        // Gold: S, NP, NP, VP and ADVP. The guess has S, NP, VP and ADVP, whatever it does with the full stop, and a wrong PP.
        Treebank gold =
            Treebank.Parse("( (S (NP-SBJ (NP (N dogs)) (SBAR (-NONE- 0))) (VP (V give) (PRT (R up))) (PRN (, ,)) (. .)) )");
        Tree guess = One("(TOP (S (NP (N dogs)) (VP (PP (N give)) (ADVP (R up) (, ,)) (N .))))");
        LabelledF1 score = LabelledEvaluation.Compare(gold, [guess]).Labelled!;
        Close.Equal(
            [80, 80, 80, 0, 200.0 / 3], [score.Precision, score.Recall, score.F1, score.ExactMatch, score.TagAccuracy], 1e-12, 0);
        Assert.Equal(100, LabelledEvaluation.Compare(gold, [TreeCleaning.Clean(gold.Trees[0])]).Labelled!.F1);
    }

    [Fact]
    public void AThinSpaceStaysInsideAWordAndSeparatesElsewhere()
    {
        Treebank trees = Treebank.Parse("(S\u00A0(N\u00A0Abc\u200AD\u00A0)\u00A0(V grows))");
        Assert.Equal(["Abc\u200AD", "grows"], trees.Trees[0].Words());
        Assert.Equal(100, Pcfg.Train(trees, new() { MinCount = 1 }).Model.Evaluate(trees).Labelled!.TagAccuracy);
    }

    [Fact]
    public void ADamagedFirstTreeIsNotTakenForAHeader()
    {
        Assert.Equal(1, Assert.Throws<InputException>(() => Treebank.Parse("S (N a) (V b))\n(S (N c) (V d))")).Line);
        Assert.Single(Treebank.Parse("Trees (part 2)\n(S (N c) (V d))").Trees);
    }

    [Fact]
    public void AVeryDeepTreeNeedsNoStack()
    {
        string deep = string.Concat(Enumerable.Repeat("(A (B ", 10_000)) + "(N x)" + new string(')', 20_000);
        Assert.Equal("(A (B (N x)))", Pcfg.Train(Treebank.Parse(deep)).Model.Parse("x").ToString());
    }

    private static Tree One(string brackets) => Treebank.Parse(brackets).Trees[0];

    private static Tree RandomTree(Random random, int depth, string above)
    {
        string label = random.GetItems([.. Labels.Where(other => other != above)], 1)[0];
        return depth == 0 || random.Next(4) == 0
            ? new Tree(random.GetItems(["N", ",", "PRP$", "-LRB-"], 1)[0], $"w{random.Next(30)}")
            : new Tree(
                label,
                [.. Enumerable.Range(0, Math.Max(1, random.Next(-1, 5))).Select(_ => RandomTree(random, depth - 1, label))]);
    }
}
