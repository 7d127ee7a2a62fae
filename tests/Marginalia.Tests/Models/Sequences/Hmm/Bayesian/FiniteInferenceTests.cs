using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Tests.Models.Sequences;

public class FiniteInferenceTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheVariationalBoundRisesAndStaysBelowTheEvidence(int states) => Property.HoldsForSeeds(
        random =>
        {
            TinyProblem problem = TinyProblem.Draw(random, states);
            var estimate =
                new VariationalEstimate(problem.Model(), [0, 1, 2], problem.First(random.Next()), new Arena<double>());
            (double last, double evidence) = (double.NegativeInfinity, problem.LogEvidence);
            for (int step = 0; step < 12; step++)
            {
                Iteration iteration = estimate.Improve();
                Assert.InRange(iteration.Objective, last - 1e-9, evidence + 1e-9);
                (estimate, last) = ((VariationalEstimate)iteration.Next, iteration.Objective);
            }

            Assert.True(states > 1 || Math.Abs(last - evidence) < 1e-9);
        },
        count: 6);

    [Fact]
    public void TheEntropyOfAPosteriorIsThatOfItsEnumeratedPaths()
    {
        TinyProblem problem = TinyProblem.Draw(new Random(3), 3);
        (ChainComponents model, StateCounts counts) = (problem.Model(), problem.First());
        double ExpectedLog(double count, double total) =>
            MathNet.Numerics.SpecialFunctions.DiGamma(count) - MathNet.Numerics.SpecialFunctions.DiGamma(total);
        double[] shares = [.. problem.Paths.Select(path => path.Select((state, step) =>
            ExpectedLog(
                counts.Moves[problem.Before(path, step), state] + problem.Alpha,
                counts.Moves[problem.Before(path, step)].ToArray().Sum() + (3 * problem.Alpha))
            + ExpectedLog(
                counts.Emissions[problem.Data.Symbols[step], state] + problem.Beta,
                counts.Sizes[state] + (3 * problem.Beta))).Sum())];
        double total = LogSpace.Normalise(shares);
        ChainComponents.Paths paths = model.Infer(model.Weigh(counts, new Arena<double>()), [0, 1, 2]);
        Close.Equal(total, paths.Bound, 1e-9);
        Close.Equal(-shares.Sum(share => share * Math.Log(share)), paths.Entropy, 1e-9);
    }

    [Fact]
    public void TheGibbsSamplerVisitsPathsAsOftenAsTheirPosterior()
    {
        const int Draws = 6000;
        var problem = new TinyProblem(2, 2, 0.7, 0.5, [0, 0, 1, 0], [1]);
        var sampler = new GibbsLearner(problem.Model(), () => problem.First(), null, new RandomStream(1));
        Dictionary<string, int> visits = [];
        for (int sweep = 1; sweep <= 8 * Draws; sweep++)
        {
            double objective = sampler.Step(0, new StepClock(sweep, 0, null, 0)).LogLikelihood;
            if (sweep % 8 == 0)
            {
                visits[string.Concat(sampler.Path)] = visits.GetValueOrDefault(string.Concat(sampler.Path)) + 1;
                Close.Equal(Math.Log(problem.Joint(sampler.Path)), objective, 1e-9);
            }
        }

        Assert.All(problem.Paths, path =>
            Close.Frequency(
                problem.Joint(path) / Math.Exp(problem.LogEvidence), visits.GetValueOrDefault(string.Concat(path)), Draws));
    }

    [Fact]
    public void TheTokenUpdateAmongCertainNeighboursIsTheGibbsConditional() => Property.HoldsForSeeds(random =>
    {
        // With one word in the vocabulary, only the moves matter.
        var problem = new TinyProblem(3, 1, 0.3, 1, new int[7]);
        int[] path = [.. Enumerable.Range(0, 7).Select(_ => random.Next(2))];
        int changed = random.Next(7);
        Matrix<double> moves = Matrix.Zeros<double>(4, 3);
        foreach (int step in Enumerable.Range(0, 7).Except([changed, changed + 1]))
        {
            moves[problem.Before(path, step), path[step]]++;
        }

        double[] weights = new double[3];
        TokenLearner.WeighMoves(
            moves, MovePrior.Symmetric(3, 0.3), Matrix.Of(7, 3, (step, state) => path[step] == state ? 1 : 0), changed, weights);
        double[] joints =
            [.. Enumerable.Range(0, 3).Select(state => problem.Joint([.. path[..changed], state, .. path[(changed + 1)..]]))];
        Close.Equal(joints.Select(joint => joint / joints.Sum()), weights.Select(weight => weight / weights.Sum()), 1e-9, 0);
    });

    [Fact]
    public void TheTokenLearnersCountsAreThoseOfItsPosteriors()
    {
        TinyProblem problem = TinyProblem.Draw(new Random(5), 2);
        var learner = new TokenLearner(problem.Model(), () => problem.First(), 0, new RandomStream(1));
        Run(learner, 5);
        StateCounts expected =
            Count(problem, path => path.Select((state, step) => learner.Posteriors[step, state]).Aggregate((a, b) => a * b));
        AssertEqual(expected, learner.Counts, 1e-10);
    }

    [Fact]
    public void AtItsFixedPointEachSentenceIsPredictedFromTheOthers()
    {
        var problem = new TinyProblem(2, 3, 0.1, 0.05, [0, 1, 0], [0, 1], [2, 1, 0]);
        var learner = new CollapsedLearner(
            problem.Model(), () => problem.First(), new Stretches(problem.Data.Offsets, 9, 9), 1, 0, new RandomStream(1));
        Run(learner, 300);

        // Plain leave-one-out iteration on enumerated paths, started from the learner's totals, must stay at them.
        TinyProblem[] parts = [.. problem.Sequences.Select(words => new TinyProblem(2, 3, 0.1, 0.05, words))];
        StateCounts[] own = [.. parts.Select(part => Count(part, path => Weight(part, learner.Counts, path)))];
        for (int round = 0; round < 900; round++)
        {
            int item = round % 3;
            StateCounts others = Sum(own.Where((_, other) => other != item));
            own[item] = Count(parts[item], path => Weight(parts[item], others, path));
        }

        AssertEqual(Sum(own), learner.Counts, 1e-6);
        Assert.True(Math.Abs(learner.Counts.Emissions[1, 0] - learner.Counts.Emissions[1, 1]) > 1, "The states should differ.");
    }

    [Fact]
    public void ABlocksMarginalsAreThoseOfItsPathsWeighedAtBothEnds()
    {
        var problem = new TinyProblem(3, 3, 0.4, 0.2, [2, 0, 1, 1]);
        (StateCounts counts, double[] entry, double[] exit) = (problem.First(), [0.2, 0.5, 0.3], [0.7, 0.1, 0.2]);
        var weights = new MoveWeights(3);
        weights.Set(MovePrior.Symmetric(3, 0.4), counts.Moves, Weighing.Predictive);
        var pass = new StretchPass();
        pass.Load(problem.Data, [new Stretch(0, 4, Before: 1, After: 1)], weights);
        entry.CopyTo(pass.Entry(0));
        exit.CopyTo(pass.Exit(0));
        pass.Run(problem.Model().Emissions.Weigh(counts.Emissions, Weighing.Predictive, new Arena<double>()));
        double Entered(int[] path) => Weight(problem, counts, path) / weights.Start[path[0]] * entry[path[0]];
        StateCounts expected = Count(problem, path => Entered(path) * exit[path[^1]]);
        Close.Equal(expected.Moves.SliceRows(0, 3).ToRows(), pass.Moves.SliceRows(0, 3).ToRows(), 1e-9, 0);
        Close.Equal(expected.Moves[3].ToArray(), pass.Posterior(0, 0).ToArray(), 1e-9, 0);
        Close.Equal(Math.Log(problem.Paths.Sum(Entered)), pass.LogLikelihood, 1e-9);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void BlocksCountEveryStepAndEveryMoveOnce(int groupSize)
    {
        var random = new Random(2);
        var problem = new TinyProblem(3, 3, 0.2, 0.2, [.. Enumerable.Range(0, 41).Select(_ => random.Next(3))], [0, 1]);
        var learner = new CollapsedLearner(
            problem.Model(), () => problem.First(), new Stretches(problem.Data.Offsets, 4, 4), groupSize, 0, new RandomStream(1));
        Run(learner, 20);
        double[] entries = new double[3];
        learner.Counts.Moves.AddRowsTo(entries);
        Close.Equal(learner.Counts.Sizes.ToArray(), entries, 1e-9, 1e-9);
        Close.Equal([43, 2], [entries.Sum(), learner.Counts.Moves[3].ToArray().Sum()], 1e-9, 0);
        Assert.All(learner.Counts.Moves.ToRows().SelectMany(row => row), count => Assert.True(count > -1e-9));
    }

    [Theory]
    [InlineData(9)]
    [InlineData(2)]
    public void AStochasticStepOverEverythingIsABatchStep(int blockLength)
    {
        // A buffer as long as the sequences makes every block's posterior exact.
        var problem = new TinyProblem(2, 3, 0.3, 0.2, [0, 1, 0, 2, 2], [2, 1]);
        StateCounts Step(Weighing weighing)
        {
            var stretches = new Stretches(problem.Data.Offsets, blockLength, blockLength);
            var rule = new ChainRule(
                problem.Model(), new StepsInMemory(problem.Data), stretches, () => problem.First(), new(weighing, 9, Decay: 0));
            var items =
                new TrainingItems(
                    new ItemSource(Processes.Alone), [.. Enumerable.Range(0, stretches.Count)], 7, 0, new RandomStream(1));
            var learner = new StochasticLearner(problem.Model(), items, rule, stretches.Count);
            Run(learner, 1);
            return StateCounts.Of(learner.Current, new Arena<double>());
        }

        StateCounts first = problem.First();
        AssertEqual(Count(problem, path => Weight(problem, first, path)), Step(Weighing.Predictive), 1e-9);
        var state = new ModelFile("state");
        new VariationalEstimate(problem.Model(), [0, 1], first, new Arena<double>()).Improve().Next.SaveState(state);
        AssertEqual(StateCounts.Read(state, 3), Step(Weighing.Expected), 1e-9);
    }

    private static void Run(ILearner learner, int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            learner.BeginEpoch(step);
            learner.Step(0, new StepClock(step, step, null, 0));
        }
    }

    /// <summary>A path's weight under smoothed ratios of counts.</summary>
    private static double Weight(TinyProblem problem, StateCounts counts, int[] path) => path.Select((state, step) =>
        (counts.Moves[problem.Before(path, step), state] + problem.Alpha)
            / (counts.Moves[problem.Before(path, step)].ToArray().Sum() + (problem.States * problem.Alpha))
        * (counts.Emissions[problem.Data.Symbols[step], state] + problem.Beta)
            / (counts.Sizes[state] + (problem.Words * problem.Beta)))
        .Aggregate((a, b) => a * b);

    private static StateCounts Count(TinyProblem problem, Func<int[], double> weigh)
    {
        var counts = new StateCounts(
            ItemBatch.NewRows(problem.States + 1, problem.States), ItemBatch.NewRows(problem.Words + 1, problem.States));
        double total = problem.Paths.Sum(weigh);
        foreach (int[] path in problem.Paths)
        {
            double share = weigh(path) / total;
            for (int step = 0; step < path.Length; step++)
            {
                counts.Moves[problem.Before(path, step), path[step]] += share;
                counts.Emissions[problem.Data.Symbols[step], path[step]] += share;
                counts.Sizes[path[step]] += share;
            }
        }

        return counts;
    }

    private static StateCounts Sum(IEnumerable<StateCounts> parts) => parts.Skip(1).Aggregate(parts.First().Copy(), (sum, part) =>
    {
        part.Moves.AddTo(sum.Moves);
        part.Emissions.AddTo(sum.Emissions);
        return sum;
    });

    private static void AssertEqual(StateCounts expected, StateCounts actual, double tolerance)
    {
        Close.Equal(expected.Moves.ToRows(), actual.Moves.ToRows(), 0, tolerance);
        Close.Equal(expected.Emissions.ToRows(), actual.Emissions.ToRows(), 0, tolerance);
    }
}
