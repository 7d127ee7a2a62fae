using Marginalia.Numerics;

namespace Marginalia.Neural;

/// <summary>A matrix on the tape, and its gradient once the backward pass has reached it.</summary>
internal sealed class Tensor
{
    public Matrix<float> Value { get; set; }

    /// <summary>Meaningful only while <see cref="HasGradient"/> holds.</summary>
    public Matrix<float> Gradient { get; set; }

    /// <summary>The first writer overwrites the gradient and later ones add to it, which saves clearing it.</summary>
    public bool HasGradient { get; set; }

    /// <summary>For a slice, the tensor whose value and gradient it shares, and where it lies in it.</summary>
    public (Tensor Whole, int Row, int Column)? Owner { get; set; }

    public int Rows => Value.Rows;

    public int Columns => Value.Columns;

    public Factor Transposed => new(this, IsTransposed: true);
}

/// <summary>A tensor as one side of a product, read as it is or transposed.</summary>
internal readonly record struct Factor(Tensor Tensor, bool IsTransposed)
{
    public Operand<float> Value => new(Tensor.Value, IsTransposed);

    public static implicit operator Factor(Tensor tensor) => new(tensor, IsTransposed: false);
}
