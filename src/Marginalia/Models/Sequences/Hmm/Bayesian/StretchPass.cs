using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Inference;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Sequences;

/// <summary>Transition weights that change after every few sequences, packed in memory that is reused.</summary>
internal sealed class MoveWeights(int states)
{
    /// <summary>Padded with zeros to whole vectors. The row past the last state is the start.</summary>
    private readonly Matrix<double> table = Matrix.Zeros<double>(Padded(states) + 1, Padded(states));

    public int States => states;

    public int Stride => table.Columns;

    public double[] Start { get; } = new double[states];

    /// <summary>states × states.</summary>
    public Matrix<double> Moves => table.Slice(0, states, 0, states);

    public LinearMap<double> Forward { get; } = new();

    public LinearMap<double> Backward { get; } = new();

    public void Set(MovePrior prior, Matrix<double> counts, Weighing weighing)
    {
        prior.Weigh(counts, weighing, table);
        table[states][..states].CopyTo(Start);
        table[states].Clear();
        Forward.Set(table.SliceRows(0, Stride), null);
        Backward.SetTransposed(table.SliceRows(0, Stride), null);
    }

    private static int Padded(int states) => Workers.Pieces(states, 8) * 8;
}

/// <summary>
/// Runs a few stretches through <see cref="ForwardBackward{T}"/>, each with its own weights at its two ends, and keeps
/// their posteriors for reading. No weight of a posterior is near underflow, so nothing needs log space. For one thread.
/// </summary>
internal sealed class StretchPass
{
    // A neighbour's belief never rules a state out altogether.
    private const double LeastAtEnd = 1e-30;

    private readonly ForwardBackward<double> engine = new();
    private readonly SequenceBatch batch = new();
    private readonly Arena<double> memory = new();
    private readonly List<Stretch> stretches = [];
    private int[] lengths = [];
    private int[] steps = [];
    private double[] shifts = [];
    private Observations? data;
    private Matrix<double> entries;
    private Matrix<double> exits;

    public int Count => stretches.Count;

    /// <summary>The weights of the latest run.</summary>
    public MoveWeights Weights { get; private set; } = new(1);

    /// <summary>(states + 1) × states: the expected moves and starts within the stretches.</summary>
    public Matrix<double> Moves { get; private set; }

    /// <summary>The log weight of the counted steps, given what comes before each stretch.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>The steps of all stretches, in the order of the rows of <see cref="Posteriors"/>.</summary>
    public Steps Steps => new(data!, steps.AsMemory(0, batch.Tokens), memory.Inner);

    /// <summary>steps × states, with zeros for the steps that are not counted.</summary>
    public Matrix<double> Posteriors => engine.Posteriors.SliceColumns(0, States);

    private int States => Weights.States;

    public Stretch this[int index] => stretches[index];

    /// <summary>For a stretch that does not open its sequence, the place for the weights of its first state.</summary>
    public Span<double> Entry(int index) => entries[index][..States];

    /// <summary>For one that does not close it, the place for the weights of its last state, which start as ones.</summary>
    public Span<double> Exit(int index) => exits[index][..States];

    public ReadOnlySpan<double> Posterior(int index, int step) => engine.Posterior(index, step)[..States];

    /// <summary>
    /// With belief a and message g, the chance of moving from j to k into a step is a[j] · weight[j, k] · g[k].
    /// </summary>
    public ReadOnlySpan<double> Belief(int index, int step) => engine.Filtered(index, step)[..States];

    /// <inheritdoc cref="Belief"/>
    public ReadOnlySpan<double> Message(int index, int step) => engine.Message(index, step)[..States];

