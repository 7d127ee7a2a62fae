using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>A states × states matrix of moves: First, or First · Second, plus a band if there is one.</summary>
internal sealed record Transition(Matrix<double> First, Matrix<double>? Second = null, Band<double>? Band = null)
{
    /// <summary>How covariates change a matrix that is First alone, or null.</summary>
    public DrivenMoves? Driven { get; init; }

    public static implicit operator Transition(Matrix<double> dense) => new(dense);
}
