using Marginalia.Benchmarks.Synthetic;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Topics;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using MathNet.Numerics;

namespace Marginalia.Tests.Models.Topics;

public sealed class TopicOracleTests
{
    private static readonly Dataset Small = Items.Documents("a a b", "b c c", "a d");
    private static readonly DirichletFamily Words = DirichletFamily.Multinomial(4, 0.4);

    [Fact]
    public void LdasBoundIsItsDefinitionAndBelowTheEnumeratedEvidence()
    {
        const double Each = 0.6;
        var model = new TopicComponents(Words, 2 * Each, null, new FitRules(Tolerance: 1e-9));
        Summary summary = Items.Of(Small).Start(model, 2, new RandomStream(1));
        ItemBatch items = Items.Batch(Small);
        (int Document, int Word)[] tokens = [(0, 0), (0, 0), (0, 1), (1, 1), (1, 2), (1, 2), (2, 0), (2, 3)];
        double evidence = Math.Log(Items.Assignments(8, 2).Sum(topics => Math.Exp(
            Enumerable.Range(0, 3).Sum(document => Polya(
                Each, 2, topic => tokens.Where((token, place) => token.Document == document && topics[place] == topic).Count()))
            + Enumerable.Range(0, 2).Sum(topic => Polya(
                0.4, 4, word => tokens.Where((token, place) => token.Word == word && topics[place] == topic).Count())))));
        for (int pass = 0; pass < 5; pass++)
        {
            var assignment = (TopicAssignment)model.Fit(summary, new Arena<double>()).Assign(items, new Arena<double>());
            summary = summary.Empty();
            assignment.AddTo(summary);
            double bound = summary.Table.ToRows().Sum(row => Polya(0.4, 4, word => row[word]));
            foreach ((int item, DocumentShares document) in assignment.Documents.Index())
            {
                double[] times = items.Counts(item).ToArray();
                bound += Polya(Each, 2, document.CountOf)
                    - document.Masses.ToRows().Sum(row => row.Zip(times, (mass, count) => mass * Math.Log(mass / count)).Sum());
            }

            Close.Equal(bound, model.Objective(summary), 1e-8);
            Assert.InRange(bound, evidence - 5, evidence);
        }
    }

    [Fact]
    public void ADocumentsFitIsAFixedPoint() => Property.HoldsForSeeds(random =>
    {
        Matrix<double> byWord = Matrix.Of(9, 5, (_, _) => Math.Pow(random.NextDouble(), 3) + 1e-6);
        double[] times = [.. Enumerable.Range(0, 9).Select(_ => 1.0 + random.Next(5))];
        int top = random.Next(2) * 2;
        var table = new TopicTable(byWord, [0.5, 0.5, 0.5, 0.5, 0.5], new FitRules(top, Tolerance: -1, MostRounds: 2000));
        DocumentShares shares = DocumentFit.Of(table, [.. Enumerable.Range(0, 9)], times);
        for (int word = 0; word < 9; word++)
        {
            double[] weights = [.. shares.Topics.Select(
                topic => byWord[word, topic] * Math.Exp(SpecialFunctions.DiGamma(0.5 + shares.CountOf(topic))))];
            double least = top == 0 ? 0 : weights.OrderDescending().Take(top).Last();
            double[] expected = Tables.Normalise([.. weights.Select(weight => weight >= least ? weight : 0)]);
            Close.Equal(expected, shares.Topics.Select((_, row) => shares.Masses[row, word] / times[word]), 0, 1e-6);
        }
    });

    [Fact]
    public void EachColumnKeepsItsLargestProducts() => Property.HoldsForSeeds(random =>
    {
        (int count, int keep) = (random.Next(1, 40), random.Next(1, 20));
        Matrix<double> all = Matrix.Of(count, 32, (_, _) => random.NextDouble());
        double[] weights = [.. Enumerable.Range(0, count).Select(_ => random.NextDouble())];
        Matrix<double> kept = Matrix.Zeros<double>(count, 32);
        Kernels<double>.Best.KeepLargestInColumns(all, [.. Enumerable.Range(0, count)], weights, keep, kept);
        IEnumerable<int> Best(int column) => Enumerable.Range(0, count).OrderByDescending(row => weights[row] * all[row, column]);
        Assert.Equal(
            Tables.Fill(count, 32, (row, column) => Best(column).Take(keep).Contains(row) ? all[row, column] : 0), kept.ToRows());
    });

