using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Mixtures;

/// <summary>
/// Variational inference with the weights integrated out (Kurihara, Welling and Teh 2007). Items are updated one by one,
/// each against the means and variances of the others' counts.
/// </summary>
internal sealed class CollapsedEstimate(BatchEstimate.Run run, Summary summary, Matrix<double> shares) : IEstimate
{
    public double FreeParameters => 0;

    private MixtureComponents Model => (MixtureComponents)run.Model;

    private ConjugateWeights Weights => (ConjugateWeights)Model.Weights;

    public static EmPlan Plan(BatchEstimate.Run run, int[] sizes, int restarts, double tolerance) => new(
        sizes,
        (size, _, random) => Start(run, run.Data.Start(run.Model, size, random)),
        file => Read(run, file),
        restarts,
        tolerance);

    /// <summary>The counts of each cluster, and of it with all later ones.</summary>
    public static (SoftCount[] Own, SoftCount[] Onward) Count(Matrix<double> shares)
    {
        (var own, var onward) = (new SoftCount[shares.Columns], new SoftCount[shares.Columns]);
        for (int item = 0; item < shares.Rows; item++)
        {
            Shift(shares[item], 1, own, onward);
        }

        return (own, onward);
    }

    public Iteration Improve()
    {
        Matrix<double> next = Matrix.Copy<double>(shares);
        (SoftCount[] own, SoftCount[] onward) = Count(next);
        double entropy = 0;
        Summary seen = Pass(run, summary, (assignment, first) =>
        {
            for (int place = 0; place < assignment.Shares.Rows; place++)
            {
                entropy += Update(assignment.Scores[place], next[first + place], own, onward);
                next[first + place].CopyTo(assignment.Shares[place]);
            }
        });
        if (run.Reorders)
        {
            (int[] order, Matrix<double> unordered) = (seen.BySize, next);
            (seen, next) =
                (seen.Select(order), Matrix.Of(next.Rows, next.Columns, (item, place) => unordered[item, order[place]]));
        }

        (own, onward) = Count(next);
        double bound = Model.Evidences(seen).Sum() + Weights.CollapsedBound(own, onward) + entropy + seen.Local;
        return new Iteration(new CollapsedEstimate(run, seen, next), bound);
    }

    public void WriteTables(ModelFile file) => Model.WriteTables(summary, file);

    public void SaveState(ModelFile state)
    {
        summary.Write(state, "summary");
        state.Add("shares", shares);
    }

    private static CollapsedEstimate Start(BatchEstimate.Run run, Summary first)
    {
        Matrix<double> shares = Matrix.Uninitialized<double>(run.Data.Items.Length, first.Components);
        Summary seen = Pass(run, first, (assignment, item) =>
            assignment.Share().Shares.CopyTo(shares.SliceRows(item, assignment.Shares.Rows)));
        return new(run, seen, shares);
    }

    private static CollapsedEstimate Read(BatchEstimate.Run run, ModelFile file)
    {
        var summary = Summary.Read(file, "summary", run.Model.Family.Features);
        return new(
            run, summary, file.Distributions<double>("shares", run.Data.Items.Length, summary.Components, "items × components"));
    }

    /// <summary>Scores every batch, has it shared out, given the number of its first item, and sums the results.</summary>
    private static Summary Pass(BatchEstimate.Run run, Summary summary, Action<ClusterAssignment, int> share)
    {
        run.Memory.Reset();
        var step = (ClusterStep)run.Model.Fit(summary, run.Memory);
        Summary seen = summary.Empty();
        foreach (ItemBatch items in run.Data.All)
        {
            run.Memory.Inner.Reset();
            var assignment = new ClusterAssignment(step, items, run.Memory.Inner);
            share(assignment, (int)seen.Items);
            assignment.AddTo(seen);
        }

        return seen;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Shift(ReadOnlySpan<double> chances, int sign, Span<SoftCount> own, Span<SoftCount> onward)
    {
        double later = 0;
        for (int cluster = chances.Length - 1; cluster >= 0; cluster--)
        {
            later = Math.Min(1, later + chances[cluster]);
            own[cluster] = own[cluster].With(chances[cluster], sign);
            onward[cluster] = onward[cluster].With(later, sign);
        }
    }

    /// <summary>Replaces one item's chances, and returns their entropy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Update(Span<double> scores, Span<double> chances, SoftCount[] own, SoftCount[] onward)
    {
        Shift(chances, -1, own, onward);
        Weights.CollapsedLogs(own, onward, chances);
        TensorPrimitives.Add(scores, chances, scores);
        scores.CopyTo(chances);
        double log = LogSpace.Normalise(chances);
        Shift(chances, 1, own, onward);
        return log - TensorPrimitives.Dot<double>(chances, scores);
    }
}
