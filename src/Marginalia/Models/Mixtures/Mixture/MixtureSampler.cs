using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// A Gibbs sampler, in which a step is one sweep. The likeliest partition so far labels items, and predictions average
/// the latest thinned samples from the second half of the run.
/// </summary>
internal abstract class MixtureSampler(MixtureComponents model, TrainingItems data) : ILearner
{
    public const int MostSamples = 25;
    private const int SweepsBetweenSamples = 4;
    private const double MostNumbersInSamples = 1e7;

    private readonly List<(long Sweep, Summary Partition)> samples = [];
    private (Summary Partition, double LogJoint)? best;

    public int Items => data.Items.Length;

    // A check costs more than a sweep, as it scores every sample.
    public int FewestStepsBetweenChecks => 5 * SweepsBetweenSamples;

    protected MixtureComponents Model => model;

    protected TrainingItems Data => data;

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        Summary partition = Sweep(data.Random.Fork("sweep").Fork(clock.Step));
        double logJoint = model.Objective(partition);
        best = best?.LogJoint >= logJoint ? best : (partition, logJoint);
        if (clock.Step % SweepsBetweenSamples == 0)
        {
            double room = Math.Clamp(MostNumbersInSamples / partition.Components / model.Family.Features, 1, MostSamples);
            samples.Add((clock.Step, partition));
            samples.RemoveAll(
                sample => 2 * sample.Sweep < clock.Step || clock.Step - sample.Sweep >= SweepsBetweenSamples * room);
        }

        return (logJoint, data.WholeTokens);
    }

    public void WriteTables(ModelFile file)
    {
        Summary shown = best?.Partition ?? new Summary(1, model.Family.Features);
        model.WriteTables(shown, samples.Count > 0 ? [.. samples.Select(sample => sample.Partition)] : [shown], file);
    }

    public void SaveState(ModelFile state)
    {
        if (best is var (partition, logJoint))
        {
            SaveChain(state);
            partition.Write(state, "best");
            state.Add("progress", [logJoint, .. samples.Select(sample => (double)sample.Sweep)]);
            samples.ForEach(sample => sample.Partition.Write(state, Invariant($"sweep{sample.Sweep}")));
        }
    }

    public void RestoreState(ModelFile state)
    {
        RestoreChain(state);
        double[] progress = state.Table<double>("progress", 1, null, "the best log joint, and the samples' sweeps")[0].ToArray();
        best = (Summary.Read(state, "best", model.Family.Features), progress[0]);
        samples.AddRange(progress.Skip(1).Select(sweep =>
            ((long)sweep, Summary.Read(state, Invariant($"sweep{(long)sweep}"), model.Family.Features))));
    }

    /// <summary>Resamples every item's cluster. The result does not change afterwards.</summary>
    public abstract Summary Sweep(RandomStream random);

    protected abstract void SaveChain(ModelFile state);

    protected abstract void RestoreChain(ModelFile state);
}

/// <summary>Draws each item's cluster given all the others' (Blei and Jordan 2006, §4.1).</summary>
internal sealed class CollapsedSampler(MixtureComponents model, TrainingItems data, int most) : MixtureSampler(model, data)
{
    private readonly FeatureBatch items = new(model.Family, data.Source.Load(data.Items), new Arena<double>());
    private Summary partition = new(0, model.Family.Features);

    /// <summary>Each item's cluster, or none before the first sweep, which seats them one by one.</summary>
    public int[] Clusters { get; private set; } = [];

    public override Summary Sweep(RandomStream random)
    {
        var seating = new ClusterSeats(Model.Family, partition);
        int[] clusters = new int[Items];
        for (int item = 0; item < Items; item++)
        {
            if (Clusters.Length > 0)
            {
                seating.Move(items, item, Clusters[item], -1);
            }

            clusters[item] = seating.Draw(items, item, Model.Weights, most, random.Fork(item)).Cluster;
            seating.Move(items, item, clusters[item], 1);
        }

        Summary all = seating.Summarise(items, clusters);
        int[] used = [.. all.BySize.Where(cluster => all.Counts[cluster] > 0)];
        Clusters = Array.ConvertAll(clusters, cluster => Array.IndexOf(used, cluster));
        return partition = all.Select(used);
    }

    protected override void SaveChain(ModelFile state)
    {
        partition.Write(state, "partition");
        state.Add("clusters", Array.ConvertAll(Clusters, cluster => (double)cluster));
        items.SaveDrawn(state);
    }

    protected override void RestoreChain(ModelFile state)
    {
        partition = Summary.Read(state, "partition", Model.Family.Features);
        double[] clusters = state.Within("clusters", 1, Items, "one entry an item", 0, partition.Components - 1)[0].ToArray();
        Clusters = Array.ConvertAll(clusters, cluster => (int)cluster);
        items.RestoreDrawn(state);
    }
}

/// <summary>Draws the weights and parameters, and then all clusters at once (Blei and Jordan 2006, §4.2).</summary>
internal sealed class BlockedGibbsSampler(MixtureComponents model, TrainingItems data, int components) : MixtureSampler(
    model, data)
{
    private readonly Arena<double> memory = new();
    private Summary? partition;

    public override Summary Sweep(RandomStream random)
    {
        Summary before = partition ?? Data.Start(Model, components, Data.Random.Fork("start"));
        Random Generator(int cluster) => new((int)random.Fork("parameters").Fork(cluster).NextBits());
        memory.Reset();
        Matrix<double> table = memory.Take(before.Components, Model.Family.Features);
        Workers.ForRows(table.Rows, 64L * table.Columns, table, (weights, cluster) =>
            Model.Family.Fit(before.Table[cluster].ToArray()).WeighDraw(Generator(cluster), weights[cluster]));
        ClusterStep step = Model.StepOf(table, ((ConjugateWeights)Model.Weights).DrawLogs(before.Counts, Generator(-1)), memory);
        partition = before.Empty();
        foreach (ItemBatch items in Data.All)
        {
            memory.Inner.Reset();
            new ClusterAssignment(step, items, memory.Inner).Share().Draw(random.Fork((long)partition.Items)).AddTo(partition);
        }

        return partition;
    }

    protected override void SaveChain(ModelFile state) => partition!.Write(state, "partition");

    protected override void RestoreChain(ModelFile state) => partition = Summary.Read(state, "partition", Model.Family.Features);
}
