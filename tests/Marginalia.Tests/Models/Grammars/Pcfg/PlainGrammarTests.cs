using Marginalia.Learning;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;
using Parse = Marginalia.Tests.Models.Grammars.EnumeratedGrammar.Parse;

namespace Marginalia.Tests.Models.Grammars;

public class PlainGrammarTests
{
    private const string Ambiguous = "S -> S S [0.3] | A [0.3] | 'x' [0.4]\nA -> 'x' [0.5] | 'x' 'x' [0.25] | 'y' [0.25]";

    [Fact]
    public void LikelihoodsRankingsAndMarginalsEqualEnumeration() => Property.HoldsForSeeds(random =>
    {
        var grammar = new EnumeratedGrammar(random);
        string sentence = EnumeratedGrammar.Sentence(random);
        (Pcfg model, Corpus corpus, List<Parse> parses) = (grammar.Model, Corpus.FromLines(sentence), grammar.Parses(sentence));
        double total = parses.Sum(parse => parse.Probability);
        Close.Equal(Math.Log(total), model.Score(corpus).LogLikelihood, 1e-12);

        IReadOnlyList<ScoredTree> ranked = model.BestTrees(corpus, 100_000)[0];
        Assert.Equal(parses.Select(parse => parse.Text).Order(), ranked.Select(best => best.Tree.ToString()).Order());
        IEnumerable<double> logs = parses.Select(parse => Math.Log(parse.Probability)).OrderDescending();
        Close.Equal(logs, ranked.Select(best => best.LogProbability), 1e-11, 0);
        Assert.Equal(ranked[0].Tree.ToString(), model.Parse(sentence).ToString());

        double Share(Func<(int Rule, int Start, int End), bool> counts) =>
            parses.Where(parse => parse.Uses.Any(counts)).Sum(parse => parse.Probability) / total;
        IReadOnlyList<Constituent> spans = model.Constituents(corpus)[0];
        Close.Equal(
            parses.Sum(parse => parse.Uses.Length * parse.Probability) / total, spans.Sum(span => span.Probability), 1e-11);
        double[,] table = model.SpanMarginals(corpus)[0]!;
        foreach (Constituent span in spans)
        {
            bool Covers((int Rule, int Start, int End) use) => (use.Start, use.End) == (span.Start, span.End);
            Close.Equal(Share(use => Covers(use) && grammar.Rules[use.Rule].Parent == span.Label), span.Probability, 1e-10);
            Close.Equal(Share(Covers), table[span.Start, span.End], 1e-10);
        }
    });

    [Fact]
    public void AStepOfEmGivesTheEnumeratedCountsOverTheirTotals() => Property.HoldsForSeeds(
        random =>
        {
            var grammar = new EnumeratedGrammar(random);
            string[] sentences = ["x y x", EnumeratedGrammar.Sentence(random), EnumeratedGrammar.Sentence(random)];
            double[] counts = new double[grammar.Rules.Count];
            foreach (List<Parse> parses in sentences.Select(grammar.Parses))
            {
                double total = parses.Sum(parse => parse.Probability);
                parses.ForEach(parse => Array.ForEach(parse.Uses, use => counts[use.Rule] += parse.Probability / total));
            }

            double[] expected = [.. counts.Select((count, rule) =>
                count / counts.Where((_, other) => grammar.Rules[other].Parent == grammar.Rules[rule].Parent).Sum())];
            Pcfg next = grammar.Model.Fit(Corpus.FromLines(sentences), new RuleLearningOptions { Steps = 1 }).Model;
            Close.Equal(expected, next.Rules.Probabilities, 1e-10, 1e-14);
        },
        count: 8);

    [Fact]
    public void DrawsFollowThePosteriorAndTheGrammar()
    {
        const int Draws = 4000;
        var grammar = new EnumeratedGrammar(new Random(5));
        List<Parse> parses = grammar.Parses("x y");
        Dictionary<string, int> posterior =
            grammar.Model.SampleTrees(Corpus.FromLines("x y"), Draws)[0].CountBy(tree => tree.ToString()).ToDictionary();
        parses.ForEach(parse =>
            Close.Frequency(
                parse.Probability / parses.Sum(any => any.Probability), posterior.GetValueOrDefault(parse.Text), Draws));

        Pcfg model = Pcfg.ParseRules("S -> 'x' S [0.4] | 'y' 'z' [0.6]");
        Close.Frequency(0.4 * 0.6, model.Sample(Draws).Count(tree => tree.ToString() == "(S x (S y z))"), Draws);
    }

