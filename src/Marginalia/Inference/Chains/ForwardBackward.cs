using System.Numerics;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Scaled forward-backward over a batch; a reusable workspace for one thread. Rows are laid out step by step, and as
/// the batch is sorted by length, each step is one product with no padding. With emission e and transition A:
/// <code>
/// a[t] = (a[t-1] A) ⊙ e[t] / c[t]      g[t] = e[t] ⊙ b[t] / c[t]      b[t-1] = g[t] Aᵀ
/// </code>
/// The log-likelihood is Σ log c[t], the posterior is a[t] ⊙ b[t], and the gradient of A is Σ a[t-1]ᵀ g[t].
/// </summary>
internal sealed class ForwardBackward<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    // Masses above this are multiplied together until they pass it, which saves most of the logarithms.
    private const double SmallestUnlogged = 1e-140;

    private readonly Kernels<T> kernels = Kernels<T>.Best;
    private readonly Arena<T> memory = new();
    private SequenceBatch batch = new();
    private FrozenMap<T>? guard;
    private bool keepsSteps;
    private int[] stepStarts = [];
    private int[] symbolOfRow = [];
    private double[] logLikelihoods = [];
    private double[] unlogged = [];
    private bool[] doubtful = [];
    private T[] masses = [];
    private Matrix<T> start;
    private Matrix<T> emission;
    private Matrix<T> filtered;
    private Matrix<T> middles;
    private Matrix<T> posteriors;
    private Matrix<T> middleGradients;

    // g[t] stands in the row of a[t-1], so that the gradient of A is one product. g[0] has a matrix of its own.
    private Matrix<T> messages;
    private Matrix<T> firstMessages;

    /// <summary>Fills a row of emissions for each of some symbols.</summary>
    public delegate void Emitter(ReadOnlySpan<int> symbols, Matrix<T> rows);

    /// <summary>If set, it gives the emissions a step at a time, and the table that is passed gives only their width.</summary>
    public Emitter? Emit { get; set; }

    /// <summary>The uses of the transition. Valid after <see cref="Backward"/>.</summary>
    public MapTrace<T> Trace
    {
        get
        {
            int rows = stepStarts[batch.Longest - 1];
            return new(
                filtered.SliceRows(0, rows),
                middles.SliceRows(0, rows),
                middleGradients.SliceRows(0, rows),
                messages.SliceRows(0, rows));
        }
    }

    /// <summary>tokens × states, with the rows of each step together. Valid after <see cref="Backward"/>.</summary>
    public Matrix<T> Posteriors => posteriors;

    /// <summary>The memory that both passes over so many tokens take.</summary>
    public static MemoryDemand Demand(double tokens, double states, double middle) =>
        MemoryDemand.Floats(tokens, states, 3) + MemoryDemand.Floats(tokens, middle, 2);

    public double LogLikelihood(int sequence) => logLikelihoods[sequence];

    /// <summary>The sum over the sequences that are possible.</summary>
    public double TotalLogLikelihood()
    {
        double total = 0;
        foreach (double part in logLikelihoods.AsSpan(0, batch.Count))
        {
            total += double.IsFinite(part) ? part : 0;
        }

        return total;
    }

    /// <summary>Whether underflow may have changed the sequence's results, so that <see cref="LogChain{T}"/> is needed.</summary>
    public bool IsDoubtful(int sequence) => doubtful[sequence];

    /// <summary>a[t] = p(state at t | symbols up to t).</summary>
    public ReadOnlySpan<T> Filtered(int sequence, int step) => filtered[Row(step) + sequence];

    /// <summary>-log c[t] for each step: the surprisal of its symbol. The steps must have been kept.</summary>
    public double[] Surprisals(int sequence) => [.. Enumerable.Range(0, batch.Length(sequence))
        .Select(step => 0 - Math.Log(double.CreateTruncating(masses[Row(step) + sequence])))];

    /// <summary>p(state at t | the whole sequence).</summary>
    public ReadOnlySpan<T> Posterior(int sequence, int step) => posteriors[Row(step) + sequence];

    /// <summary>g[t], the gradient of the log-likelihood with respect to the prediction for step t.</summary>
    public Span<T> Message(int sequence, int step) =>
        step == 0 ? firstMessages[sequence] : messages[Row(step - 1) + sequence];

    /// <summary>Computes the log-likelihood of each sequence, none of which may be empty.</summary>
    /// <param name="sequences">Symbols that are rows of <paramref name="emissions"/>.</param>
    /// <param name="initial">1 × states, or a row for each sequence.</param>
    /// <param name="transition">states → states.</param>
    /// <param name="emissions">symbols × states: p(symbol | state).</param>
    /// <param name="keepSteps">Whether <see cref="Backward"/> will follow. If not, only two steps are held.</param>
    /// <param name="underflowGuard">The transition's bounds, if <see cref="IsDoubtful"/> is wanted.</param>
    public void Forward(
        SequenceBatch sequences,
        Matrix<T> initial,
        IChainMap<T> transition,
        Matrix<T> emissions,
        bool keepSteps,
        FrozenMap<T>? underflowGuard = null)
    {
        (batch, start, emission, keepsSteps, guard) = (sequences, initial, emissions, keepSteps, underflowGuard);
        LayOut(transition.Middle);
        for (int step = 0; step < batch.Longest; step++)
        {
            int active = Active(step);
            if (step > 0)
            {
                Matrix<T> previous = filtered.SliceRows(Row(step - 1), active);
                transition.Apply(step, previous, middles.SliceRows(Row(step - 1), active), filtered.SliceRows(Row(step), active));
            }

            Emit?.Invoke(symbolOfRow.AsSpan(stepStarts[step], active), emission.SliceRows(Row(step), active));
            Workers.ForRows(active, emission.Columns, (chain: this, step), static (job, sequence) =>
                job.chain.Observe(sequence, job.step));
        }
    }

    /// <summary>Computes posteriors and messages. An impossible sequence gets zeros.</summary>
    /// <param name="transposed">The transpose of the transition.</param>
    public void Backward(IChainMap<T> transposed)
    {
        posteriors = memory.Take(batch.Tokens, emission.Columns);
        messages = memory.Take(batch.Tokens, emission.Columns);
        middleGradients = memory.Take(batch.Tokens, middles.Columns);
        firstMessages = memory.Take(batch.Count, emission.Columns);
        for (int step = batch.Longest - 1; step >= 0; step--)
        {
            int row = Row(step);
            int continuing = step + 1 < batch.Longest ? Active(step + 1) : 0;
            transposed.Apply(
                step + 1,
                messages.SliceRows(row, continuing),
                middleGradients.SliceRows(row, continuing),
                posteriors.SliceRows(row, continuing));
            Workers.ForRows(Active(step), emission.Columns, (chain: this, step), static (job, sequence) =>
                job.chain.Smooth(sequence, job.step));
        }
    }

    /// <summary>Adds the gradient of the total log-likelihood with respect to the start vector.</summary>
    public void AddStartGradient(Span<T> gradient) => firstMessages.AddRowsTo(gradient);

    /// <summary>Adds the expected number of times that each state emits each symbol: symbols × states.</summary>
    public void AddEmissionCounts(Matrix<T> counts) => posteriors.ScatterAddTo(symbolOfRow, counts);

    private int Active(int step) => stepStarts[step + 1] - stepStarts[step];

    private int Row(int step) => keepsSteps ? stepStarts[step] : step % 2 * batch.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<T> EmissionAt(int sequence, int step) =>
        emission[Emit is null ? symbolOfRow[stepStarts[step] + sequence] : Row(step) + sequence];

    private void LayOut(int middle)
    {
        Buffers.Reserve(ref stepStarts, batch.Longest + 1)[0] = 0;
        Buffers.Reserve(ref symbolOfRow, batch.Tokens);
        for (int step = 0, row = 0; step < batch.Longest; step++)
        {
            for (int sequence = 0; sequence < batch.Count && step < batch.Length(sequence); sequence++)
            {
                symbolOfRow[row++] = batch[sequence][step];
            }

            stepStarts[step + 1] = row;
        }

        int rows = keepsSteps ? batch.Tokens : 2 * batch.Count;
        Buffers.Reserve(ref masses, rows);
        Buffers.Reserve(ref logLikelihoods, batch.Count).Clear();
        Buffers.Reserve(ref unlogged, batch.Count).Fill(1);
        Buffers.Reserve(ref doubtful, batch.Count).Clear();
        memory.Reset();
        filtered = memory.Take(rows, emission.Columns);
        middles = memory.Take(rows, middle);
        emission = Emit is null ? emission : memory.Take(rows, emission.Columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Observe(int sequence, int step)
    {
        int row = Row(step) + sequence;
        Span<T> belief = filtered[row];
        double tiny = double.CreateTruncating(Kernels<T>.Tiny);
        if (guard is not null && step > 0 && !doubtful[sequence])
        {
            // Before it was normalised, each entry of the last belief was off by at most Tiny.
            int last = Row(step - 1) + sequence;
            double error = tiny / double.CreateTruncating(masses[last]);
            doubtful[sequence] = !guard.DrownsOut(error, belief) && !guard.LosesNothing(error, filtered[last]);
        }

        ReadOnlySpan<T> predicted = step == 0 ? start[Math.Min(sequence, start.Rows - 1)] : belief;
        masses[row] = kernels.Observe(predicted, EmissionAt(sequence, step), belief);
        kernels.Scale(belief, Reciprocal(masses[row]));
        double mass = double.CreateTruncating(masses[row]);
        double product = unlogged[sequence] * mass;
        if (product is < SmallestUnlogged or > 1 / SmallestUnlogged || step == batch.Length(sequence) - 1)
        {
            logLikelihoods[sequence] += Math.Log(unlogged[sequence]) + Math.Log(mass);
            product = 1;
        }

        unlogged[sequence] = product;
        if (mass < guard?.LeastAccurate(tiny))
        {
            doubtful[sequence] = true;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Smooth(int sequence, int step)
    {
        int row = Row(step) + sequence;
        if (step == batch.Length(sequence) - 1)
        {
            posteriors[row].Fill(T.One);
            messages[row].Clear();
            middles[row].Clear();
            middleGradients[row].Clear();
        }

        kernels.Smooth(
            filtered[row], EmissionAt(sequence, step), Reciprocal(masses[row]), posteriors[row], Message(sequence, step));
    }

    private static T Reciprocal(T mass) => mass > T.Zero ? T.One / mass : T.Zero;
}
