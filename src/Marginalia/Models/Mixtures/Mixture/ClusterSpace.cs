using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Learning.Search;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>Mixtures of a sample of the rows, as a <see cref="ComponentSearch"/> sees them.</summary>
internal sealed class ClusterSpace : ISearchSpace
{
    private const int RowsAtOnce = 1024;

    private readonly MixtureComponents model;
    private readonly ItemBatch rows;
    private readonly BatchEstimate.Run run;

    public ClusterSpace(MixtureComponents model, TrainingItems data, int count)
    {
        (this.model, this.rows) = (model, data.Sample(data.Random.Fork("searched"), count));
        run = new(model, data) { Sample = NumberRows.Of(rows.Values) };
        var columns = new Observations([0, rows.Count]) { Values = rows.Values };
        Points = model.Family.Locate is { } locate
            ? Matrix.OfRows([.. rows.Values.ToRows().Select(locate)])
            : columns.Standardise(rows.Values);
    }

    public Matrix<double> Points { get; }

    public bool IsOrdered => false;

    public Func<ModelFile, IEstimate> Read => run.Read;

    /// <summary>An estimate's statistics, scaled to stand for so many rows.</summary>
    public static Summary Scaled(IEstimate estimate, int rows) =>
        SummaryOf(estimate).Scaled(rows / SummaryOf(estimate).Counts.Sum());

    public IEstimate Start(int size, int restart, RandomStream random)
    {
        ItemBatch few = rows.Select(Cuts.Thin([.. Enumerable.Range(0, rows.Count)], Math.Max(2000, 100 * size), 1));
        return new BatchEstimate(run, model.Start(few, size, random).Scaled((double)rows.Count / few.Count));
    }

    public IEstimate Adopt(IEstimate estimate) => new BatchEstimate(run, Scaled(estimate, rows.Count));

    public double[] Counts(IEstimate estimate) => SummaryOf(estimate).Counts;

    public Membership Assign(IEstimate estimate)
    {
        Summary summary = SummaryOf(estimate);
        var memory = new Arena<double>();
        var step = (ClusterStep)model.Fit(summary, memory);
        var membership =
            new Membership(ItemBatch.NewRows(rows.Count, summary.Components), ItemBatch.NewRows(rows.Count, summary.Components));
        foreach ((int first, ItemBatch piece) in Pieces(rows))
        {
            memory.Inner.Reset();
            var assignment = new ClusterAssignment(step, piece, memory.Inner);
            assignment.Scores.CopyTo(membership.LogDensities.SliceRows(first, piece.Count));
            assignment.Share().Shares.CopyTo(membership.Shares.SliceRows(first, piece.Count));
        }

        return membership;
    }

    public Func<Matrix<double>, Matrix<double>> Halves(IEstimate estimate, int component, int[] items)
    {
        var memory = new Arena<double>();
        ClusterStep parent = model.StepOf(SummaryOf(estimate).Select([component, component]), [0, 0], memory);
        var assignment = new ClusterAssignment(parent, rows.Select(items), memory);
        Matrix<double> logs = ItemBatch.NewRows(items.Length, 2);
        return weights =>
        {
            var halves = new Summary(2, model.Family.Features);
            weights.CopyTo(assignment.Shares);
            assignment.AddTo(halves);
            memory.Inner.Reset();
            assignment.Features.Score(model.StepOf(halves, [0, 0], memory.Inner).Weights, logs);
            return logs;
        };
    }

    public IEstimate Regroup(IEstimate estimate, Regrouping regrouping)
    {
        // Statistics add up, so only the parts of a division need the rows again.
        Summary old = SummaryOf(estimate);
        var summary = new Summary(regrouping.Components, model.Family.Features) { Items = rows.Count };
        foreach (int from in Enumerable.Range(0, old.Components).Except(regrouping.Divided.Select(cut => cut.Division.Component)))
        {
            summary.Absorb(regrouping.Map[from].IndexOf(1.0), old, from);
        }

        foreach ((Division division, int[] parts) in regrouping.Divided)
        {
            Summary fitted = Summarise(old, division);
            foreach ((int part, int component) in parts.Index())
            {
                summary.Absorb(component, fitted, part);
            }
        }

        return new BatchEstimate(run, summary);
    }

    private static Summary SummaryOf(IEstimate estimate) => ((BatchEstimate)estimate).Summary;

    private static IEnumerable<(int First, ItemBatch Rows)> Pieces(ItemBatch all)
    {
        for (int first = 0; first < all.Count; first += RowsAtOnce)
        {
            yield return (first, new ItemBatch(all.Values.SliceRows(first, Math.Min(RowsAtOnce, all.Count - first))));
        }
    }

    private Summary Summarise(Summary old, Division division)
    {
        int parts = division.Weights.Columns;
        var memory = new Arena<double>();
        var fitted = new Summary(parts, model.Family.Features);
        ClusterStep parent = model.StepOf(old.Select(Enumerable.Repeat(division.Component, parts)), new double[parts], memory);
        foreach ((int first, ItemBatch piece) in Pieces(rows.Select(division.Items)))
        {
            memory.Inner.Reset();
            var assignment = new ClusterAssignment(parent, piece, memory.Inner);
            division.Weights.SliceRows(first, piece.Count).CopyTo(assignment.Shares);
            assignment.AddTo(fitted);
        }

        return fitted;
    }
}
