using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

// The moves into one step, which differ from step to step where covariates drive them.
internal sealed partial class Chain
{
    /// <summary>The moves at any covariates, or null. The chain's other maps are then those at the covariates' centre.</summary>
    public DrivenMoves? Driven { get; }

    /// <summary>A map whose bounds on underflow hold for the moves into any step.</summary>
    public FrozenMap<double> Guard(int direction) =>
        Driven is null ? (direction > 0 ? Onward : Back) : guards.Value[direction > 0 ? 0 : 1];

    /// <summary>The chance of moving to each node at a step, from one of the first <see cref="Stride"/>.</summary>
    public ReadOnlySpan<double> MovesFrom(int node, Observations data, int step)
    {
        if (Driven is null || node >= States)
        {
            return MovesFrom(node);
        }

        double[] moves = new double[Width];
        Driven.From(node, data.Covariates[step], moves);
        Enter(moves);
        return moves;
    }

    /// <summary>Maps the logarithms of the nodes' weights at the step before to those at a step.</summary>
    public double[] OnwardLogs(ReadOnlySpan<double> logs, Observations data, int step)
    {
        if (Driven is null)
        {
            return Onward.ApplyToLogs(logs);
        }

        double[] entered = LogSpace.Multiply<double>(logs[..States], Driven.At(data.Covariates[step]));
        double[] next = LogSpace.Zeros(Width);
        for (int node = 0; node < Width; node++)
        {
            double moved = node % Stride < States ? entered[node % Stride] + Math.Log(stays[node]) : double.NegativeInfinity;
            next[node] = node + Stride < Width ? LogSpace.Add(moved, logs[node + Stride]) : moved;
        }

        return next;
    }

    /// <summary>The transpose of that, from a step to the one before.</summary>
    public double[] BackLogs(ReadOnlySpan<double> logs, Observations data, int step)
    {
        if (Driven is null)
        {
            return Onward.ApplyTransposeToLogs(logs);
        }

        double[] entered = LogSpace.Zeros(Stride);
        for (int node = 0; node < Width; node++)
        {
            entered[node % Stride] = LogSpace.Add(entered[node % Stride], logs[node] + Math.Log(stays[node]));
        }

        double[] moved = LogSpace.Multiply(entered.AsSpan(0, States), Driven.At(data.Covariates[step]).Transposed);
        return [.. moved, .. LogSpace.Zeros(Stride - States), .. logs[..^Stride]];
    }

    /// <summary>Maps the nodes' weights through the driven moves at some covariates.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void MoveOnward(ReadOnlySpan<double> covariates, ReadOnlySpan<double> input, Span<double> output)
    {
        Span<double> chances = stackalloc double[States];
        output.Clear();
        for (int from = 0; from < chances.Length; from++)
        {
            Driven!.From(from, covariates, chances);
            for (int to = 0; to < chances.Length; to++)
            {
                output[to] += input[from] * chances[to];
            }
        }

        if (Levels > 1)
        {
            Enter(output);
            TensorPrimitives.Add(output[..^Stride], input[Stride..], output[..^Stride]);
        }
    }

    /// <summary>The transpose of that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void MoveBack(ReadOnlySpan<double> covariates, ReadOnlySpan<double> input, Span<double> output)
    {
        Span<double> chances = stackalloc double[States];
        Span<double> entered = stackalloc double[States];
        WeighEntries(input, entered);
        output[..Stride].Clear();
        for (int from = 0; from < chances.Length; from++)
        {
            Driven!.From(from, covariates, chances);
            for (int to = 0; to < chances.Length; to++)
            {
                output[from] += chances[to] > 0 ? chances[to] * entered[to] : 0;
            }
        }

        input[..^Stride].CopyTo(output[Stride..]);
    }

    /// <summary>Writes the weight of entering each state: that of its nodes, each times the chance of its stay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WeighEntries(ReadOnlySpan<double> nodes, Span<double> states)
    {
        states.Clear();
        for (int first = 0; first < Width; first += Stride)
        {
            for (int state = 0; state < states.Length; state++)
            {
                states[state] += stays[first + state] * nodes[first + state];
            }
        }
    }

    /// <summary>Spreads the weights of entering each state, which stand first, over the lengths of its stay.</summary>
    public void Enter(Span<double> nodes)
    {
        Repeat(nodes);
        TensorPrimitives.Multiply(nodes, stays, nodes);
    }

    private FrozenMap<double>[] BuildGuards()
    {
        Matrix<double> allowed = Matrix.Of(Stride, Width, (from, node) => entering[from, node] > 0 ? 1 : 0);
        double least = Math.Exp(DrivenMoves.LeastLog) / States * stays.Where(stay => stay > 0).Min();
        return
        [
            new(allowed, null, Width - Stride) { LeastWeight = least },
            new(allowed.Transposed, null, Stride - Width) { LeastWeight = least },
        ];
    }
}
