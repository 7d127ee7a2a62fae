using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>
/// Collapsed variational inference for latent annotations (Wang's thesis, §4.5.3). Each tree in turn gives up its expected
/// counts, has a fixed-tree pass under the smoothed ratios of all the others' counts, and takes new ones. So each tree keeps
/// a tensor for each of its rules. Those are floats, to halve the memory, and the totals are sums of exactly those floats.
/// </summary>
internal sealed class CollapsedLatentLearner : ILearner
{
    private const double Tolerance = 1e-8;
    private readonly LatentTask task;
    private readonly TensorLayout layout;
    private readonly double prior;
    private readonly int tokens;
    private readonly RandomStream random;
    private readonly int[][] rulesOfTree;
    private readonly int[] offsets;
    private readonly double[] counts;
    private readonly double[] fresh;
    private readonly double[][] totals;
    private readonly double[] priorTotals;
    private readonly TensorRefinement grammar;
    private readonly TensorPass pass;
    private Matrix<float> own;
    private (double Objective, double Gain) last = (-1e300, 1e300);

    public CollapsedLatentLearner(LatentTask task, double prior, int tokens, RandomStream random)
    {
        (this.task, layout, this.prior, this.tokens, this.random) = (task, task.Layout, prior, tokens, random);
        rulesOfTree =
        [
            .. Enumerable.Range(0, Items)
                .Select(item => task.ForestOf(item).Edges.Select(edge => edge.Rule).Distinct().ToArray()),
        ];
        long[] sizes = Array.ConvertAll(
            rulesOfTree, rules => rules.Sum(rule => (long)layout.Block(rule).GetOffsetAndLength(layout.Size).Length));
        MemoryLimit.Require(
            MemoryDemand.Floats(1, sizes.Sum(), 2), "Keeping each tree's counts", "Use fewer --states, or another --method.");
        offsets = SequenceData.OffsetsOf(sizes.Select(size => (int)size));
        (counts, fresh) = (new double[layout.Size], new double[layout.Size]);
        totals = Array.ConvertAll(layout.States, states => new double[states]);
        priorTotals = Array.ConvertAll(layout.Coarse.ByParent, rules => prior * rules.Sum(layout.Width));
        grammar = new TensorRefinement(layout, new double[layout.Size]);
        pass = grammar.NewPass();
    }

    public int Items => task.Items;

    public int FewestStepsBetweenChecks => 1;

    public bool HasConverged => Math.Abs(last.Gain) < Tolerance;

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        Recount();
        double logLikelihood = 0;
        for (int item = 0; item < Items; item++)
        {
            Add(item, -1);
            Weigh(item);
            logLikelihood += Infer(item);
            Add(item, 1);
        }

        last = (logLikelihood / tokens, (logLikelihood / tokens) - last.Objective);
        return (logLikelihood, tokens);
    }

    public void WriteTables(ModelFile file)
    {
        Recount();
        new LatentEstimate(task, counts, []).WriteTables(file);
    }

    public void SaveState(ModelFile state)
    {
        state.Add("progress", [last.Objective, last.Gain]);
        if (!own.IsEmpty)
        {
            state.Tables.Add("own", StoredTable.Of(own, isVector: true));
        }
    }

    public void RestoreState(ModelFile state)
    {
        own = state.Table<float>("own", 1, offsets[^1], "each tree's counts");
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective and its gain");
        last = (progress[0, 0], progress[0, 1]);
    }

    /// <summary>Sums the trees' counts afresh. The first time, they come from the task's start.</summary>
    private void Recount()
    {
        if (own.IsEmpty)
        {
            own = Matrix.Zeros<float>(1, offsets[^1]);
            task.Start(random).Means.CopyTo(grammar.Weights, 0);
            for (int item = 0; item < Items; item++)
            {
                Infer(item);
            }
        }

        Array.Clear(counts);
        Array.ForEach(totals, row => Array.Clear(row));
        for (int item = 0; item < Items; item++)
        {
            Add(item, 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Infer(int item)
    {
        pass.Inside(task.ForestOf(item));
        pass.Outside(fresh);
        Span<float> kept = own[0][offsets[item]..];
        foreach (int rule in rulesOfTree[item])
        {
            Span<double> block = fresh.AsSpan(layout.Block(rule));
            TensorPrimitives.ConvertTruncating<double, float>(block, kept);
            block.Clear();
            kept = kept[block.Length..];
        }

        return pass.LogTotal;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(int item, double sign)
    {
        ReadOnlySpan<float> kept = own[0][offsets[item]..];
        foreach (int rule in rulesOfTree[item])
        {
            double[] sums = totals[layout.Coarse.Rules[rule].Parent];
            for (int state = 0; state < sums.Length; state++)
            {
                Span<double> row = layout.Row(counts, rule, state);
                double sum = 0;
                for (int pair = 0; pair < row.Length; pair++)
                {
                    row[pair] += sign * kept[pair];
                    sum += kept[pair];
                }

                sums[state] += sign * sum;
                kept = kept[row.Length..];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Weigh(int item)
    {
        foreach (int rule in rulesOfTree[item])
        {
            int parent = layout.Coarse.Rules[rule].Parent;
            for (int state = 0; state < totals[parent].Length; state++)
            {
                double scale = 1 / (Math.Max(0, totals[parent][state]) + priorTotals[parent]);
                ReadOnlySpan<double> row = layout.Row(counts, rule, state);
                Span<double> weights = layout.Row(grammar.Weights, rule, state);
                for (int pair = 0; pair < row.Length; pair++)
                {
                    weights[pair] = (double.MaxNative(0, row[pair]) + prior) * scale;
                }
            }
        }
    }
}
