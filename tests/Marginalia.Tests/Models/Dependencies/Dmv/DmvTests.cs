using Marginalia.Inference.LabelledCharts;
using Marginalia.Models;
using Marginalia.Models.Dependencies;
using Marginalia.Models.Grammars;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Tests.Models.Dependencies;

public class DmvTests
{
    private static readonly string[] Tags = ["NOUN", "VERB", "DET"];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void QueriesEqualEnumeration(bool leaves) => Property.HoldsForSeeds(
        random =>
        {
            DmvTables tables = RandomTables(random);
            int[] tags = [0, .. Enumerable.Range(0, random.Next(4)).Select(_ => random.Next(3))];
            random.Shuffle(tags);
            double Probability(int[] tree) => leaves && tree.Any(head => head >= 0 && Tags[tags[head]] == "DET")
                ? 0
                : Joint(tables, tags, tree);
            ProjectiveTrees.CheckQueries(ModelOf(tables, leaves), Sentence(tags), Probability, 1e-10);
        },
        count: 10);

    [Fact]
    public void ASentenceOfFunctionWordsStillHasATree() =>
        Assert.Contains(0, ModelOf(RandomTables(new Random(1)), leaves: true).Parse(Sentence([2, 2])).Sentences[0].Heads);

    [Fact]
    public void TheHarmonicStartSharesEachWordAmongHeadsByDistance()
    {
        // Each is the root a third of the time. Otherwise the first word takes its neighbour twice as often as the last.
        DmvTables counts = StartingWeights.Harmonic(Encode([[0, 1, 2]]), 3);
        Close.Equal(
            [1.0 / 3, 4.0 / 9, 2.0 / 9, 1.0 / 3],
            [counts.Root[0, 0], counts.Child[1, 0], counts.Child[2, 0], counts.Child[2, 1]],
            1e-12,
            0);
        Close.Equal([7.0 / 9 * 2 / 3, 2.0 / 9 / 3], [counts.Decision[2, Rules.Stop], counts.Decision[5, Rules.GoOn]], 1e-12, 0);
    }

    [Fact]
    public void AnEmPassNormalisesEnumeratedCounts()
    {
        int[][] data = [[2, 0, 1], [0, 1, 2, 0], [1]];
        DmvTables start = RandomTables(new Random(2));
        var estimate = new BatchDmvEstimate(Encode(data), new ChartPass(DependencyOrder.First), null, start);
        DmvTables expected = DmvTables.Zeros(3);
        Array.ForEach(data, tags => AddExpected(expected, tags, tree => Joint(start, tags, tree)));
        AssertClose(expected, ((BatchDmvEstimate)estimate.Improve().Next).Counts);
    }

    [Fact]
    public void ACollapsedPassLeavesEachSentenceOutInTurn()
    {
        int[][] data = [[2, 0, 1], [0, 1, 2, 0], [1, 0]];
        const double Prior = 0.3;
        DmvTables start = StartingWeights.Harmonic(Encode(data), 3).Means(DmvTables.LeastCount);
        Func<int[], double>[] posteriors =
            Array.ConvertAll<int[], Func<int[], double>>(data, tags => tree => Joint(start, tags, tree));
        DmvTables MeansWithout(int left)
        {
            DmvTables counts = DmvTables.Zeros(3);
            foreach (int item in Enumerable.Range(0, data.Length).Where(item => item != left))
            {
                AddExpected(counts, data[item], posteriors[item]);
            }

            return counts.Means(Prior);
        }

        foreach ((int item, int[] tags) in data.Index())
        {
            DmvTables others = MeansWithout(item);
            posteriors[item] = tree => Joint(others, tags, tree);
        }

        var file = new ModelFile("dmv");
        CollapsedDmvEstimate.Start(Encode(data), 3, Prior).Improve().Next.WriteTables(file);
        AssertClose(MeansWithout(-1), DmvTables.Read(file, 3));
    }

    [Theory]
    [InlineData(TrainingMethod.Em)]
    [InlineData(TrainingMethod.Variational)]
    public void TheObjectiveNeverFalls(TrainingMethod method)
    {
        Dmv model = Dmv.Train(DependencyCorpus.Read(ProjectiveTrees.Tiny), new DmvOptions { Method = method }).Model;
        double[] curve = [.. model.File.Properties["history"]!.AsArray().Select(point => (double)point!["objective"]!)];
        Assert.True(curve[^1] > curve[0] + 0.01);
        Assert.All(curve.Zip(curve.Skip(1)), pair => Assert.True(pair.Second > pair.First - 1e-8));
    }

    [Fact]
    public void TheVariationalBoundIsTheEvidenceWhereThereIsOneTree()
    {
        // Two one-word sentences: each of three Dirichlets sees one outcome twice, of three tags or two decisions.
        double bound = BatchDmvEstimate.Start(Encode([[1], [1]]), 3, prior: 1).Improve().Objective;
        Close.Equal(Math.Log(1.0 / 3 * 2 / 4 * Math.Pow(1.0 / 2 * 2 / 3, 2)), bound, 1e-10);
    }