    [Fact]
    public void RestartsOnlyRaiseADocumentsBound()
    {
        Dataset bars = Dataset.FromWords(ComponentData.Bars(60, 40, 6, 3, seed: 1));
        double Bound(int restarts)
        {
            var model =
                new TopicComponents(DirichletFamily.Multinomial(36, 0.1), 0.5, null, new FitRules(0, restarts, 1e-6, 1000));
            return model.Fit(Items.Of(bars).Start(model, 15, new RandomStream(1)), new()).Assign(Items.Batch(bars), new()).Bound;
        }

        Assert.True(Bound(25) > Bound(0) + 1);
    }

    [Fact]
    public void AMergeEqualsItsRecomputationAndADeleteIntoOneTopic()
    {
        var model = new TopicComponents(Words, 1.5, 2, new FitRules());
        Summary start = Items.Of(Small).Start(model, 3, new RandomStream(1));
        double[] prior = model.DocumentPrior(start);
        var assignment = (TopicAssignment)model.Fit(start, new()).Assign(Items.Batch(Small), new());
        Summary whole = start.Empty();
        assignment.AddTo(whole);
        double Local(double count, double own) =>
            SpecialFunctions.GammaLn(count + own) - (own * SpecialFunctions.DiGamma(count + own));
        double change = assignment.Documents.Sum(document =>
            Local(document.CountOf(0) + document.CountOf(2), prior[0] + prior[2]) - Local(document.CountOf(0), prior[0])
                - Local(document.CountOf(2), prior[2])
            + (document.RowOf(0) < 0 || document.RowOf(2) < 0 ? 0 : document.Masses[document.RowOf(0)].ToArray()
                .Zip(
                    document.Masses[document.RowOf(2)].ToArray(),
                    (a, b) => (a * Math.Log(a / (a + b))) + (b * Math.Log(b / (a + b)))).Sum()));
        foreach (Move move in (Move[])[new(0, 2, batches: 1), new(Moves.Delete, [0, 2], model, start.Select([0]), batches: 1)])
        {
            move.Collect(0, assignment);
            Summary outcome = move.OutcomeInAll(whole);
            Close.Equal(change, outcome.Local, 0, 1e-5);
            Close.Equal(
                assignment.Documents.Sum(
                    document => SpecialFunctions.DiGamma(document.CountOf(0) + document.CountOf(2) + prior[0] + prior[2])),
                outcome.Allocation[0],
                0,
                1e-5);
        }
    }

    [Fact]
    public void TheSharedSticksGradientMatchesFiniteDifferences() => Property.HoldsForSeeds(random =>
    {
        var sticks = new SharedSticks(7, [.. Enumerable.Range(0, 4).Select(_ => -7 - (30 * random.NextDouble()))], 0.8, 3);
        double[] logits = [.. Enumerable.Range(0, 3).Select(_ => (2 * random.NextDouble()) - 1)];
        double[] gradient = new double[3];
        Assert.True(sticks.Bound(logits, gradient) <= sticks.Fit().Bound);
        double At(int stick, double shift) =>
            sticks.Bound([.. logits.Select((logit, place) => logit + (place == stick ? shift : 0))], new double[3]);
        Close.Equal(Enumerable.Range(0, 3).Select(stick => (At(stick, 1e-5) - At(stick, -1e-5)) / 2e-5), gradient, 1e-5, 1e-6);
    });

    [Fact]
    public void TheHdpBoundOfOneTopicIsBelowItsIntegralAndAnEmptyTopicLowersIt()
    {
        (double alpha, double gamma) = (0.5, 2);
        var model = new TopicComponents(Words, alpha, gamma, new FitRules());
        TrainingItems data = Items.Of(Small);
        double Settled(Summary summary) =>
            model.Objective(Enumerable.Range(0, 30).Aggregate(summary, (last, _) => Items.Pass(model, last, data)));
        Summary one = data.Start(model, 1, new RandomStream(1));
        double LogRising(double start, int steps) => Enumerable.Range(0, steps).Sum(step => Math.Log(start + step));
        double integral = Enumerable.Range(0, 1000).Select(step => (step + 0.5) / 1000).Average(stick =>
            gamma * Math.Pow(1 - stick, gamma - 1) * Math.Exp(
                ((int[])[3, 3, 2]).Sum(length => LogRising(alpha * stick, length) - LogRising(alpha, length))));
        double exact = Math.Log(integral) + Polya(0.4, 4, word => one.Table[0, word]);
        Assert.InRange(Settled(one), exact - 1, exact);
        Assert.True(Settled(new Summary(2, 4).Add(one)) < Settled(one));
    }