    [Fact]
    public void UnaryCyclesAreSummedAsGeometricSeries()
    {
        // p(S ⇒ x) = 0.5 + 0.5 p(A ⇒ x), and p(A ⇒ x) = 0.4 p(S ⇒ x) + 0.2 p(A ⇒ x).
        Pcfg model = Pcfg.ParseRules("S -> A [0.5] | 'x' [0.5]\nA -> S [0.4] | A [0.2] | 'y' [0.4]");
        Corpus x = Corpus.FromLines("x");
        Close.Equal(Math.Log(2.0 / 3), model.Score(x).LogLikelihood, 1e-13);
        Close.Equal(4.0 / 3, model.Constituents(x)[0].Single(span => span.Label == "S").Probability, 1e-12);
        Close.Equal(1, model.SpanMarginals(x)[0]![0, 1], 1e-12);
        Assert.Equal(["(S x)", "(S (A (S x)))"], model.BestTrees(x, 2)[0].Select(best => best.Tree.ToString()));
        Close.Equal([0.5, 0.1, 0.02, 0.02], model.BestTrees(x, 4)[0].Select(best => Math.Exp(best.LogProbability)), 1e-12, 0);
        Assert.Equal("(S (A y))", model.With(new TreeDecoding { Decoder = TreeDecoder.MaxRule }).Parse("y").ToString());
    }

    [Fact]
    public void ARightLinearGrammarIsAnHmmThatStopsWithEvenOdds()
    {
        Pcfg model = Pcfg.ParseRules("""
            S -> Q0 [0.6] | Q1 [0.4]
            Q0 -> E0 Q0 [0.35] | E0 Q1 [0.15] | E0 [0.5]
            Q1 -> E1 Q0 [0.2] | E1 Q1 [0.3] | E1 [0.5]
            E0 -> 'a' [0.9] | 'b' [0.1]
            E1 -> 'a' [0.2] | 'b' [0.8]
            """);
        IEnumerable<double> found =
            model.Score(Corpus.FromLines("a", "a b", "a b a")).LogLikelihoods.Select(log => Math.Exp(log!.Value));
        Close.Equal([0.62 / 2, 0.209 / 4, 0.10893 / 8], found, 1e-12, 0);
    }

    [Fact]
    public void ALongSentenceWithEveryTreeTiedNeitherUnderflowsNorStalls()
    {
        const int Length = 120;
        Pcfg model = Pcfg.ParseRules("S -> S S [0.5] | 'x' [0.000001] | 'y' [0.499999]");
        Corpus corpus = Corpus.FromWords([Enumerable.Repeat("x", Length)]);
        double tree = ((Length - 1) * Math.Log(0.5)) + (Length * Math.Log(1e-6));
        double catalan = MathNet.Numerics.SpecialFunctions.BinomialLn(2 * (Length - 1), Length - 1) - Math.Log(Length);
        Close.Equal(tree + catalan, model.Score(corpus).LogLikelihood, 1e-12);
        Close.Equal([tree, tree, tree], model.BestTrees(corpus, 3)[0].Select(best => best.LogProbability), 1e-12, 0);
    }

