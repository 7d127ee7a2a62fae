using System.Numerics.Tensors;
using Marginalia.Distributions;
using Marginalia.Inference.Hierarchies;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>EM for a hierarchical HMM.</summary>
internal sealed class HhmmEstimate(ChainTraining trainer, HhmmTables tables) : IEstimate
{
    // Each lane sums its own sequences, so the total does not depend on the threads.
    private const int Lanes = 8;

    public double FreeParameters => tables.Emissions.FreeParameters
        + tables.Households.Sum(household => household.End.Length * (household.End.Length + 1.0) - 1)
        - tables.Households[0].End.Length;

    public static TrainingResult<Hhmm> Train(
        SequenceData data,
        Topology topology,
        HhmmOptions options,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(topology);
        using Workers.Scope threads = Workers.Limit(options.Threads);
        options.Check();
        TrainingOptions.Require(data.StepLabels is null, "The data", "labelled", "an hhmm data without labels");
        Hierarchy hierarchy = topology.Hierarchy;
        var trainer =
            new ChainTraining(data, options, ObservationSpace.Choose(data, options, options.Emission, endWord: null), []);
        trainer.RequireLength(HierarchyChart.MaxLength);
        trainer.RequireRoom(hierarchy.Leaves, Math.Min(Lanes, Workers.Count) * HierarchyChart.Demand(hierarchy, trainer.Longest));
        trainer.Settings["topology"] = topology.ToJson();

        // A chart's scalar loops are about twenty times slower than a chain's products.
        double chartCost = Enumerable.Range(0, data.Count).Select(trainer.Data.WholeLength).Where(length => length > 0)
            .Sum(length => HierarchyChart.Cost(hierarchy, length));
        double cost = 20 * chartCost / trainer.Data.WholeSteps;
        var plan = new EmPlan(
            [hierarchy.Leaves],
            (leaves, restart, random) => new HhmmEstimate(
                trainer, new(
                    hierarchy,
                    FirstHouseholds(hierarchy, random.Fork("chains")),
                    trainer.FirstEmissions(leaves, restart, random))),
            file => new HhmmEstimate(trainer, HhmmTables.Read(file, hierarchy, trainer.Space)),
            trainer.Restarts(hierarchy.Leaves, cost));
        return trainer.Run<Hhmm>(
            Hhmm.KindName, plan, file => file.Properties["topology"] = topology.ToJson(), progress, cancellation);
    }

    public void WriteTables(ModelFile file) => tables.Write(file);

    public Iteration Improve()
    {
        double[] logLikelihoods = new double[trainer.Items.Length];
        var lanes = new (Household[] Counts, Matrix<double> Emissions)[Math.Clamp(logLikelihoods.Length, 1, Lanes)];
        Workers.For(lanes.Length, 0, (_, lane) => lanes[lane] = Expect(lane, lanes.Length, logLikelihoods));
        double logLikelihood = trainer.Total(logLikelihoods);
        (Household[] counts, Matrix<double> emitted) = lanes[0];
        foreach ((Household[] more, Matrix<double> moreEmitted) in lanes[1..])
        {
            moreEmitted.AddTo(emitted);
            foreach ((Household sum, Household part) in counts.Zip(more))
            {
                part.Start.AddTo(sum.Start);
                part.Transition.AddTo(sum.Transition);
                TensorPrimitives.Add<double>(sum.End, part.End, sum.End);
            }
        }

        Processes processes = trainer.Data.Processes;
        processes.Sum(emitted);
        foreach (Household household in counts)
        {
            processes.Sum(household.Start);
            processes.Sum(household.Transition);
            processes.Sum<double>(household.End);
        }

        (Household Next, double LogPrior)[] fits = [.. tables.Households.Zip(counts, Maximise)];
        double logPrior = fits.Sum(fit => fit.LogPrior)
            + (trainer.Prior > 0 ? tables.Emissions.AddPrior(trainer.Data, trainer.Prior, emitted) : 0);
        var next =
            new HhmmTables(tables.Hierarchy, [.. fits.Select(fit => fit.Next)], tables.Emissions.Estimate(emitted, trainer.Data));
        return new Iteration(new HhmmEstimate(trainer, next), logLikelihood, logPrior);
    }

    private static Household[] FirstHouseholds(Hierarchy hierarchy, RandomStream random) =>
        [.. hierarchy.Children.Select((children, parent) => new Household(
            Counts.Noisy(1, children.Length, (_, _) => 1, 0.5, random.Fork(parent).Fork("start")),
            Counts.Noisy(children.Length, children.Length, (_, _) => 1, 0.5, random.Fork(parent)),
            [.. children.Select(child => parent == 0 ? 0 : 0.05 + (0.2 * random.Fork(parent).Fork(child).NextDouble()))]))];

    private (Household[] Counts, Matrix<double> Emissions) Expect(int lane, int lanes, double[] logLikelihoods)
    {
        Household[] counts = [.. tables.Hierarchy.Children.Select(children => new Household(
            Matrix.Zeros<double>(1, children.Length),
            Matrix.Zeros<double>(children.Length, children.Length),
            new double[children.Length]))];
        Matrix<double> emitted = tables.Emissions.NewStatistics();
        var chart = new HierarchyChart(tables.Hierarchy, tables.Households);
        for (int place = lane; place < logLikelihoods.Length; place += lanes)
        {
            Steps steps = HhmmTables.StepsOf(trainer.Data, trainer.Items[place]);
            logLikelihoods[place] = tables.Inside(chart, steps);
            if (double.IsFinite(logLikelihoods[place]))
            {
                tables.Emissions.AddStatistics(steps, chart.Outside(counts), emitted);
            }
        }

        return (counts, emitted);
    }

    // After each child, ending and going on are a distribution of their own.
    private (Household Next, double LogPrior) Maximise(Household old, Household counts)
    {
        int children = old.End.Length;
        Matrix<double> choices = Matrix.Of(children, 2, (child, ends) => ends == 1 ? old.End[child] : 1 - old.End[child]);
        Matrix<double> chosen = Matrix.Of(
            children, 2, (child, ends) => ends == 1 ? counts.End[child] : TensorPrimitives.Sum<double>(counts.Transition[child]));
        double logPrior = Counts.AddPrior(old.Start, trainer.Prior, counts.Start)
            + Counts.AddPrior(old.Transition, trainer.Prior, counts.Transition)
            + Counts.AddPrior(choices, trainer.Prior, chosen);
        double[] end = [.. Counts.Normalised(choices, chosen).ToRows().Select(row => Math.Min(row[1], 1 - Emissions.LeastCount))];
        Matrix<double> start = Counts.Normalised(old.Start, counts.Start);
        return (new(start, Counts.Normalised(old.Transition, counts.Transition), end), logPrior);
    }
}
