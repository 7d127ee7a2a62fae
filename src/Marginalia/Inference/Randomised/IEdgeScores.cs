using Marginalia.Numerics;

namespace Marginalia.Inference.Randomised;

/// <summary>
/// A chain's transitions, computed for a few states at a time. Matrices are states × states before, without gaps.
/// </summary>
internal interface IEdgeScores<T>
    where T : unmanaged
{
    /// <summary>The log-potentials of entering some states at one position from some at the position before.</summary>
    void Fill(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<T> logs);

    void AddGradient(int position, ReadOnlySpan<int> states, ReadOnlySpan<int> before, Matrix<T> gradient);
}
