using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>
/// Runs pieces through <see cref="ForwardBackward{T}"/>, and doubtful ones in log space. A workspace for one thread.
/// </summary>
internal sealed class PieceBatch : IPieceResults
{
    // Beliefs within e^BandWidth of each other share a row of the slow path's trace.
    private const double BandWidth = 100;

    private readonly ForwardBackward<double> engine = new();
    private readonly BeamMap<double> beam = new();
    private readonly SequenceBatch batch = new();
    private readonly Arena<double> memory = new();
    private int[] lengths = [];
    private int[] steps = [];
    private double[] shifts = [];
    private (Chain Chain, Observations Data, ReadOnlyMemory<Piece> Pieces, int Direction) job;

    /// <summary>The same thread's workspace for a chain with few states.</summary>
    public LaneBatch Lanes => field ??= new();

    private FrozenMap<double> Map => job.Chain.Guard(job.Direction);

    /// <param name="chain">The model.</param>
    /// <param name="data">The data.</param>
    /// <param name="pieces">Longest first.</param>
    /// <param name="direction">1 to run forward in time, or -1 to run backward from each piece's first step.</param>
    /// <param name="keepSteps">Whether <see cref="Smooth"/> will follow.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Chain chain, Observations data, ReadOnlyMemory<Piece> pieces, int direction, bool keepSteps)
    {
        job = (chain, data, pieces, direction);
        LayOut(pieces.Span);
        memory.Reset();
        Matrix<double> densities = memory.Take(batch.Tokens, chain.Width);
        Matrix<double> ends = memory.Take(2, chain.Width);
        chain.ScaledDensities(
            new Steps(data, steps.AsMemory(0, batch.Tokens), memory.Inner), densities, shifts.AsSpan(0, batch.Tokens));
        for (int index = 0; index < pieces.Length; index++)
        {
            Piece piece = pieces.Span[index];
            (int first, int last) = (batch[index][0], batch[index][^1]);
            if (piece is { SharesLast: true, LogExit: null })
            {
                densities[last].Fill(1);
                shifts[last] = 0;
            }

            shifts[first] += Weigh(densities[first], piece.LogEntry, ends[0]);
            shifts[last] += piece.LogExit is null ? 0 : Weigh(densities[last], piece.LogExit, ends[0]);
        }

        ends[1].Fill(1);
        IChainMap<double> moves = chain.Beam is { } width ? beam.Begin(chain.Rows(direction), width, keepSteps)
            : chain.Driven is null ? Map.Forward
            : new DrivenMap(this, isBack: direction < 0);
        engine.Forward(batch, ends.SliceRows(1, 1), moves, densities, keepSteps, Map);
    }

