using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Inference;

/// <summary>
/// A trained model's map, with entries in [0, 1]: packed both ways, in log space, and with the bounds that tell when
/// underflow may have changed a scaled recursion's answer. Thread-safe.
/// </summary>
internal sealed class FrozenMap<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    // A number counts as accurate when it is this many times its worst-case absolute error.
    private const double Margin = 1e6;

    private readonly Operand<T> left;
    private readonly Operand<T>? right;
    private readonly Lazy<LinearMap<T>> backward;
    private readonly Lazy<double> smallestWeight;
    private readonly T[] columnPeaks;
    private readonly bool carries;
    private readonly double accuracyFactor;

    /// <param name="left">The only factor, or the first.</param>
    /// <param name="right">The second factor, or null.</param>
    /// <param name="carries">
    /// Whether one factor stands for a square map with carried entries; see <see cref="LinearMap{T}"/>.
    /// </param>
    public FrozenMap(Operand<T> left, Operand<T>? right, bool carries = false)
    {
        this.carries = carries && left.Rows != left.Columns;
        int inputs = this.carries ? Math.Max(left.Rows, left.Columns) : left.Rows;
        accuracyFactor = Margin * inputs;
        this.left = left;
        this.right = right;

        // A model answers many queries, so only the cost of each vector decides the order.
        bool merge = right is { } factor && LinearMap<T>.MergingIsCheaper(1e9, left.Rows, left.Columns, factor.Columns);
        Operand<T> first = merge ? MatrixProduct.Of(left, right!.Value) : left;
        Operand<T>? second = merge ? null : right;
        Forward = new LinearMap<T>().Set(first, second);
        backward = new(() => new LinearMap<T>().SetTransposed(first, second));
        smallestWeight = new(() => SmallestPositive(left.Stored) * (right is { } r ? SmallestPositive(r.Stored) : 1));

        // (left · right)[i, j] is at most the largest row sum of left times the peak of right's column j.
        columnPeaks = this.carries ? [.. Enumerable.Repeat(T.One, inputs)] : ColumnPeaks(second ?? first);
        Kernels<T>.Best.Scale(columnPeaks, second is null ? T.One : LargestRowSum(first));
    }

    public LinearMap<T> Forward { get; }

    public LinearMap<T> Backward => backward.Value;

    /// <summary>The least that a sum over a vector must be, if each entry may be off by <paramref name="error"/>.</summary>
    public double LeastAccurate(double error) => accuracyFactor * error;

    /// <summary>
    /// Whether every entry of a mapped vector has a small relative error, although underflow may have changed each
    /// entry of the input by <paramref name="error"/>. If so, what was lost can never matter again.
    /// </summary>
    public bool DrownsOut(double error, ReadOnlySpan<T> output) =>
        !Kernels<T>.Best.AnyBelow(output, T.CreateTruncating(LeastAccurate(error)), columnPeaks);

    /// <summary>Whether the input is so far from underflow that zeros in it and in its image are true zeros.</summary>
    public bool LosesNothing(double error, ReadOnlySpan<T> input) =>
        smallestWeight.Value > Margin * Math.Sqrt(double.CreateTruncating(Kernels<T>.Tiny))
        && SmallestPositive(input) * smallestWeight.Value > Margin * error;

    /// <summary>The map on logarithms, through the original factors.</summary>
    public double[] ApplyToLogs(ReadOnlySpan<double> logs)
    {
        if (carries)
        {
            return CarryLogs(logs, left);
        }

        double[] middle = LogSpace.Multiply(logs, left);
        return right is { } factor ? LogSpace.Multiply(middle, factor) : middle;
    }

    public double[] ApplyTransposeToLogs(ReadOnlySpan<double> logs) => carries
        ? CarryLogs(logs, left.Transposed)
        : LogSpace.Multiply(right is { } factor ? LogSpace.Multiply(logs, factor.Transposed) : logs, left.Transposed);

    private static double[] CarryLogs(ReadOnlySpan<double> logs, Operand<T> factor)
    {
        double[] mapped = LogSpace.Multiply(logs[..factor.Rows], factor);
        for (int entry = factor.Rows; entry < logs.Length; entry++)
        {
            mapped[entry - factor.Rows] = LogSpace.Add(mapped[entry - factor.Rows], logs[entry]);
        }

        return [.. mapped, .. logs[..(logs.Length - mapped.Length)]];
    }

    private static T[] ColumnPeaks(Operand<T> matrix)
    {
        T[] peaks = new T[matrix.Columns];
        for (int row = 0; row < matrix.Stored.Rows; row++)
        {
            if (matrix.IsTransposed)
            {
                peaks[row] = TensorPrimitives.Max<T>(matrix.Stored[row]);
            }
            else
            {
                Kernels<T>.Best.RaisePeaks(matrix.Stored[row], T.Zero, peaks);
            }
        }

        return peaks;
    }

    private static T LargestRowSum(Operand<T> matrix)
    {
        T[] sums = new T[matrix.Rows];
        Matrix.Copy(matrix.Transposed).AddRowsTo(sums);
        return TensorPrimitives.Max<T>(sums);
    }

    private static double SmallestPositive(Matrix<T> matrix) =>
        Enumerable.Range(0, matrix.Rows).Min(row => SmallestPositive(matrix[row]));

    private static double SmallestPositive(ReadOnlySpan<T> values)
    {
        T smallest = T.One;
        foreach (T value in values)
        {
            smallest = value > T.Zero && value < smallest ? value : smallest;
        }

        return double.CreateTruncating(smallest);
    }
}
