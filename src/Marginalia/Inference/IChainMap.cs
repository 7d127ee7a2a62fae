using Marginalia.Numerics;

namespace Marginalia.Inference;

/// <summary>How a chain's vectors move between two steps.</summary>
internal interface IChainMap<T>
    where T : unmanaged
{
    /// <summary>The size of the vectors between two factors, or zero for one factor.</summary>
    int Middle { get; }

    /// <summary>Maps one row for each of a batch's first sequences, between the given step and the one before it.</summary>
    void Apply(int step, Matrix<T> input, Matrix<T> middle, Matrix<T> output);
}
