using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>How a stochastic run treats its minibatches.</summary>
/// <param name="Weighing">Expected for stochastic variational inference, and predictive for its collapsed form.</param>
/// <param name="Buffer">
/// The steps on each side of a block that inform it, or null to keep the marginals at every cut and pass those instead.
/// </param>
/// <param name="Decay">Minibatch n gets the share (n + 1)^-decay.</param>
internal sealed record StochasticPlan(Weighing Weighing, int? Buffer, double Decay);

/// <summary>
/// A minibatch of a chain: stochastic variational inference, plain or buffered (Foti et al. 2014, as Wang 2016 describes
/// it), and stochastic collapsed inference (Wang 2016, §3.7.2; Wang and Blunsom 2015). Its items are stretches.
/// </summary>
internal sealed class ChainRule(
    ChainComponents model, StepSource source, Stretches stretches, Func<StateCounts> first, StochasticPlan plan) : IStochasticRule
{
    private const int StepsInLane = 512;
    private const int LanesAtOnce = 16;

    // The prior on the transitions is updated after this many stretches, or after an epoch if that is fewer.
    private const int LargeBatch = 10_000;

    private readonly Arena<double> memory = new();
    private readonly StretchPass[] passes = [.. Enumerable.Range(0, LanesAtOnce).Select(_ => new StretchPass())];
    private Summary? batch;
    private MoveWeights? weights;
    private int watched;

    // For each block, the marginals of its first and last steps, or zeros until it has been visited.
    private Matrix<double> ends;

    private bool KeepsEnds => stretches.HasBlocks && plan.Buffer is null;

    public Summary Start(TrainingItems data) => first().ToSummary();

    public double Rate(long step, double batchShare) => Math.Pow(step + 2, -plan.Decay);

    public (Summary Batch, double Objective) Summarise(
        Summary current, ReadOnlyMemory<int> items, ItemSource sharing, RandomStream random)
    {
        int states = current.Components;
        ends = KeepsEnds && ends.IsEmpty ? Matrix.Zeros<double>(2 * stretches.Count, states) : ends;
        int[] chosen = [.. items.ToArray().OrderByDescending(item => stretches[item].Buffered(plan.Buffer ?? 0).Length)];
        Stretch[] placed = Array.ConvertAll(chosen, item => stretches[item].Buffered(plan.Buffer ?? 0));
        Observations data = source.Load(placed, model.Emissions.Order);
        (EmissionPrior emissions, int[]? features) = model.Emissions.Narrow(data);
        memory.Reset();
        StateCounts counts = StateCounts.Of(current, memory, features);
        StateCounts seen = StateCounts.Zeros(states, counts.Features, memory);
        weights ??= new MoveWeights(states);
        weights.Set(model.Transitions.Prior(counts.Moves), counts.Moves, plan.Weighing);
        StateDensities densities = emissions.Weigh(counts.Emissions, plan.Weighing, memory);
        double objective = 0;
        foreach (Range[] lanes in Lanes(placed).Chunk(LanesAtOnce))
        {
            Workers.For(lanes.Length, lanes, (all, lane) =>
            {
                passes[lane].Load(data, placed.AsSpan(all[lane]), weights);
                WeighEnds(passes[lane], chosen.AsSpan(all[lane]), current.Counts);
                passes[lane].Run(densities);
            });
            foreach ((StretchPass pass, Range lane) in passes.Zip(lanes))
            {
                objective += pass.LogLikelihood;
                pass.Moves.AddTo(seen.Moves);
                emissions.Add(pass.Steps, pass.Posteriors, seen.Emissions);
                densities.AddHidden(pass.Steps, pass.Posteriors, seen.Emissions);
                PassEnds(pass, chosen.AsSpan(lane), current.Counts, seen.Moves);
                model.Transitions.Watch(pass, random.Fork(lane.Start.Value));
            }
        }

        watched += sharing.Processes.Total(items.Length);
        batch ??= current.Empty();
        batch.Clear();
        seen.AddTo(batch, features);
        return (batch, objective);
    }

    public Summary Tidy(Summary current, bool mayPrune)
    {
        if (watched >= Math.Min(LargeBatch, stretches.Count))
        {
            model.Transitions.Learn(StateCounts.MovesOf(current), (double)stretches.Count / watched);
            watched = 0;
        }

        return current;
    }

    public void SaveState(ModelFile state)
    {
        model.Transitions.SaveState(state);
        state.Add("watched", [watched]);
        if (!ends.IsEmpty)
        {
            state.Add("ends", ends);
        }
    }

    public void RestoreState(ModelFile state)
    {
        model.Transitions.RestoreState(state);
        watched = (int)state.Within("watched", 1, 1, "a count", 0, int.MaxValue)[0, 0];
        int states = state.Table<double>("summary.pairs", null, null, "states × states").Columns;
        ends = KeepsEnds ? state.Within("ends", 2 * stretches.Count, states, "two rows a block", 0, 2) : default;
    }

    private static IEnumerable<Range> Lanes(Stretch[] sorted)
    {
        // A product is efficient from about a dozen rows, but a minibatch should still keep two threads busy.
        int fewest = Math.Clamp(sorted.Length / 2, 1, 12);
        for (int first = 0, end = 1, steps = 0; end <= sorted.Length; end++)
        {
            steps += sorted[end - 1].Length;
            if (end == sorted.Length || (steps >= StepsInLane && end - first >= fewest))
            {
                yield return first..end;
                (first, steps) = (end, 0);
            }
        }
    }

    /// <summary>A neighbour's marginal at a cut. The states' sizes stand in for one that is not known.</summary>
    private ReadOnlySpan<double> Marginal(int row, double[] sizes) => KeepsEnds && ends[row].ContainsAnyExcept(0)
        ? ends[row]
        : sizes;

    private void WeighEnds(StretchPass pass, ReadOnlySpan<int> blocks, double[] sizes)
    {
        for (int index = 0; index < blocks.Length; index++)
        {
            if (pass[index].Before > 0)
            {
                VectorProducts.AddRowTimesMatrix(Marginal((2 * blocks[index]) - 1, sizes), pass.Weights.Moves, pass.Entry(index));
            }

            if (KeepsEnds && pass[index].After > 0 && ends[2 * (blocks[index] + 1)].ContainsAnyExcept(0))
            {
                pass.Exit(index).Clear();
                VectorProducts.AddMatrixTimesColumn(pass.Weights.Moves, ends[2 * (blocks[index] + 1)], 1, pass.Exit(index));
            }
        }
    }

    /// <summary>Counts the move into each block, as eq. 3.82 of Wang (2016) does, and keeps the block's marginals.</summary>
    private void PassEnds(StretchPass pass, ReadOnlySpan<int> blocks, double[] sizes, Matrix<double> moves)
    {
        for (int index = 0; KeepsEnds && index < blocks.Length; index++)
        {
            if (pass[index].Before > 0)
            {
                ReadOnlySpan<double> before = Marginal((2 * blocks[index]) - 1, sizes);
                double[] ratios = new double[sizes.Length];
                double[] row = new double[sizes.Length];
                VectorProducts.AddRowTimesMatrix(before, pass.Weights.Moves, ratios);
                TensorPrimitives.MaxNumber(ratios, 1e-200, ratios);
                TensorPrimitives.Divide(pass.Posterior(index, 0), ratios, ratios);
                for (int from = 0; from < sizes.Length; from++)
                {
                    TensorPrimitives.Multiply(pass.Weights.Moves[from], ratios, row);
                    TensorPrimitives.MultiplyAdd(row, before[from], moves[from], moves[from]);
                }
            }

            pass.Posterior(index, 0).CopyTo(ends[2 * blocks[index]]);
            pass.Posterior(index, pass[index].Length - 1).CopyTo(ends[(2 * blocks[index]) + 1]);
        }
    }
}
