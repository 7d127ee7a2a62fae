using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Charts;

/// <summary>
/// The chart in rank space (Yang, Liu and Tu 2022, §4.2). A child's vector is over its parent's rank, as left child
/// and then as right, for words and phrases alike:
/// <code>
/// inside[i,j] = Σ_k left[i,k] ⊙ right[k,j]      (left | right)[i,j] = inside[i,j] · lift
/// </code>
/// In the outside pass each cell gathers from its parents, so no two threads write one row.
/// </summary>
internal sealed class RankChart : InsideOutside
{
    protected override int ChildSize => 2 * InsideSize;

    private Matrix<float> Lefts => Children.SliceColumns(0, InsideSize);

    private Matrix<float> Rights => Children.SliceColumns(InsideSize, InsideSize);

    /// <summary>The memory that both passes over so many spans take.</summary>
    public static MemoryDemand Demand(double spans, double rank, double middle) =>
        MemoryDemand.Floats(spans, (2 * rank) + 3, 3) + MemoryDemand.Floats(spans, middle, 2);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Join(ReadOnlySpan<ProductTerm<float>> splits, Matrix<float> sums, int row) =>
        Kernels<float>.Best.SumProducts(splits, Lefts, Rights, sums[row]);

    protected override void CollectGradients(int width) => Workers.ForRows(
        Layout.Count(width), (long)(Batch.Longest - width + 1) * InsideSize, (chart: this, width), static (job, index) =>
            job.chart.GatherFromParents(job.width, index));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void GatherFromParents(int width, int index)
    {
        int cell = Layout.First(width) + index;
        (int sentence, int start) = Layout.Locate(cell, width);
        int after = Batch.Length(sentence) - start - width;
        Span<ProductTerm<float>> terms = stackalloc ProductTerm<float>[Math.Max(start, after)];
        Span<float> gradient = ChildGradients[cell];
        for (int extra = 1; extra <= after; extra++)
        {
            int sibling = Layout.Cell(sentence, start + width, extra);
            terms[extra - 1] = ParentTerm(Layout.Cell(sentence, start, width + extra), sibling, cell);
        }

        Kernels<float>.Best.SumProducts(terms[..after], InsideGradients, Rights, gradient[..InsideSize]);
        for (int extra = 1; extra <= start; extra++)
        {
            int sibling = Layout.Cell(sentence, start - extra, extra);
            terms[extra - 1] = ParentTerm(Layout.Cell(sentence, start - extra, width + extra), sibling, cell);
        }

        Kernels<float>.Best.SumProducts(terms[..start], InsideGradients, Lefts, gradient[InsideSize..]);
    }
}
