using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Models;
using Marginalia.Models.Common;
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

    internal ClusterTables Clusters => tables;

    /// <inheritdoc/>
    public override IReadOnlyList<double> Weights => tables.Weights.AsReadOnly();

    internal override IEnumerable<Fact> Facts =>
    [
        .. base.Facts,
        Fact.Of("emission", ChoiceNames.Of(Emission)),
        .. FamilyChoice.Outline(tables.Families, Columns, File),
        Fact.Of("components", ComponentsInUse, "in use"),
    ];

    internal override ItemSpace Space => tables.Space;

    internal override IEnumerable<(string Name, int Value)> Sizes => [("clusters", Components)];

    /// <summary>clusters × columns, for a model of numbers.</summary>
    internal double[][] Means => [.. Weights.Select((_, cluster) => tables.Emissions!.Mean(cluster, BlankRow(), 0)!)];

    private protected override Matrix<double> WordChances => tables.Words;

    internal override object Spell(int column, double value) => tables.Emissions!.Spell(column, value);

    private protected override ReadOptions Complete(ReadOptions options) =>
        FamilyChoice.WithWords(base.Complete(options), tables.Families, Columns);

    private protected override (double LogLikelihood, double Tokens)[] ScoreItems(ItemBatch items, Arena<double> memory) =>
    [
        .. tables.LogLikelihoods(items, memory)
            .Select((log, item) => (log, items.HasBags ? TensorPrimitives.Sum(items.Counts(item)) : 1)),
    ];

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
        Observations row = BlankRow();
        tables.Emissions!.Draw(component, row, 0, random);
        return row.Values[0].ToArray();
    }

    private protected override string? Refuse(int column, double value) => tables.Emissions?.Refuse(column, value);

    private Observations BlankRow() => new([0, 1]) { Values = ItemBatch.NewRows(1, Space.Width) };
}
