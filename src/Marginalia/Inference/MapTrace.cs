using Marginalia.Numerics;

namespace Marginalia.Inference;

/// <summary>
/// Every use that a recursion made of its <see cref="LinearMap{T}"/>, one a row. The gradient of a single factor is
/// Inputsᵀ · OutputGradients; those of two are Inputsᵀ · MiddleGradients and Middlesᵀ · OutputGradients.
/// </summary>
internal readonly record struct MapTrace<T>(
    Matrix<T> Inputs, Matrix<T> Middles, Matrix<T> MiddleGradients, Matrix<T> OutputGradients)
    where T : unmanaged;
