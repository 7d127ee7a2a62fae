using Marginalia.Inference.Chains;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using MathNet.Numerics.Distributions;

namespace Marginalia.Tests.Models.Sequences;

public class InfiniteVariationalTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    public void TheSticksGradientMatchesFiniteDifferences(double kappa) => Property.HoldsForSeeds(
        random =>
        {
            Matrix<double> moves = Matrix.Of(4, 3, (_, _) => random.Next(2) * 9 * random.NextDouble());
            (double[] logits, double[] gradient) =
                ([.. Enumerable.Range(0, 3).Select(_ => Normal.Sample(random, -1, 1))], new double[3]);
            var values = new Concentrations(2, 0.7, kappa);
            double At(int stick, double shift) =>
                SurrogateSticks.Evaluate(
                    moves, values, [.. logits.Select((logit, place) => logit + (place == stick ? shift : 0))], new double[3]);
            SurrogateSticks.Evaluate(moves, values, logits, gradient);
            Close.Equal(
                Enumerable.Range(0, 3).Select(stick => (At(stick, 1e-5) - At(stick, -1e-5)) / 2e-5), gradient, 1e-5, 1e-5);
        },
        count: 5);

    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    public void TheSurrogateIsBelowTheEvidenceOfTheMovesIntegratedOverTheSticks(double kappa) => Property.HoldsForSeeds(
        random =>
        {
            const int Points = 60;
            Matrix<double> moves = Matrix.Of(3, 2, (from, to) => random.Next(from == 2 ? 2 : 4) + (to == 0 ? 4 : 0));
            double Given(double first, double second)
            {
                double[] weights = [first, (1 - first) * second];
                return Math.Exp(Enumerable.Range(0, 3).Sum(from =>
                {
                    (double scale, double stay) = from < 2 ? (0.7, kappa) : (SurrogateSticks.StartAlpha, 0);
                    return Enumerable.Range(0, 2)
                        .Sum(to => TinyProblem.LogRising((scale * weights[to]) + (to == from ? stay : 0), moves[from, to]))
                        - TinyProblem.LogRising(scale + stay, moves[from].ToArray().Sum());
                }));
            }

            // The quantiles of Beta(1, 2).
            double[] sticks = [.. Enumerable.Range(0, Points).Select(point => 1 - Math.Sqrt((point + 0.5) / Points))];
            double evidence = Math.Log(sticks.Average(first => sticks.Average(second => Given(first, second))));
            Assert.InRange(new SurrogateSticks(new(2, 0.7, kappa)).Bound(moves), evidence - 8, evidence);
        },
        count: 5);

    [Fact]
    public void AMergeLosesTheEntropyThatTheEnumeratedPairsDo()
    {
        var problem = new TinyProblem(4, 3, 0.5, 0.5, [0, 1, 2, 1]);
        ChainComponents model = problem.Model();
        Chain chain = model.Weigh(problem.First(), new Arena<double>());
        (int[] Path, double Share)[] paths = Enumerate(problem, chain);
        double Entropy<T>(Func<int[], T> part) =>
            -paths.GroupBy(path => part(path.Path), path => path.Share).Sum(group => group.Sum() * Math.Log(group.Sum()));
        double AsChain(int[] merged) => Entropy(path => merged[path[0]]) + Enumerable.Range(0, 3).Sum(step =>
            Entropy(path => (merged[path[step]], merged[path[step + 1]])) - Entropy(path => merged[path[step]]));

        var losses = new MergeLosses(chain, [(0, 1), (2, 3)]);
        using Workers.Scope one = Workers.Limit(1);
        ChainComponents.Paths posterior = model.Infer(chain, [0], () => losses);
        double whole = AsChain([0, 1, 2, 3]);
        Close.Equal(whole, posterior.Entropy, 1e-9);
        Close.Equal([whole - AsChain([0, 0, 2, 3]), whole - AsChain([0, 1, 2, 2])], losses.Losses, 1e-9, 0);
        double both = whole - AsChain([0, 0, 2, 2]);
        Assert.InRange(
            both, losses.Losses.Sum(), losses.Losses.Sum() + MergeLosses.MostSharedLoss(posterior.Counts.Moves, (0, 1), (2, 3)));
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(9, 10)]
    public void WithEveryMoveTheBoundNeverFallsAndTheTotalsStayWhole(int states, double kappa)
    {
        var random = new Random(4);
        int[][] sequences = [.. Enumerable.Range(0, 6).Select(item =>
            Enumerable.Range(0, 60).Select(step => (2 * ((item + (step / 20)) % 3)) + random.Next(2)).ToArray())];
        ChainComponents model =
            new TinyProblem(states, 6, 1, 0.1, sequences).Model(new SurrogateSticks(new(null, null, kappa > 0 ? null : 0)));
        var learner =
            new MemoizedChainLearner(model, new(states, 20, Moves.All, [[0, 1], [2, 3], [4, 5]], 1e-6), new RandomStream(1));
        double last = double.NegativeInfinity;
        for (int lap = 0; lap < 60 && !learner.HasConverged; lap++)
        {
            double bound = learner.Step(0, new StepClock(lap, lap, null, 0)).LogLikelihood;
            Assert.InRange(bound, last - 1e-3, 0);
            Summary total = learner.Memo.Total;
            Close.Equal(
                [360, 354, 6], [total.Counts.Sum(), total.Pairs.ToRows().Sum(row => row.Sum()), total.Allocation.Sum()], 1e-6, 0);
            last = bound;
        }

        Assert.Equal((true, 3), (learner.HasConverged, learner.Memo.Total.Components));
    }

    [Theory]
    [InlineData(PresenceEstimator.Exact, 1e-9)]
    [InlineData(PresenceEstimator.Pairs, 1e-9)]
    [InlineData(PresenceEstimator.MeanField, 1e-9)]
    [InlineData(PresenceEstimator.Sampled, 0.04)]
    public void EachEstimatorOfPresenceMatchesItsEnumeration(PresenceEstimator estimator, double tolerance)
    {
        var problem = new TinyProblem(3, 3, 0.5, 0.5, [0, 1, 1, 2, 0]);
        (ChainComponents model, StateCounts counts) = (problem.Model(), problem.First());
        (int[] Path, double Share)[] paths = Enumerate(problem, model.Weigh(counts, new Arena<double>(), Weighing.Predictive));
        double Chance(Func<int[], bool> holds) => paths.Where(path => holds(path.Path)).Sum(path => path.Share);
        double Expected(int from, int to)
        {
            bool At(int[] path, int step) => path[step] == from && (to == 3 || path[step + 1] == to);
            bool Occurs(int[] path) => Enumerable.Range(0, 4).Any(step => At(path, step));
            return estimator switch
            {
                PresenceEstimator.Pairs =>
                    1 - Enumerable.Range(0, 4).Aggregate(1.0, (none, step) => none * (1 - Chance(path => At(path, step)))),
                PresenceEstimator.MeanField => problem.Paths.Where(Occurs).Sum(path =>
                    path.Select((state, step) => Chance(other => other[step] == state)).Aggregate((a, b) => a * b)),
                _ => Chance(Occurs),
            };
        }

        var weights = new MoveWeights(3);
        weights.Set(MovePrior.Symmetric(3, 0.5), counts.Moves, Weighing.Predictive);
        var pass = new StretchPass();
        pass.Load(problem.Data, [new Stretch(0, 5)], weights);
        pass.Run(model.Emissions.Weigh(counts.Emissions, Weighing.Predictive, new Arena<double>()));
        Matrix<double> mean = Matrix.Zeros<double>(4, 4);
        for (int seed = 0; seed < 40; seed++)
        {
            Matrix<double> table = Matrix.Zeros<double>(4, 4);
            Presence.Add(pass, estimator, new RandomStream(seed), table);
            table.Scale(1.0 / 40);
            table.AddTo(mean);
        }

        Close.Equal(Matrix.Of(3, 4, Expected).ToRows(), mean.SliceRows(0, 3).ToRows(), 0, tolerance);
        Close.Equal([.. Enumerable.Range(0, 3).Select(state => Chance(path => path[0] == state)), 1], mean[3].ToArray(), 1e-9, 0);
    }

    [Fact]
    public void TheExpectedTablesOfACertainCountAreASumOverItsCustomers() =>
        Close.Equal(Enumerable.Range(0, 17).Sum(seated => 0.3 / (0.3 + seated)), CollapsedSticks.Tables(0.3, 17, 1), 1e-10);

    private static (int[] Path, double Share)[] Enumerate(TinyProblem problem, Chain chain)
    {
        Matrix<double> logs = Matrix.Zeros<double>(problem.Data.Steps, chain.Width);
        chain.LogDensities(new(problem.Data, Enumerable.Range(0, logs.Rows).ToArray(), new Arena<double>()), logs);
        double[] shares = [.. problem.Paths.Select(path => path.Select((state, step) =>
            logs[step, state] + (step == 0 ? chain.LogStart[state] : Math.Log(chain.MovesFrom(path[step - 1])[state]))).Sum())];
        LogSpace.Normalise(shares);
        return [.. problem.Paths.Zip(shares)];
    }
}