    [Fact]
    public void ASubstitutionGrammarOfSingleRulesIsTheDmv()
    {
        DmvTables tables = RandomTables(new Random(3));
        var rules = new SplitHeadGrammar(3);
        double[] probabilities = [.. rules.Productions.Select((_, rule) => rule < 3 ? tables.Root[0, rule] : 1)];
        foreach ((int group, int head, int other) in
            from g in Enumerable.Range(0, 4) from h in Enumerable.Range(0, 3) from o in Enumerable.Range(0, 3) select (g, h, o))
        {
            probabilities[rules.DecisionRule(group / 2, group % 2 == 1, head, other % 2)] =
                tables.Decision[(3 * group) + head, other % 2];
            probabilities[rules.ChildRule(group / 2, head, other)] = tables.Child[(3 * (group / 2)) + head, other];
        }

        var grammar = new FragmentGrammar(rules.Productions, rules.Symbols, probabilities);
        Array.Fill(grammar.Stops, 1);
        int[] tags = [2, 0, 1, 2, 0];
        (var chart, var best) = (new FragmentChart(grammar), new FragmentDerivation());
        Forest forest = rules.Pack(Encode([tags])[0], new ForestBuilder(rules.Productions));
        Close.Equal(ModelOf(tables, leaves: false).Score(Sentence(tags)).LogLikelihood, chart.Inside(forest), 1e-12);
        chart.Viterbi(forest, best);
        DrawnTree tree = rules.Read(grammar.RulesOf(best.Fragments));
        Assert.Equal(tags, tree.Tokens);
        Close.Equal(ProjectiveTrees.All(5).Max(heads => Joint(tables, tags, heads)), Joint(tables, tags, tree.Heads), 1e-12);
    }

    [Fact]
    public void ALongSentenceDoesNotUnderflow()
    {
        // Only the chain in which each word heads the next is possible.
        var tables = new DmvTables(
            Matrix.OfRows([[1, 0, 0]]),
            Matrix.Of(12, 2, (row, decision) => row / 3 == 2 ? 0.5 : 1 - decision),
            Matrix.Of(6, 3, (_, child) => child == 0 ? 1e-8 : 0.5 - 0.5e-8));
        double expected = (60 * Math.Log(0.5)) + (59 * Math.Log(1e-8));
        Score score = ModelOf(tables, leaves: false).Score(new([.. Sentence(new int[60]).Sentences, .. Sentence([1]).Sentences]));
        Close.Equal([expected, double.NegativeInfinity], score.LogLikelihoods.Select(value => value!.Value), 1e-12, 0);
    }

    [SkippableFact]
    public void OnEnglishTheBaselineIsTheKnownOneAndTheModelPassesIt()
    {
        Dmv model =
            Dmv.Train(DependencyCorpus.Read(TestFiles.RealData("ud-english-ewt/train.conllu")), new() { Steps = 20 }).Model;
        AttachmentScore score =
            model.Evaluate(DependencyCorpus.Read(TestFiles.RealData("ud-english-ewt/dev.conllu")), new() { MaxLength = 15 });
        Assert.Equal(35.6, score.NextWordUas, 1);
        Assert.InRange(score.Uas, 40, 100);
    }

    private static DependencyCorpus Sentence(int[] tags) =>
        ProjectiveTrees.Corpus(string.Join(' ', tags.Select(tag => Tags[tag])));

    private static TaggedSentence[] Encode(int[][] data) =>
        [.. data.Select((tags, item) => new TaggedSentence(item, tags, tags, tags, new bool[tags.Length]))];

    private static DmvTables RandomTables(Random random)
    {
        Matrix<double> Table(int rows, int columns) => Matrix.Of(rows, columns, (_, _) => random.NextDouble());
        return new DmvTables(Table(1, 3), Table(12, 2), Table(6, 3)).Means(0.01);
    }

    private static Dmv ModelOf(DmvTables tables, bool leaves)
    {
        var file = new ModelFile("dmv");
        file.SetNames("vocabulary", Tags);
        file.Properties["function_words_are_leaves"] = leaves;
        tables.Write(file);
        return (Dmv)Catalogue.Open(file);
    }

    private static IEnumerable<(Matrix<double> Table, int Row, int Column)> Used(DmvTables tables, int[] tags, int[] tree)
    {
        yield return (tables.Root, 0, tags[Array.IndexOf(tree, -1)]);
        foreach (HeadChoice choice in ProjectiveTrees.Story(tree, DependencyOrder.First))
        {
            int row = (6 * choice.Side) + (choice.HasChild ? 3 : 0) + tags[choice.Head];
            yield return (tables.Decision, row, choice.Child is null ? 0 : 1);
            if (choice.Child is { } child)
            {
                yield return (tables.Child, (3 * choice.Side) + tags[choice.Head], tags[child]);
            }
        }
    }

    private static double Joint(DmvTables tables, int[] tags, int[] tree) =>
        Used(tables, tags, tree).Aggregate(1.0, (product, rule) => product * rule.Table[rule.Row, rule.Column]);

    private static void AddExpected(DmvTables counts, int[] tags, Func<int[], double> weight)
    {
        List<int[]> trees = ProjectiveTrees.All(tags.Length);
        double total = trees.Sum(weight);
        foreach (int[] tree in trees)
        {
            foreach ((Matrix<double> table, int row, int column) in Used(counts, tags, tree))
            {
                table[row, column] += weight(tree) / total;
            }
        }
    }

    private static void AssertClose(DmvTables expected, DmvTables actual) => Close.Equal(
        [.. expected.All.SelectMany(table => table.ToRows())], [.. actual.All.SelectMany(table => table.ToRows())], 0, 1e-7);
}
