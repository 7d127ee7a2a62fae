using Marginalia.Numerics;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Inference.Chains;

/// <summary>A states × states matrix of moves: First, or First · Second, plus a band if there is one.</summary>
internal sealed record Transition(Matrix<double> First, Matrix<double>? Second = null, Band<double>? Band = null)
{
    /// <summary>How covariates change a matrix that is First alone, or null.</summary>
    public DrivenMoves? Driven { get; init; }

    /// <summary>The whole of a matrix that is First · Second plus sparse entries, or null.</summary>
    public SparseLowRank<double>? Sparse { get; private init; }

    public static Transition Of(SparseLowRank<double> moves) => new(moves.Left, moves.Right) { Sparse = moves };

    public static implicit operator Transition(Matrix<double> dense) => new(dense);
}
