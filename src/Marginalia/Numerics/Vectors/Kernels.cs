using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Marginalia.Numerics.Vectors;

/// <summary>
/// The seam between the algorithms and the hardware: the product's inner block and the fused row operations. Each
/// call runs on one thread, and its rounding does not depend on where its arguments lie in memory.
/// </summary>
internal abstract class Kernels<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>The rows of one register tile of the product.</summary>
    public const int TileRows = 6;

    /// <summary>The kernels of the widest vectors that this processor runs at full speed.</summary>
    public static Kernels<T> Best { get; } =
        OfWidth(Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128);

    /// <summary>
    /// Scaled recursions keep no positive number below this, a little above the smallest normal one, because
    /// arithmetic on denormals is slow on many processors.
    /// </summary>
    public static T Tiny
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(T) == typeof(float) ? (T)(object)1e-36f : (T)(object)1e-300;
    }

    /// <summary>The columns of one register tile, and so of one packed panel.</summary>
    public abstract int TileColumns { get; }

    /// <summary>The kernels of one width. The runtime emulates a width that the processor lacks.</summary>
    public static Kernels<T> OfWidth(int bits) => bits switch
    {
        512 => new VectorKernels<T, Vector512<T>, Simd512<T>>(),
        256 => new VectorKernels<T, Vector256<T>, Simd256<T>>(),
        _ => new VectorKernels<T, Vector128<T>, Simd128<T>>(),
    };

    /// <summary>result (+)= left · right, for one block that fits the cache.</summary>
    /// <param name="left">rows × depth; or, if packed, one row of depth × <see cref="TileRows"/> for each tile.</param>
    /// <param name="leftIsPacked">Which of the two layouts <paramref name="left"/> has.</param>
    /// <param name="panels">One row of depth × <see cref="TileColumns"/> for each panel of the right operand.</param>
    /// <param name="result">rows × columns.</param>
    /// <param name="accumulate">Whether to add to the result.</param>
    public abstract void MultiplyBlock(
        Matrix<T> left, bool leftIsPacked, Matrix<T> panels, Matrix<T> result, bool accumulate);

    public abstract T Sum(ReadOnlySpan<T> x);

    public abstract T Dot(ReadOnlySpan<T> x, ReadOnlySpan<T> y);

    /// <summary>x ← x · factor, with magnitudes below half of <see cref="Tiny"/> flushed to zero.</summary>
    public abstract void Scale(Span<T> x, T factor);

    /// <summary>x ← x / divisor, or zero where the divisor is no more than <see cref="Tiny"/>.</summary>
    public abstract void DivideWherePositive(Span<T> x, ReadOnlySpan<T> divisor);

    /// <summary>
    /// x ← exp(x - max x) / Σ, to single precision. Minus infinity gives zero, and at least one entry must be finite.
    /// No finite entry falls below e^-32 of the largest.
    /// </summary>
    public abstract void Softmax(Span<T> x);

    /// <summary>gradient ← p ⊙ (gradient - p · gradient), the gradient with respect to the logits.</summary>
    public abstract void SoftmaxBackward(ReadOnlySpan<T> p, Span<T> gradient);

    /// <summary>The largest entry.</summary>
    public abstract T Peak(ReadOnlySpan<T> x);

    /// <summary>x ← exp(x - peak) with the floor of <see cref="Softmax"/>, and returns the sum.</summary>
    public abstract T ExpBelow(Span<T> x, T peak);

    /// <summary>sum += Σ weights[i] · matrix[rows[i]]. The rows must be in range; with none given they are 0, 1, ….</summary>
    public abstract void AddWeightedRows(ReadOnlySpan<T> weights, ReadOnlySpan<int> rows, Matrix<T> matrix, Span<T> sum);

    /// <summary>x ← exp ψ(max(x, 0) + offset), for a sum above 0 and up to 1e30, and never under e^-250.</summary>
    public abstract void ExpDigamma(Span<T> x, T offset);

    /// <summary>
    /// Shares each column's count among the rows in proportion to weight times entry, and sums each row's shares. The
    /// columns fill whole pairs of vectors. Norms, twice as long, gets the columns' totals and then count / total.
    /// </summary>
    public abstract void ShareColumns(
        Matrix<T> matrix, ReadOnlySpan<T> weights, ReadOnlySpan<T> counts, Span<T> norms, Span<T> sums);

    /// <summary>
    /// Copies some rows of positive numbers, which must be in range, with a zero wherever weight times entry is below so
    /// many others in its column. The columns fill whole pairs of vectors.
    /// </summary>
    public abstract void KeepLargestInColumns(
        Matrix<T> matrix, ReadOnlySpan<int> rows, ReadOnlySpan<T> weights, int keep, Matrix<T> kept);

    /// <summary>Draws each token's topic given all the others, and keeps the counts up to date. Single precision only.</summary>
    /// <param name="counts">The counts, whose totals are left as they are.</param>
    /// <param name="tokens">The tokens.</param>
    /// <param name="changes">What is to be added to the totals.</param>
    /// <param name="scratch">A row of topics for each token of the widest wave, and two more.</param>
    /// <param name="seed">Fixes the draws.</param>
    public abstract void DrawTopics(in TopicCounts<T> counts, in TokenWaves tokens, Span<T> changes, Span<T> scratch, ulong seed);

    /// <summary>peaks ← max(peaks, x + bias).</summary>
    public abstract void RaisePeaks(ReadOnlySpan<T> x, T bias, Span<T> peaks);

    /// <summary>x ← exp(x + bias - peaks) with the floor of <see cref="Softmax"/>, and sums ← sums + x.</summary>
    public abstract void ExpBelowPeaks(Span<T> x, T bias, ReadOnlySpan<T> peaks, Span<T> sums);

    /// <summary>x ← max(0, x + bias).</summary>
    public abstract void AddAndRectify(Span<T> x, ReadOnlySpan<T> bias);

    /// <summary>gradient ← 0 wherever the rectified output is zero.</summary>
    public abstract void RectifyBackward(ReadOnlySpan<T> output, Span<T> gradient);

    /// <summary>One AdamW update of the values and both moments.</summary>
    public abstract void Adam(
        in AdamStep<T> step, ReadOnlySpan<T> gradient, Span<T> mean, Span<T> square, Span<T> values);

    /// <summary>
    /// x ← exp(x - peak), to full precision, and returns the peak, which is finite. Minus infinity gives zero, and nothing
    /// else falls below about <see cref="Tiny"/>.
    /// </summary>
    public abstract T ExpRelative(Span<T> x);

    /// <summary>sums ← sums - ((x - offset) ⊙ scales)², with scales of one where that span is empty.</summary>
    public abstract void SubtractSquares(ReadOnlySpan<T> x, T offset, ReadOnlySpan<T> scales, Span<T> sums);

    /// <summary>
    /// joint ← predicted ⊙ emission, and returns its sum. A product of positive numbers is at least
    /// <see cref="Tiny"/>, so only a true zero is zero.
    /// </summary>
    public abstract T Observe(ReadOnlySpan<T> predicted, ReadOnlySpan<T> emission, Span<T> joint);

    /// <summary>
    /// One backward step of a chain. On entry <paramref name="posterior"/> holds b. Then
    /// message ← emission ⊙ b · factor wherever filtered is positive, and posterior ← filtered ⊙ b.
    /// </summary>
    public abstract void Smooth(
        ReadOnlySpan<T> filtered, ReadOnlySpan<T> emission, T factor, Span<T> posterior, Span<T> message);

    /// <summary>kept ← counts - discount · counts / (counts + 1).</summary>
    public abstract void Discount(ReadOnlySpan<T> counts, T discount, Span<T> kept);

    /// <summary>Whether x[j] &lt; factor · bounds[j] for some j.</summary>
    public abstract bool AnyBelow(ReadOnlySpan<T> x, T factor, ReadOnlySpan<T> bounds);

    /// <summary>sum ← Σ weight · x[term.X] ⊙ y[term.Y] over the terms: a chart's loop over split points.</summary>
    public abstract void SumProducts(ReadOnlySpan<ProductTerm<T>> terms, Matrix<T> x, Matrix<T> y, Span<T> sum);
}

/// <summary>Two row numbers, which must be in range, and the weight of those rows' elementwise product.</summary>
internal readonly record struct ProductTerm<T>(int X, int Y, T Weight);

/// <summary>
/// With g = GradientScale · gradient: mean and square move toward g and g² at their decays, and
/// value ← Shrink · value + Rate · mean / (√square + Epsilon). Bias correction is folded into Rate and Epsilon.
/// </summary>
internal readonly record struct AdamStep<T>(T GradientScale, T MeanDecay, T SquareDecay, T Rate, T Epsilon, T Shrink);
