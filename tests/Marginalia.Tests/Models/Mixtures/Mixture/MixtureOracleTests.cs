using Marginalia.Benchmarks.Synthetic;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Mixtures;

public sealed class MixtureOracleTests
{
    private const double Alpha = 1.3;
    private static readonly Dataset Six = Dataset.FromRows([[-2], [-1.5], [0], [0.4], [2], [3]]);
    private static readonly Family Known = new ClusterPrior(ClusterFamily.KnownCovariance, 1, 4, [0], [1]).Create(false);
    private static readonly Family Full = new ClusterPrior(ClusterFamily.Gaussian, 2, 0.1, [0, 0], [3, 3]).Create(false);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SamplersMatchTheEnumeratedPosterior(bool isBlocked)
    {
        const int Sweeps = 12_000;
        MixtureSampler sampler = isBlocked
            ? new BlockedGibbsSampler(new(Known, new StickWeights(Alpha, isClosed: true), false), Items.Of(Six), 20)
            : new CollapsedSampler(new(Known, new RestaurantWeights(Alpha), false), Items.Of(Six), 20);
        double[][] sizes = [.. Enumerable.Range(0, Sweeps).Select(sweep => sampler.Sweep(new RandomStream(sweep)).Counts)];
        (int[] Partition, double Joint)[] exact = Enumerate();
        foreach (int clusters in Enumerable.Range(1, 6))
        {
            double chance =
                exact.Where(row => row.Partition.Max() + 1 == clusters).Sum(row => row.Joint) / exact.Sum(row => row.Joint);
            Close.Equal(chance, sizes.Average(counts => counts.Count(count => count > 0) == clusters ? 1.0 : 0), 0, 0.02);
        }

        double pairs = exact.Sum(row => row.Joint * row.Partition.CountBy(id => id).Sum(part => part.Value * part.Value));
        Close.Equal(pairs / exact.Sum(row => row.Joint), sizes.Average(counts => counts.Sum(count => count * count)), 0.02);
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void BoundsLieBelowTheEnumeratedEvidence(bool isCollapsed, bool reorders)
    {
        var run =
            new BatchEstimate.Run(new MixtureComponents(Known, new StickWeights(Alpha, true), false), Items.Of(Six), reorders);
        EmPlan plan = isCollapsed ? CollapsedEstimate.Plan(run, [15], 1, 0) : BatchEstimate.Plan(run, [15], 1, 0);
        double evidence = Math.Log(Enumerate().Sum(row => row.Joint));
        (IEstimate estimate, double last) = (plan.Start(15, 0, new RandomStream(1)), double.MinValue);
        for (int pass = 0; pass < 100; pass++)
        {
            Iteration iteration = estimate.Improve();

            // The second-order counts of the collapsed bound need not rise.
            Assert.InRange(iteration.Objective, isCollapsed ? double.MinValue : last - 1e-9, evidence);
            (estimate, last) = (iteration.Next, iteration.Objective);
        }

        Assert.InRange(last, evidence - 4, evidence);
    }

    [Fact]
    public void TheChancesOfAllAssignmentsSumToOne()
    {
        foreach (ConjugateWeights weights in (ConjugateWeights[])[new StickWeights(Alpha, true), new DirichletWeights(Alpha)])
        {
            double LogChance(int[] clusters)
            {
                (SoftCount[] own, SoftCount[] onward) = CollapsedEstimate.Count(OneHot(clusters));
                double bound = weights.CollapsedBound(own, onward);
                Close.Equal(bound, weights.Bound(Array.ConvertAll(own, count => count.Mean)), 1e-10);
                return bound;
            }

            Close.Equal(1, Items.Assignments(4, 3).Sum(clusters => Math.Exp(LogChance(clusters))), 1e-10);
            (SoftCount[] own, SoftCount[] onward) = CollapsedEstimate.Count(OneHot([0, 2, 2]));
            double[] logs = new double[3];
            weights.CollapsedLogs(own, onward, logs);
            Close.Equal(Enumerable.Range(0, 3).Select(
                next => LogChance([0, 2, 2, next]) - LogChance([0, 2, 2, 0])), logs.Select(log => log - logs[0]), 0, 1e-10);
        }

        static Matrix<double> OneHot(int[] clusters) =>
            Matrix.Of(clusters.Length, 3, (item, cluster) => clusters[item] == cluster ? 1 : 0);
    }

    [Fact]
    public void SecondOrderCountsAreNearThePoissonBinomial()
    {
        double[] chances = [.. Enumerable.Range(0, 12).Select(item => 0.3 + (0.05 * item))];
        double exact = Items.Assignments(12, 2).Sum(on =>
            Math.Log(1 + on.Sum()) * on.Zip(chances)
                .Aggregate(1.0, (all, one) => all * (one.First == 1 ? one.Second : 1 - one.Second)));
        SoftCount count = chances.Aggregate(default(SoftCount), (sum, chance) => sum.With(chance, 1));
        Close.Equal(exact, count.ExpectedLog(1), 0, 0.003);
        Assert.True(Math.Log(1 + count.Mean) - exact > 0.02);
    }

    [Fact]
    public void TheLearnedConcentrationsBoundIsJustBelowItsIntegral()
    {
        double[] counts = [30, 12, 5, 1];
        double integral = Enumerable.Range(1, 3000)
            .Sum(step => 0.01 * Math.Exp(new StickWeights(0.01 * step, false).Bound(counts) - (0.01 * step)));
        Assert.InRange(new StickWeights(null, false).Bound(counts), Math.Log(integral) - 0.3, Math.Log(integral));
    }

    [Fact]
    public void AnEmptyClusterLeavesTheBoundAsItIs()
    {
        var model = new MixtureComponents(Known, new StickWeights(Alpha, isClosed: false), false);
        Summary summary = Items.Pass(model, Items.Of(Six).Start(model, 2, new RandomStream(1)), Items.Of(Six));
        Close.Equal(model.Objective(summary), model.Objective(new Summary(3, Known.Features).Add(summary)), 1e-12);
    }

    [Fact]
    public void TheBestFewAreTheBestSupportOfTheirSize()
    {
        double[] weights = [0.35, 0.77, 0.49, 0.41, 0.58, 0.02, 0.26, 0.86, 0.68, 0.16];
        var memory = new Arena<double>();
        var assignment = (ClusterAssignment)new MixtureComponents(Known, new PointWeights(), false, top: 4)
            .StepOf(Matrix.Zeros<double>(10, Known.Features), weights, memory).Assign(Items.Batch(Six), memory);
        Assert.Equal([1, 4, 7, 8], Enumerable.Range(0, 10).Where(cluster => assignment.Shares[0, cluster] > 0));
        double best =
            Items.Assignments(10, 2).Where(on => on.Sum() == 4).Max(on => weights.Where((_, k) => on[k] == 1).Sum(Math.Exp));
        Close.Equal(6 * Math.Log(best), assignment.Bound, 1e-12);
    }

    [Fact]
    public void OneWholeBatchMakesEveryScheduleCoordinateAscent()
    {
        var model = new MixtureComponents(Full, new DirichletWeights(1), false);
        TrainingItems data = Items.Of(ComponentData.Blobs(200, 2, 3, 3, seed: 1));
        Summary start = data.Start(model, 4, new RandomStream(1));
        var memo = new Memo(model, null, start, batches: 1);
        var stochastic = new StochasticLearner(model, data, new MeanFieldRule(model, _ => start.Scaled(1), 0, decay: 0), 200);
        Summary batch = start;
        for (int pass = 0; pass < 3; pass++)
        {
            batch = Items.Pass(model, batch, data);
            memo.RunLap(_ => data.All, null, default);
            stochastic.Step(stochastic.BeginEpoch(pass) - 1, new StepClock(pass, pass, null, 0));
            Close.Equal(batch.Table.ToRows(), memo.Total.Table.ToRows(), 1e-9, 1e-9);
            Close.Equal(batch.Table.ToRows(), stochastic.Current.Table.ToRows(), 1e-9, 1e-9);
        }
    }

    [Fact]
    public void MovesEqualTheirRecomputationFromResponsibilities()
    {
        var model = new MixtureComponents(Full, new StickWeights(Alpha, false), false);
        Dataset rows = ComponentData.Blobs(100, 2, 3, 1, seed: 1);
        Summary start = Items.Of(rows).Start(model, 3, new RandomStream(1));
        var memory = new Arena<double>();
        var assignment = (ClusterAssignment)model.Fit(start, memory).Assign(Items.Batch(rows), memory);
        Summary whole = start.Empty();
        assignment.AddTo(whole);
        double[][] shares = assignment.Shares.ToRows();
        double Entropy(IEnumerable<double> masses) => -masses.Sum(mass => mass * Math.Log(mass));
        Close.Equal(Entropy(shares.SelectMany(row => row)), whole.Local, 1e-9);

        // A delete with one absorbing cluster is a merge.
        foreach (Move move in (Move[])[new(0, 2, batches: 1), new(Moves.Delete, [0, 2], model, start.Select([0]), batches: 1)])
        {
            move.Collect(0, assignment);
            Summary outcome = move.OutcomeInAll(whole);
            Close.Equal(
                Entropy(shares.SelectMany(row => (double[])[row[0] + row[2], row[1]])), whole.Local + outcome.Local, 1e-7);
            Close.Equal(Summary.Sum(whole.Table[0], whole.Table[2]), outcome.Table[0].ToArray(), 1e-7, 1e-7);
        }
    }

    [Fact]
    public void WithMovesTheBoundNeverFallsAndNoItemIsLost() => Property.HoldsForSeeds(
        random =>
        {
            var model = new MixtureComponents(Full, new StickWeights(null, false), false);
            TrainingItems data = Items.Of(ComponentData.Blobs(300, 2, random.Next(1, 6), 4, random.Next()), random.Next());
            var learner = new MemoizedLearner(model, data, new(random.Next(1, 9), 3, new MovePlanner(model, Moves.All, 50), 0));
            double last = double.MinValue;
            for (int lap = 0; lap < 8; lap++)
            {
                double bound = learner.Step(0, new StepClock(lap, lap, null, 0)).LogLikelihood;
                Assert.True(bound - learner.Memo.Gain >= last - 1e-6);
                Assert.All(learner.Memo.Caches, cache => Close.Equal(100, cache.Counts.Sum(), 1e-8));
                last = bound;
            }
        },
        count: 6);

    /// <summary>p(partition, data), by seating the items in turn, each under its cluster's normal predictive density.</summary>
    private static (int[] Partition, double Joint)[] Enumerate() => [.. Items.Partitions(6).Select(partition =>
    {
        double joint = 1;
        for (int item = 0; item < 6; item++)
        {
            double[] mates = [.. Enumerable.Range(
                0, item).Where(other => partition[other] == partition[item]).Select(other => Six.Values(other)[0])];
            double precision = 0.25 + mates.Length;
            joint *= (mates.Length > 0 ? mates.Length : Alpha) / (item + Alpha)
                * MathNet.Numerics.Distributions.Normal.PDF(
                    mates.Sum() / precision, Math.Sqrt(1 + (1 / precision)), Six.Values(item)[0]);
        }

        return (partition, joint);
    })];
}
