using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference.Chains;

/// <summary>The moves of an ordinary chain with few states, as <see cref="LaneKernels"/> read them. Thread-safe.</summary>
internal sealed class LaneChain
{
    /// <summary>With more, a matrix product over a few sequences is as quick, and needs less memory.</summary>
    public const int MostStates = 128;

    // A number counts as accurate when it is this many times its worst-case absolute error.
    private const double Margin = 1e6;

    public LaneChain(Chain chain)
    {
        int states = chain.States;
        double[][] moves = new double[states][];
        (double least, double leastPositive) = (1, 1);
        for (int from = 0; from < states; from++)
        {
            moves[from] = chain.MovesFrom(from)[..states].ToArray();
            foreach (double move in moves[from])
            {
                least = Math.Min(least, move);
                leastPositive = move > 0 ? Math.Min(leastPositive, move) : leastPositive;
            }
        }

        // The bounds are those of FrozenMap. If every move is likely enough, every prediction drowns out what underflow loses.
        Moves = moves;
        AllowsAll = least >= LaneKernels.LeastMass;
        double error = Margin * Kernels<double>.Tiny;
        double leastJoint = AllowsAll ? 0
            : leastPositive > Margin * Math.Sqrt(Kernels<double>.Tiny) ? error / leastPositive
            : double.PositiveInfinity;
        double[] identity = LaneKernels.Pack(states, (from, to) => from == to ? 1 : 0);
        Onward = new(LaneKernels.Pack(states, (from, to) => moves[from][to]), identity, states * error, leastJoint);
        Back = Onward with { Packed = LaneKernels.Pack(states, (from, to) => moves[to][from]) };
    }

    /// <summary>[from][to].</summary>
    public double[][] Moves { get; }

    /// <summary>Whether no move is ruled out, or nearly so.</summary>
    public bool AllowsAll { get; }

    public LaneMoves Onward { get; }

    public LaneMoves Back { get; }

    /// <summary>The logarithms of the moves, packed.</summary>
    public double[] LogMoves => field ??= Array.ConvertAll(Onward.Packed, Math.Log);
}
