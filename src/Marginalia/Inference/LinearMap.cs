using System.Numerics;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference;

/// <summary>
/// The matrix that a recursion multiplies by at every step, packed. It is one factor in rank space, or two in state
/// space, where a vector passes through the states in the middle. Applying it is thread-safe.
/// </summary>
internal sealed class LinearMap<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly PackedMatrix<T> first = new();
    private readonly PackedMatrix<T> second = new();

    /// <summary>The size of the vectors between two factors, or zero for one factor.</summary>
    public int Middle { get; private set; }

    /// <summary>
    /// Whether to multiply inputs × middle by middle × outputs once, rather than send each of so many vectors through
    /// both. For an HMM that compares m r² + N r² with 2 N m r.
    /// </summary>
    public static bool MergingIsCheaper(double vectors, double inputs, double middle, double outputs) =>
        (middle + vectors) * inputs * outputs < vectors * middle * (inputs + outputs);

    /// <summary>Becomes x → x · left, or x → x · left · right, reusing its memory.</summary>
    public LinearMap<T> Set(Operand<T> left, Operand<T>? right)
    {
        first.Pack(left);
        Middle = right is { } factor ? second.Pack(factor).Rows : 0;
        return this;
    }

    /// <summary>Becomes the transpose of that map.</summary>
    public LinearMap<T> SetTransposed(Operand<T> left, Operand<T>? right) =>
        right is { } factor ? Set(factor.Transposed, left.Transposed) : Set(left.Transposed, null);

    /// <summary>
    /// Maps each row of the input. With two factors, <paramref name="middle"/> gets the vectors between. One factor may be
    /// smaller than the vectors: with n rows it reads the first n entries, and the others move n places forward, as the
    /// states of a semi-Markov chain count down. With n columns it is the transpose of that.
    /// </summary>
    public void Apply(Matrix<T> input, Matrix<T> middle, Matrix<T> output)
    {
        if (Middle == 0 && (input.Columns > first.Rows || output.Columns > first.Columns))
        {
            ApplyAndCarry(input, output);
            return;
        }

        MatrixProduct.Multiply<T>(input, first, Middle == 0 ? output : middle);
        if (Middle > 0)
        {
            MatrixProduct.Multiply<T>(middle, second, output);
        }
    }

    private void ApplyAndCarry(Matrix<T> input, Matrix<T> output)
    {
        MatrixProduct.Multiply<T>(input.SliceColumns(0, first.Rows), first, output.SliceColumns(0, first.Columns));
        int carried = Math.Abs(first.Columns - first.Rows);
        if (first.Rows < first.Columns)
        {
            input.SliceColumns(first.Rows, carried).AddTo(output.SliceColumns(0, carried));
        }
        else
        {
            input.SliceColumns(0, carried).CopyTo(output.SliceColumns(first.Columns, carried));
        }
    }
}
