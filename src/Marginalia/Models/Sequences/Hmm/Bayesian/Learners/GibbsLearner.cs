using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The collapsed Gibbs sampler (Wang 2016, eq. 3.25), which draws one step's state at a time. The objective is
/// log p(observations, states), and the model is the posterior mean given the latest states.
/// </summary>
/// <param name="model">The priors and the data.</param>
/// <param name="first">Gives the counts from which the first states are drawn.</param>
/// <param name="annealing">The sweeps over which the temperature falls from 2 to 0.08, or null to keep it at one.</param>
/// <param name="random">The run's random numbers.</param>
internal sealed class GibbsLearner(ChainComponents model, Func<StateCounts> first, int? annealing, RandomStream random)
    : SweepLearner(model, first, tolerance: 0, random)
{
    private const double Hottest = 2;
    private const double Coldest = 0.08;

    private Tally? tally;

    public override int FewestStepsBetweenChecks => 20;

    /// <summary>The state at each step.</summary>
    public int[] Path { get; private set; } = [];

    protected override StateCounts Begin(StateCounts rough, RandomStream random)
    {
        Observations data = Model.Data;
        Path = Draws.Paths(Model.Weigh(rough, new Arena<double>(), Weighing.Predictive), data, random);
        StateCounts counts = StateCounts.Zeros(rough.States, rough.Features);
        tally = Model.Emissions.Track(data, counts.Emissions);
        for (int step = 0; step < Path.Length; step++)
        {
            counts.Moves[data.FirstOf(step) == step ? counts.States : Path[step - 1], Path[step]]++;
            tally.Add(step, Path[step], 1);
        }

        return counts;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override double Sweep(StateCounts counts, long sweep, RandomStream random)
    {
        Observations data = Model.Data;
        Tally tally = this.tally!;
        var moves = new SmoothedMoves(counts.Moves, Model.Transitions.Prior(counts.Moves));
        double temperature = annealing is { } sweeps
            ? Hottest * Math.Pow(Coldest / Hottest, Math.Min(1, (sweep + 1.0) / sweeps))
            : 1;
        double[] weights = new double[counts.States];
        for (int item = 0; item < data.Count; item++)
        {
            for (int step = data.Offsets[item], end = data.Offsets[item + 1]; step < end; step++)
            {
                int before = step > data.Offsets[item] ? Path[step - 1] : counts.States;
                int after = step + 1 < end ? Path[step + 1] : -1;
                tally.Add(step, Path[step], -1);
                moves.Add(before, Path[step], after, -1);
                tally.Predict(step, weights);
                moves.Weigh(before, after, weights);
                Labels.Restrict(weights, data.Labels?[step]);
                if (temperature != 1)
                {
                    TensorPrimitives.Log(weights, weights);
                    TensorPrimitives.Multiply(weights, 1 / temperature, weights);
                    Kernels<double>.Best.ExpRelative(weights);
                }

                Path[step] = Draws.Index(weights, ref random);
                moves.Add(before, Path[step], after, 1);
                tally.Impute(step, Path[step], random.Fork("gaps"));
                tally.Add(step, Path[step], 1);
            }
        }

        return Model.Emissions.LogEvidence(counts.Emissions) + Model.Transitions.Bound(counts.Moves);
    }

    protected override void SaveAssignments(ModelFile state)
    {
        state.Add("path", Array.ConvertAll(Path, value => (double)value));
        tally!.SaveImputed(state);
    }

    protected override void RestoreAssignments(ModelFile state, StateCounts counts)
    {
        Span<double> path = state.Within("path", 1, Model.Data.Steps, "one state a step", 0, counts.States - 1)[0];
        Path = Array.ConvertAll(path.ToArray(), value => (int)value);
        tally = Model.Emissions.Track(Model.Data, counts.Emissions);
        tally.RestoreImputed(state);
    }

    /// <summary>The counts of moves with their prior added, by row and by column.</summary>
    private sealed class SmoothedMoves
    {
        private readonly Matrix<double> counts;
        private readonly MovePrior prior;
        private readonly Matrix<double> bySource;
        private readonly Matrix<double> byTarget;
        private readonly double[] departures;
        private readonly double[] scales;

        public SmoothedMoves(Matrix<double> counts, MovePrior prior)
        {
            (this.counts, this.prior) = (counts, prior);
            bySource = Matrix.Of(counts.Rows, counts.Columns, (from, to) => counts[from, to] + prior.Pseudo[from, to]);
            byTarget = Matrix.Copy(bySource.Transposed);
            departures = [.. counts.ToRows().Select(row => row.Sum())];
            scales = [.. departures.Select((count, from) => 1 / (count + prior.Totals[from]))];
        }

        /// <summary>Changes the moves into and out of a step. The last step has -1 after it.</summary>
        public void Add(int before, int state, int after, double change)
        {
            Add(before, state, change);
            if (after >= 0)
            {
                Add(state, after, change);
            }
        }

        /// <summary>Multiplies each state's weight by the chance of the moves into and out of it.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Weigh(int before, int after, Span<double> weights)
        {
            TensorPrimitives.Multiply(weights, bySource[before], weights);
            if (after < 0)
            {
                return;
            }

            double staying = before < weights.Length ? weights[before] : 0;
            TensorPrimitives.Multiply(weights, byTarget[after][..weights.Length], weights);
            TensorPrimitives.Multiply(weights, scales.AsSpan(0, weights.Length), weights);
            if (before < weights.Length)
            {
                // Staying in the earlier state adds a move to the row from which the next move is drawn.
                double onward = bySource[before, after] + (before == after ? 1 : 0);
                weights[before] = staying * onward / (departures[before] + prior.Totals[before] + 1);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Add(int from, int to, double change)
        {
            byTarget[to, from] = bySource[from, to] = (counts[from, to] += change) + prior.Pseudo[from, to];
            scales[from] = 1 / ((departures[from] += change) + prior.Totals[from]);
        }
    }
}