    /// <summary>Takes some stretches, longest first. Their entries and exits may then be filled in.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(Observations observations, ReadOnlySpan<Stretch> chosen, MoveWeights weights)
    {
        (data, Weights) = (observations, weights);
        stretches.Clear();
        stretches.AddRange(chosen);
        Span<int> sizes = Buffers.Reserve(ref lengths, Count);
        for (int index = 0; index < Count; index++)
        {
            sizes[index] = chosen[index].Length;
        }

        batch.LoadSteps(sizes);
        Buffers.Reserve(ref steps, batch.Tokens);
        Buffers.Reserve(ref shifts, batch.Tokens);
        memory.Reset();
        entries = memory.TakeZeros(Count, weights.Stride);
        exits = memory.Take(Count, weights.Stride);
        for (int index = 0; index < Count; index++)
        {
            exits[index].Fill(1);
            int step = chosen[index].First;
            foreach (int row in batch[index])
            {
                steps[row] = step++;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Densities emissions)
    {
        Matrix<double> densities = memory.Take(batch.Tokens, Weights.Stride);
        emissions.ScaledDensities(Steps, densities, shifts.AsSpan(0, batch.Tokens));
        for (int row = 0; data!.Labels is not null && row < batch.Tokens; row++)
        {
            Labels.Restrict(densities[row], data.Labels[steps[row]]);
        }

        for (int index = 0; index < Count; index++)
        {
            WeighEnds(index, densities[batch[index][^1]][..States]);
        }

        engine.Forward(batch, entries, Weights.Forward, densities, keepSteps: true);
        engine.Backward(Weights.Backward);
        LogLikelihood = 0;
        Moves = memory.TakeZeros(States + 1, States);
        for (int index = 0; index < Count; index++)
        {
            Finish(index);
        }

        Matrix<double> sums = memory.Take(Weights.Stride, Weights.Stride);
        MatrixProduct.Multiply<double>(engine.Trace.Inputs.Transposed, engine.Trace.OutputGradients, sums);
        for (int from = 0; from < States; from++)
        {
            TensorPrimitives.Multiply(sums[from][..States], Weights.Moves[from], Moves[from]);
        }
    }

    private static void Normalise(Span<double> weights)
    {
        TensorPrimitives.Divide(weights, Math.Max(1e-300, TensorPrimitives.Sum<double>(weights)), weights);
        TensorPrimitives.MaxNumber(weights, LeastAtEnd, weights);
    }

    private void WeighEnds(int index, Span<double> lastDensities)
    {
        if (stretches[index].Before == 0)
        {
            Weights.Start.CopyTo(Entry(index));
        }
        else
        {
            Normalise(Entry(index));
        }

        if (stretches[index].After > 0)
        {
            Normalise(Exit(index));
            TensorPrimitives.Multiply(lastDensities, Exit(index), lastDensities);
        }
    }

    /// <summary>Adds a stretch's likelihood and its start, and takes out its uncounted steps and the moves into them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Finish(int index)
    {
        Stretch stretch = stretches[index];
        ReadOnlySpan<int> rows = batch[index];
        double total = engine.LogLikelihood(index);
        foreach (int row in rows)
        {
            total += shifts[row];
        }

        if (stretch.After > 0)
        {
            // Σ posterior / exit is the reciprocal of what the exit has multiplied the likelihood by.
            Span<double> ratios = Exit(index);
            TensorPrimitives.Divide(Posterior(index, rows.Length - 1), ratios, ratios);
            total += Math.Log(TensorPrimitives.Sum<double>(ratios));
        }

        LogLikelihood += total * (rows.Length - stretch.Lead - stretch.Trail) / rows.Length;
        for (int step = 0; stretch.Lead + stretch.Trail > 0 && step < rows.Length; step++)
        {
            if (step < stretch.Lead || step >= rows.Length - stretch.Trail)
            {
                engine.Posteriors[rows[step]].Clear();
                engine.Message(index, step).Clear();
            }
        }

        if (stretch.Before == 0)
        {
            TensorPrimitives.Add(Moves[States], Posterior(index, 0), Moves[States]);
        }
    }
}

/// <summary>Holds labelled steps to their states.</summary>
internal static class Labels
{
    /// <summary>Clears the weights of all states but the labelled one, if there is one.</summary>
    public static void Restrict(Span<double> weights, int? label)
    {
        if (label is >= 0 and int state)
        {
            weights[..state].Clear();
            weights[(state + 1)..].Clear();
        }
    }
}
