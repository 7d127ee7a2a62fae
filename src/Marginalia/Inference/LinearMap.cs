using System.Numerics;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Sparse;

namespace Marginalia.Inference;

/// <summary>
/// The matrix that a recursion multiplies by at every step, packed. It is one factor, or two where a vector passes
/// through a middle: the states of a rank-space model, or the ranks of a low-rank one. A band, or a sparse
/// matrix, may be added to it. Applying it is thread-safe.
/// </summary>
internal sealed class LinearMap<T> : IChainMap<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly PackedMatrix<T> first = new();
    private readonly PackedMatrix<T> second = new();
    private PackedBand<T>? band;

    public int Middle { get; private set; }

    /// <summary>Added to the factors' product, as it stands.</summary>
    public SparseMatrix<T>? Sparse { get; init; }

    /// <summary>
    /// Whether to multiply inputs × middle by middle × outputs once, rather than send each of so many vectors through
    /// both. For an HMM that compares m r² + N r² with 2 N m r.
    /// </summary>
    public static bool MergingIsCheaper(double vectors, double inputs, double middle, double outputs) =>
        (middle + vectors) * inputs * outputs < vectors * middle * (inputs + outputs);

    /// <summary>Becomes x → x · left or x → x · left · right, plus x · added, reusing its memory.</summary>
    public LinearMap<T> Set(Operand<T> left, Operand<T>? right, Band<T>? added = null)
    {
        first.Pack(left);
        Middle = right is { } factor ? second.Pack(factor).Rows : 0;
        band = added is null ? null : band ?? new PackedBand<T>();
        band?.Pack(added!.Value);
        return this;
    }

    /// <summary>Becomes the transpose of that map.</summary>
    public LinearMap<T> SetTransposed(Operand<T> left, Operand<T>? right, Band<T>? added = null) => right is { } factor
        ? Set(factor.Transposed, left.Transposed, added?.Transposed)
        : Set(left.Transposed, null, added?.Transposed);

    /// <summary>
    /// Maps each row of the input. With two factors, <paramref name="middle"/> gets the vectors between. Entries of
    /// the input past the factors' rows are carried: added to the output's first entries, as the states of a
    /// semi-Markov chain count down. An output that is wider than the factors is the transpose of that.
    /// </summary>
    public void Apply(Matrix<T> input, Matrix<T> middle, Matrix<T> output)
    {
        Matrix<T> mapped = output.SliceColumns(0, Middle == 0 ? first.Columns : second.Columns);
        MatrixProduct.Multiply<T>(input.SliceColumns(0, first.Rows), first, Middle == 0 ? mapped : middle);
        if (Middle > 0)
        {
            MatrixProduct.Multiply<T>(middle, second, mapped);
        }

        band?.AddProduct(input, output);
        if (Sparse is not null)
        {
            SparseProduct<T>.Add(input, Sparse, output);
        }

        if (input.Columns - first.Rows is > 0 and int carried)
        {
            input.SliceColumns(first.Rows, carried).AddTo(output.SliceColumns(0, carried));
        }
        else if (output.Columns - mapped.Columns is > 0 and int returned)
        {
            input.SliceColumns(0, returned).CopyTo(output.SliceColumns(mapped.Columns, returned));
        }
    }

    void IChainMap<T>.Apply(int step, Matrix<T> input, Matrix<T> middle, Matrix<T> output) => Apply(input, middle, output);
}
