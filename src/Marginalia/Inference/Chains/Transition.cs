using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>A states × states matrix of moves: First, or First · Second, plus a band if there is one.</summary>
internal sealed record Transition(Matrix<double> First, Matrix<double>? Second = null, Band<double>? Band = null)
{
    public static implicit operator Transition(Matrix<double> dense) => new(dense);
}