    [Fact]
    public void TwoLevelSticksRaiseTheirBoundFromTheStart()
    {
        var model = new StickTopics(DirichletFamily.Multinomial(36, 0.1), 1, new StickWeights(1, isClosed: true), top: 0);
        TrainingItems data = Items.Of(Dataset.FromWords(ComponentData.Bars(40, 40, 6, 3, seed: 1)));
        Summary first = Items.Pass(model, data.Start(model, 8, new RandomStream(1)), data);
        Summary last = Enumerable.Range(0, 8).Aggregate(first, (summary, _) => Items.Pass(model, summary, data));
        Assert.True(model.Objective(last) > model.Objective(first));
        Close.Equal(1600, last.Counts.Sum(), 1e-9);
        Close.Equal(40 * 8, last.Allocation.Sum(), 1e-9);
    }

    [Fact]
    public void TwoLevelSticksBoundTheEnumeratedEvidenceOfTwoWords()
    {
        // Two sticks at each level, all Beta(1, 1). Two words share a stick with chance 2/3, and two sticks a topic too.
        var model = new StickTopics(DirichletFamily.Multinomial(2, 0.4), 1, new StickWeights(1, isClosed: true), top: 0);
        TrainingItems data = Items.Of(Items.Documents("a b"));
        double together = 1 - (1.0 / 9);
        double evidence = Math.Log((together * Math.Exp(Polya(0.4, 2, _ => 1))) + ((1 - together) / 4));
        Summary last = Enumerable.Range(0, 20)
            .Aggregate(data.Start(model, 2, new RandomStream(1)), (summary, _) => Items.Pass(model, summary, data));
        Assert.InRange(model.Objective(last), evidence - 1.5, evidence);
    }

    [Fact]
    public void TableCountsFollowStirlingsNumbers()
    {
        const int Draws = 8000;
        var random = new Random(1);
        int[] tables = [.. Enumerable.Range(0, Draws).Select(_ => Seating.NewTables(0.7, 0, 4, random))];
        double[] chances =
            Tables.Normalise([.. ((int[])[6, 11, 6, 1]).Select((number, place) => number * Math.Pow(0.7, place + 1))]);
        Assert.All(
            chances.Index(), chance => Close.Frequency(chance.Item, tables.Count(count => count == chance.Index + 1), Draws));
    }

    [Fact]
    public void TheTruncationFreeSamplerMatchesTheEnumeratedPosteriorOfTwoWords()
    {
        (double alpha, double gamma) = (2, 1.5);
        var model = new StickTopics(DirichletFamily.Multinomial(2, 0.4), alpha, new StickWeights(gamma, isClosed: false), top: 0);
        var sampler = new TruncationFreeTopics.Sampler(
            model, gamma, new Summary(0, 2), Items.Batch(Items.Documents("a b")), 40, new Random(1), new());
        double prior = (1 + (alpha / (1 + gamma))) / (1 + alpha);
        double same = prior * Math.Exp(Polya(0.4, 2, _ => 1));
        double seen = Enumerable.Range(0, 20_000)
            .Average(_ => double.IsFinite(sampler.Sweep()) && sampler.Topics[0] == sampler.Topics[1] ? 1.0 : 0);
        Close.Equal(same / (same + ((1 - prior) / 4)), seen, 0, 0.02);
    }

    [Fact]
    public void CompletionScoresAFifthOfTheDistinctWordsGivenTheRest()
    {
        using var files = new TestFiles();
        TopicModel model = Model.Load<TopicModel>(files.Write("lda.json", """
            {"kind": "lda", "vocabulary": ["a", "b", "c", "d"], "alpha": [1, 1], "emission": [[0.5, 0.5, 0, 0], [0, 0, 0.5, 0.5]]}
            """));
        Score score = model.Score(Dataset.FromTexts("A a, b b zebra", "", "c"));
        Assert.Equal((3, 1, 2), (score.Tokens, score.Unknown, score.Items));
        Close.Equal(2 * Math.Log(0.75 * 0.5), score.LogLikelihoods[0]!.Value, 1e-9);
        Assert.Null(score.LogLikelihoods[1]);
        Close.Equal(Math.Log(0.25), score.LogLikelihoods[2]!.Value, 1e-9);
        Assert.Equal(20, TopicModel.HeldOut([.. Enumerable.Range(7, 100)]).Count(held => held));
    }

    /// <summary>The log chance of a sequence with these counts under a symmetric Dirichlet.</summary>
    private static double Polya(double each, int outcomes, Func<int, double> count) =>
        Enumerable.Range(0, outcomes)
            .Sum(outcome => SpecialFunctions.GammaLn(each + count(outcome)) - SpecialFunctions.GammaLn(each))
        + SpecialFunctions.GammaLn(each * outcomes)
        - SpecialFunctions.GammaLn((each * outcomes) + Enumerable.Range(0, outcomes).Sum(count));
}