    public Outcome Outcome(int index)
    {
        if (!engine.IsDoubtful(index))
        {
            return new(LogLikelihood(index), LogSpace.Of(engine.Filtered(index, batch.Length(index) - 1)));
        }

        double[] last = InLogs(index).LastForward();
        double total = LogSpace.Sum(last);
        return new(total, double.IsFinite(total) ? [.. last.Select(log => log - total)] : last);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogLikelihood(int index)
    {
        if (engine.IsDoubtful(index))
        {
            return InLogs(index).LogLikelihood();
        }

        double total = engine.LogLikelihood(index);
        foreach (int row in batch[index])
        {
            total += shifts[row];
        }

        return total;
    }

    /// <summary>Runs the backward pass, and hands every posterior to the sink.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Smooth(IPosteriorSink sink)
    {
        Chain chain = job.Chain;
        engine.Backward(chain.Beam is not null ? beam.Transposed
            : chain.Driven is null ? chain.Onward.Backward
            : new DrivenMap(this, isBack: true));
        Matrix<double> posteriors = engine.Posteriors;
        for (int index = 0; index < batch.Count; index++)
        {
            Piece piece = job.Pieces.Span[index];
            if (engine.IsDoubtful(index))
            {
                SmoothInLogs(index, sink);
            }
            else if (chain.Driven is not null)
            {
                for (int step = 1; step < piece.Length; step++)
                {
                    sink.AddMove(piece.First + step, engine.Filtered(index, step - 1), engine.Message(index, step));
                }
            }

            if (ReferenceEquals(piece.LogEntry, chain.LogStart))
            {
                sink.AddStart(posteriors[batch[index][0]]);
            }

            if (piece.SharesLast)
            {
                posteriors[batch[index][^1]].Clear();
            }
        }

        for (int row = 0; chain.Levels > 1 && row < posteriors.Rows; row++)
        {
            chain.Fold(posteriors[row]);
        }

        if (chain.Driven is null)
        {
            MapTrace<double> trace = engine.Trace;
            sink.AddMoves(trace.Inputs.SliceColumns(0, chain.Stride), trace.OutputGradients);
        }

        sink.AddSteps(
            new Steps(job.Data, steps.AsMemory(0, batch.Tokens), memory.Inner), posteriors.SliceColumns(0, chain.States));
    }

    /// <summary>Multiplies a row by weights scaled to a peak of one, and returns the logarithm of the scale.</summary>
    private static double Weigh(Span<double> row, double[] logWeights, Span<double> scratch)
    {
        logWeights.CopyTo(scratch);
        double peak = Kernels<double>.Best.ExpRelative(scratch);
        Kernels<double>.Best.Observe(scratch, row, row);
        return peak;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LayOut(ReadOnlySpan<Piece> pieces)
    {
        Span<int> sizes = Buffers.Reserve(ref lengths, pieces.Length);
        for (int index = 0; index < pieces.Length; index++)
        {
            sizes[index] = pieces[index].Length;
        }

        batch.LoadSteps(sizes);
        Buffers.Reserve(ref steps, batch.Tokens);
        Buffers.Reserve(ref shifts, batch.Tokens);
        for (int index = 0; index < pieces.Length; index++)
        {
            int step = pieces[index].First;
            foreach (int row in batch[index])
            {
                steps[row] = step;
                step += job.Direction;
            }
        }
    }

    private LogChain<double> InLogs(int index)
    {
        Piece piece = job.Pieces.Span[index];
        int[] own = [.. Enumerable.Range(0, piece.Length).Select(place => piece.First + (place * job.Direction))];
        Matrix<double> logs = Matrix.Uninitialized<double>(piece.Length, job.Chain.Width);
        job.Chain.LogDensities(new Steps(job.Data, own, memory.Inner), logs);
        if (piece is { SharesLast: true, LogExit: null })
        {
            logs[piece.Length - 1].Clear();
        }
        else if (piece.LogExit is { } exit)
        {
            LogSpace.Product(logs[piece.Length - 1], exit).CopyTo(logs[piece.Length - 1]);
        }

        return new LogChain<double>(piece.LogEntry, Map, piece.Length, step => logs[step].ToArray())
        {
            Into = (step, weights) => job.Direction > 0
                ? job.Chain.OnwardLogs(weights, job.Data, Entered(index, step))
                : job.Chain.BackLogs(weights, job.Data, Entered(index, step)),
            OutOf = (step, weights) => job.Chain.BackLogs(weights, job.Data, Entered(index, step)),
        };
    }

    /// <summary>The later in time of a piece's step and the one before it in the piece, as a step of the data.</summary>
    private int Entered(int index, int step) => job.Pieces.Span[index].First + (job.Direction > 0 ? step : 1 - step);

    /// <summary>Replaces a piece's posteriors, and takes its moves out of the engine's trace and adds them itself.</summary>
    private void SmoothInLogs(int index, IPosteriorSink sink)
    {
        (double[] Forward, double[] Message, double[] Posterior)[] exact = InLogs(index).Steps();
        List<double[]> beliefs = [];
        List<double[]> messages = [];
        for (int step = 0; step < exact.Length; step++)
        {
            double total = LogSpace.Normalise(exact[step].Posterior);
            exact[step].Posterior.CopyTo(engine.Posteriors[batch[index][step]]);
            engine.Message(index, step).Clear();
            double[] pending = step > 0 && double.IsFinite(total)
                ? exact[step - 1].Forward[..job.Chain.Stride]
                : [double.NegativeInfinity];

            // A message can be huge only where no belief of the band can move, so capping it changes no count.
            for (double top = pending.Max(); top > double.NegativeInfinity; top = pending.Max())
            {
                beliefs.Add([.. pending.Select(log => log >= top - BandWidth ? Math.Exp(log - top) : 0)]);
                messages.Add([.. exact[step].Message.Select(log => Math.Exp(Math.Min(660, log + top - total)))]);
                pending = [.. pending.Select(log => log >= top - BandWidth ? double.NegativeInfinity : log)];
                if (job.Chain.Driven is not null)
                {
                    sink.AddMove(Entered(index, step), beliefs[^1], messages[^1]);
                }
            }
        }

        if (beliefs.Count > 0 && job.Chain.Driven is null)
        {
            sink.AddMoves(Matrix.OfRows(beliefs), Matrix.OfRows(messages));
        }
    }

    /// <summary>Moves each piece of the batch by the covariates of its own step.</summary>
    private sealed class DrivenMap(PieceBatch owner, bool isBack) : IChainMap<double>
    {
        public int Middle => 0;

        public void Apply(int step, Matrix<double> input, Matrix<double> middle, Matrix<double> output)
        {
            for (int index = 0; index < input.Rows; index++)
            {
                ReadOnlySpan<double> covariates = owner.job.Data.Covariates[owner.Entered(index, step)];
                if (isBack)
                {
                    owner.job.Chain.MoveBack(covariates, input[index], output[index]);
                }
                else
                {
                    owner.job.Chain.MoveOnward(covariates, input[index], output[index]);
                }
            }
        }
    }
}
