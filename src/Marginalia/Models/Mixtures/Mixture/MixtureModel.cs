using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Models.Components;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia;

/// <summary>A model in which each row or document belongs to one cluster.</summary>
public abstract class MixtureModel : ComponentModel
{
    private readonly ClusterTables tables;

    private protected MixtureModel(ModelFile file)
        : base(file) => tables = new ClusterTables(file);

    /// <summary>The family of each cluster.</summary>
    public ClusterFamily Emission => tables.Kind;

    /// <inheritdoc/>
    public override IReadOnlyList<double> Weights => tables.Weights.AsReadOnly();

    internal override ItemSpace Space => tables.Space;

    internal override IEnumerable<(string Name, int Value)> Sizes => [("clusters", Components)];

    private protected override Matrix<double> WordChances => tables.Words;

    private protected override (double LogLikelihood, double Tokens)[] ScoreItems(ItemBatch items, Arena<double> memory) =>
        [.. tables.LogLikelihoods(
            items, memory).Select((log, item) => (log, items.HasBags ? TensorPrimitives.Sum(items.Counts(item)) : 1))];

    private protected override double[][] Shares(ItemBatch items, Arena<double> memory)
    {
        // An item that no cluster allows says nothing about them.
        double[][] shares = tables.LogJoint(items, memory).ToRows();
        return Array.ConvertAll(shares, row => double.IsFinite(LogSpace.Normalise(row)) ? row : [.. tables.Weights]);
    }

    private protected override double[] DrawMix(Random random)
    {
        double[] mix = new double[Components];
        mix[new RandomStream(random.NextInt64()).NextIndex<double>(tables.Weights)] = 1;
        return mix;
    }

    private protected override double[] DrawRow(int component, Random random)
    {
        var row = new Observations([0, 1]) { Values = ItemBatch.NewRows(1, Space.Width) };
        tables.Emissions!.Draw(component, row, 0, random);
        return row.Values[0].ToArray();
    }

    private protected override string? Refuse(double value) => tables.Emissions?.Refuse(value);
}

/// <summary>A mixture with a fixed number of clusters.</summary>
public sealed class Mixture : MixtureModel
{
    internal const string KindName = "mixture";

    internal Mixture(ModelFile file)
        : base(file)
    {
    }

    /// <summary>Fits a mixture, by default with EM and the number of clusters that has the best BIC.</summary>
    /// <param name="data">Rows or documents.</param>
    /// <param name="options">The sizes, method and budget.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellationToken">Ends training early, with a usable model.</param>
    /// <exception cref="InputException">The data or an option cannot be used.</exception>
    public static TrainingResult<Mixture> Train(
        Dataset data,
        MixtureOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MixtureTraining.Train<Mixture>(KindName, data, options ?? new(), progress, cancellationToken);
}

/// <summary>A Dirichlet process mixture, which finds its own number of clusters.</summary>
public sealed class DpMixture : MixtureModel
{
    internal const string KindName = "dp-mixture";

    internal DpMixture(ModelFile file)
        : base(file)
    {
    }

    /// <summary>Fits the mixture, by default from one cluster, with birth, merge and delete moves (Hughes 2016).</summary>
    /// <inheritdoc cref="Mixture.Train"/>
    public static TrainingResult<DpMixture> Train(
        Dataset data,
        DpMixtureOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        MixtureTraining.Train<DpMixture>(KindName, data, options ?? new(), progress, cancellationToken);
}