    [Fact]
    public void AnImpossibleSentenceIsMinusInfinityAlone()
    {
        Pcfg model = Pcfg.ParseRules("S -> A B\nA -> 'a'\nB -> 'b'");
        Corpus corpus = Corpus.FromLines("a b", "", "b a");
        Assert.Equal([0, null, double.NegativeInfinity], model.Score(corpus).LogLikelihoods);
        Assert.Equal(["(S (A a) (B b))", null, "(X (B b) (A a))"], model.ParseAll(corpus).Select(tree => tree?.ToString()));
        Assert.Equal(1, model.Fit(corpus).Items);
        Score withUnknown = model.Score(Corpus.FromLines("a b", "a z"));
        Assert.Equal([0, double.NegativeInfinity], withUnknown.LogLikelihoods);
        Assert.Equal(1, withUnknown.Unknown);
        Assert.Throws<InputException>(() => model.ParseAll(Corpus.FromWords([Enumerable.Repeat("a", 501)])));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.3)]
    public void EmAndVariationalBayesNeverFallAndKeepAZero(double? prior)
    {
        Pcfg model = Pcfg.ParseRules(Ambiguous + " | A A [0]");
        var data = new RuleData(model, Corpus.FromLines("x x y", "x", "y x x x", "x x"), null, prior, isUnweighted: false);
        Iteration last = new RuleEstimate(data, model.Rules.Probabilities, isStart: true).Improve().Next.Improve();
        for (int step = 0; step < 20; step++)
        {
            Iteration next = last.Next.Improve();
            Assert.True(next.Objective >= last.Objective - 1e-9);
            last = next;
        }

        var options = new RuleLearningOptions { Prior = prior, Method = prior is null ? null : TrainingMethod.Variational };
        Assert.Equal(0, model.Fit(Corpus.FromLines("x y"), options).Model.Rules.Probabilities[^1]);
    }

    [Fact]
    public void TheHastingsSamplerVisitsTreesAsTheCollapsedPosteriorSays()
    {
        const double Prior = 0.3;
        const int Sweeps = 20_000;
        var grammar = new EnumeratedGrammar(new Random(1));
        grammar.Rules.Clear();
        grammar.Rules.AddRange(
            ("S", ["A", "A"], 0.5), ("S", ["B", "B"], 0.25), ("S", ["A"], 0.25), ("A", ["'x'"], 0.5), ("A", ["B"], 0.5),
            ("B", ["'x'"], 0.5), ("B", ["'y'"], 0.5));
        static double Rising(double start, int count) =>
            Enumerable.Range(0, count).Aggregate(1.0, (product, step) => product * (start + step));
        double Joint(int[] rules) => grammar.Rules.Index().GroupBy(rule => rule.Item.Parent).Aggregate(1.0, (product, own) =>
            own.Aggregate(product, (sofar, rule) => sofar * Rising(Prior, rules.Count(used => used == rule.Index)))
            / Rising(Prior * own.Count(), rules.Count(used => grammar.Rules[used].Parent == own.Key)));

        (int[] Rules, double Weight)[] states =
        [
            .. from first in grammar.Parses("x x")
               from second in grammar.Parses("x y")
               let rules = first.Uses.Concat(second.Uses).Select(use => use.Rule).ToArray()
               select (rules, Joint(rules)),
        ];
        var learner = new HastingsRuleLearner(
            new RuleData(grammar.Model, Corpus.FromLines("x x", "x y"), null, Prior, false), new RandomStream(1));
        double[] means = new double[grammar.Rules.Count];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            learner.Step(0, new StepClock(sweep, sweep, null, 0));
            learner.Own.SelectMany(usages => usages).ToList().ForEach(usage => means[usage.Rule] += usage.Count / Sweeps);
        }

        IEnumerable<double> expected = means.Select((_, rule) =>
            states.Sum(state => state.Weight * state.Rules.Count(used => used == rule)) / states.Sum(state => state.Weight));
        Close.Equal(expected, means, 0, 0.05);
    }

    [Fact]
    public void CollapsedInferenceEndsWhereEachStringsCountsComeFromAllTheOthers()
    {
        const double Prior = 0.2;
        var grammar = new EnumeratedGrammar(new Random(2));
        string[] sentences = ["x y", "y y x", "x"];
        var learner = new CollapsedRuleLearner(
            new RuleData(grammar.Model, Corpus.FromLines(sentences), null, Prior, false), new RandomStream(1));
        learner.Step(0, default);

        // The last string of a sweep saw the counts that the others still have.
        double[] others = [.. grammar.Rules.Select((_, rule) =>
            Prior
                + learner.Own.Take(2).SelectMany(usages => usages).Where(usage => usage.Rule == rule).Sum(usage => usage.Count))];
        double Ratio(int rule) =>
            others[rule] / others.Where((_, other) => grammar.Rules[other].Parent == grammar.Rules[rule].Parent).Sum();
        (Parse Parse, double Weight)[] parses =
        [
            .. grammar.Parses("x")
                .Select(parse => (parse, parse.Uses.Aggregate(1.0, (product, use) => product * Ratio(use.Rule)))),
        ];
        Assert.NotEmpty(learner.Own[2]);
        foreach ((int rule, double count) in learner.Own[2])
        {
            double uses = parses.Sum(one => one.Weight * one.Parse.Uses.Count(use => use.Rule == rule));
            Close.Equal(uses / parses.Sum(one => one.Weight), count, 1e-10);
        }
    }

    [Fact]
    public void AStarGivesEverySubstringAndCollapsedInferenceFindsTheMorphemes()
    {
        using var files = new TestFiles();
        string[] stems = ["walk", "jump", "trod", "fix", "mov"];
        string[] words = [.. from stem in stems from end in (string[])["ed", "ing", "s"] select stem + end];
        Corpus data = Corpus.Read(files.Write("words", string.Join('\n', words)), DataFormat.Characters);
        var options = new RuleLearningOptions { Method = TrainingMethod.Collapsed, Prior = 1e-3 };
        Pcfg model = Pcfg.ParseRules("Word -> Stem End\nStem -> *\nEnd -> *", data).Fit(data, options).Model;
        Assert.Equal("(Word (Stem w a l k) (End i n g))", model.Parse("walking").ToString());
    }

    [Theory]
    [InlineData("S -> A\nA -> 'a' [0.5]", 2, "sum to 0.5")]
    [InlineData("%start T\nS -> 'a'", 1, "T has no rule")]
    [InlineData("S -> 'a", 1, "never closed")]
    [InlineData("S -> 'a' [0,5]", 1, "decimal point")]
    [InlineData("S -> 'a' [0.6] | 'b' [0.6] | 'c'", 1, "sum to 1.2")]
    [InlineData("S -> 'a'\nnonsense", 2, "not a rule")]
    [InlineData("S => A\nA -> 'a'", 1, "not a rule")]
    [InlineData("S ::= A\nA -> 'a'", 1, "not a rule")]
    [InlineData("%start\nA -> 'a'", 1, "not a rule")]
    [InlineData("S -> *", 1, "substrings")]
    [InlineData("", null, "no rule")]
    public void ABrokenRuleFileIsRefusedWithItsLine(string rules, int? line, string cause)
    {
        InputException error = Assert.Throws<InputException>(() => Pcfg.ParseRules(rules));
        Assert.Equal(line, error.Line);
        Assert.Contains(cause, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void TheNotationHasCommentsContinuationsAndAStartSymbol()
    {
        Pcfg model =
            Pcfg.ParseRules("# A grammar\n%start VP^S\nN -> \"it's\" [1.0] # why not\nVP^S -> '#' N [0.9999999] \\\n | N [1e-7]");
        Assert.Equal("VP^S -> '#' N [0.9999999]\nVP^S -> N [0.0000001]\nN -> \"it's\" [1]\n", model.FormatRules());
        Assert.Equal("(VP^S # (N it's))", model.Parse("# it's").ToString());
    }

    [Theory]
    [InlineData("\nZoë's grammar (draft)\nS -> A\nA -> 'a'")]
    [InlineData("%start S # the top\nA -> 'a'\nS -> A")]
    [InlineData("Grammar with 2 productions (start state = S)\n    A -> 'a' [1.0]\n    S -> A [1.0]")]
    public void AHeadingKeepsTheStartSymbol(string rules) =>
        Assert.Equal("(S (A a))", Pcfg.ParseRules(rules).Parse("a").ToString());

    [Fact]
    public void DamagedRulesGiveAGrammarOrAClearError() => Property.HoldsForSeeds(
        random =>
        {
            string rules =
                System.Text.Encoding.UTF8.GetString(Property.Mutate(System.Text.Encoding.UTF8.GetBytes(Ambiguous), random));
            Exception? error = Record.Exception(
                () => Assert.False(double.IsNaN(Pcfg.ParseRules(rules).Score(Corpus.FromLines("x x")).LogLikelihood)));
            Assert.True(error is null or InputException, $"{rules}: {error}");
        },
        count: 300);
}
