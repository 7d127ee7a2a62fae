using System.Numerics;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Inference;

/// <summary>A transition whose rows can be read one at a time: first, or first · second, plus any sparse part.</summary>
internal sealed class MoveRows<T>(Matrix<T> first, Matrix<T>? second = null, SparseMatrix<T>? sparse = null)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public Matrix<T> First => first;

    public SparseMatrix<T>? Sparse => sparse;

    /// <summary>The second factor and its transpose, or null.</summary>
    public (PackedMatrix<T> Onward, PackedMatrix<T> Back)? Second { get; } = second is { } factor
        ? (new PackedMatrix<T>().Pack(factor), new PackedMatrix<T>().Pack(factor.Transposed))
        : null;

    public MoveRows<T> Transpose() => second is { } factor
        ? new(Matrix.Copy(factor.Transposed), Matrix.Copy(first.Transposed), sparse?.Transposed)
        : new(Matrix.Copy(first.Transposed), null, sparse?.Transposed);
}
