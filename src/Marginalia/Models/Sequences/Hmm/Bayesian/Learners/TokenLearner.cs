using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Collapsed variational inference in which all steps are independent (Wang 2016, §3.4), the mean-field form of the
/// collapsed Gibbs sampler. The objective is the sum of each observation's log-likelihood given all other steps.
/// </summary>
internal sealed class TokenLearner(ChainComponents model, Func<StateCounts> first, double tolerance, RandomStream random)
    : SweepLearner(model, first, tolerance, random)
{
    private readonly Kernels<double> kernels = Kernels<double>.Best;
    private Tally? tally;

    /// <summary>steps × states.</summary>
    public Matrix<double> Posteriors { get; private set; }

    /// <summary>
    /// Writes the weight of each state at a step from the moves into and out of it (eqs. 3.33, 3.37 and 3.39).
    /// </summary>
    /// <param name="moves">The counts without those two moves.</param>
    /// <param name="prior">The prior.</param>
    /// <param name="sequence">The posteriors of the step's sequence.</param>
    /// <param name="step">The step's place in it.</param>
    /// <param name="weights">The result.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void WeighMoves(Matrix<double> moves, MovePrior prior, Matrix<double> sequence, int step, Span<double> weights)
    {
        int states = weights.Length;
        ReadOnlySpan<double> before = step > 0 ? sequence[step - 1] : [];
        ReadOnlySpan<double> after = step + 1 < sequence.Rows ? sequence[step + 1] : [];
        ReadOnlySpan<double> earlier = step > 1 ? sequence[step - 2] : [];
        ReadOnlySpan<double> later = step + 2 < sequence.Rows ? sequence[step + 2] : [];
        if (before.IsEmpty)
        {
            TensorPrimitives.Add(moves[states], prior.Pseudo[states], weights);
        }
        else
        {
            weights.Clear();
            Kernels<double>.Best.AddWeightedRows(before, [], moves, weights);
            Kernels<double>.Best.AddWeightedRows(before, [], prior.Pseudo, weights);
        }

        // A neighbour's other move depends on the neighbour's state, so it is counted given that state.
        double stayedBefore = earlier.IsEmpty ? 0 : TensorPrimitives.Dot<double>(earlier, before);
        double staysAfter = later.IsEmpty ? 0 : TensorPrimitives.Dot<double>(after, later);
        for (int state = 0; state < states; state++)
        {
            double weight = weights[state] + (earlier.IsEmpty ? 0 : before[state] * (earlier[state] - stayedBefore));
            if (!after.IsEmpty)
            {
                double same = before.IsEmpty ? 0 : before[state];
                (double onward, double departures) = Rows.SmoothedDotAndSum(moves[state], prior.Pseudo[state], after);
                onward += after[state] * (same + (later.IsEmpty ? 0 : later[state] - staysAfter));
                weight *= double.MaxNative(0, onward) / (double.MaxNative(0, departures) + prior.Totals[state] + same);
            }

            weights[state] = double.MaxNative(weight, 1e-100);
        }
    }

    protected override StateCounts Begin(StateCounts rough, RandomStream random)
    {
        Observations data = Model.Data;
        int[] items = data.ItemsWithin(null);
        Posteriors = Matrix.Zeros<double>(data.Steps, rough.States);
        var collector = new PosteriorCollector((step, posterior) => posterior.CopyTo(Posteriors[step]));
        StateCounts counts =
            Model.Infer(Model.Weigh(rough, new Arena<double>(), Weighing.Predictive), items, () => collector).Counts.Copy();
        Matrix<double> pairs = counts.Moves.SliceRows(0, rough.States);
        pairs.Clear();
        foreach (int item in items)
        {
            (int start, int moves) = (data.Offsets[item], data.Length(item) - 1);
            MatrixProduct.Multiply<double>(
                Posteriors.SliceRows(start, moves).Transposed, Posteriors.SliceRows(start + 1, moves), pairs, accumulate: true);
        }

        return counts;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override double Sweep(StateCounts counts, long sweep, RandomStream random)
    {
        Observations data = Model.Data;
        tally ??= Model.Emissions.Track(data, counts.Emissions);
        MovePrior prior = Model.Transitions.Prior(counts.Moves);
        double[] densities = new double[counts.States];
        double total = 0;
        for (int item = 0; item < data.Count; item++)
        {
            Matrix<double> sequence = Posteriors.SliceRows(data.Offsets[item], data.Length(item));
            for (int place = 0, step = data.Offsets[item]; place < sequence.Rows; place++, step++)
            {
                Span<double> own = sequence[place];
                tally.Add(step, own, -1);
                AddMoves(counts.Moves, sequence, place, -1);
                WeighMoves(counts.Moves, prior, sequence, place, own);
                double unobserved = TensorPrimitives.Sum<double>(own);
                total += tally.Predict(step, densities);
                Labels.Restrict(densities, data.Labels?[step]);
                double observed = kernels.Observe(own, densities, own);
                kernels.Scale(own, 1 / observed);
                total += Math.Log(observed / unobserved);
                AddMoves(counts.Moves, sequence, place, 1);
                tally.Add(step, own, 1);
            }
        }

        return total;
    }

    protected override void SaveAssignments(ModelFile state) => state.Add("posteriors", Posteriors);

    protected override void RestoreAssignments(ModelFile state, StateCounts counts) =>
        Posteriors = state.Table<double>("posteriors", Model.Data.Steps, counts.States, "steps × states");

    /// <summary>Adds the moves into and out of a step, each the product of two posteriors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddMoves(Matrix<double> moves, Matrix<double> sequence, int step, double sign)
    {
        int states = moves.Columns;
        ReadOnlySpan<double> own = sequence[step];
        if (step == 0)
        {
            TensorPrimitives.MultiplyAdd(own, sign, moves[states], moves[states]);
        }

        // Row j gains before[j] · own + own[j] · after.
        bool isLast = step + 1 == sequence.Rows;
        ReadOnlySpan<double> before = sequence[Math.Max(0, step - 1)];
        ReadOnlySpan<double> after = isLast ? own : sequence[step + 1];
        for (int from = 0; from < states; from++)
        {
            Rows.AddTwo(own, step > 0 ? sign * before[from] : 0, after, isLast ? 0 : sign * own[from], moves[from]);
        }
    }
}
