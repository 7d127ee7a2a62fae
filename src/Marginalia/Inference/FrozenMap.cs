using System.Numerics;
using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Sparse;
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
    private readonly int carried;
    private readonly Band<T>? band;
    private readonly SparseMatrix<T>? sparse;
    private readonly double accuracyFactor;

    /// <param name="left">The only factor, or the first.</param>
    /// <param name="right">The second factor, or null.</param>
    /// <param name="carried">
    /// How many entries of an input are carried, as <see cref="LinearMap{T}"/> says; negated for the transpose of that.
    /// </param>
    /// <param name="band">What is added to the factors' product, or null.</param>
    /// <param name="sparse">The same.</param>
    public FrozenMap(Operand<T> left, Operand<T>? right, int carried = 0, Band<T>? band = null, SparseMatrix<T>? sparse = null)
    {
        (this.left, this.right, this.carried, this.band, this.sparse) = (left, right, carried, band, sparse);
        accuracyFactor = Margin * (left.Rows + Math.Max(0, carried));

        // A model answers many queries, so only the cost of each vector decides the order.
        bool merge = right is { } factor && LinearMap<T>.MergingIsCheaper(1e9, left.Rows, left.Columns, factor.Columns);
        Operand<T> first = merge ? MatrixProduct.Of(left, right!.Value) : left;
        Operand<T>? second = merge ? null : right;
        Forward = new LinearMap<T> { Sparse = sparse }.Set(first, second, band);
        backward = new(() => new LinearMap<T> { Sparse = sparse?.Transposed }.SetTransposed(first, second, band));
        smallestWeight = new(() => Math.Min(
            SmallestPositive(left.Stored) * (right is { } r ? SmallestPositive(r.Stored) : 1),
            band is { } added ? SmallestPositive(added.Diagonals) : SmallestPositive(sparse is null ? [] : sparse.Values.Cells)));
        if (carried != 0 || band is not null)
        {
            columnPeaks = [.. Enumerable.Repeat(T.One, (second ?? first).Columns + Math.Max(0, -carried))];
            return;
        }

        // (left · right)[i, j] is at most the largest row sum of left times the peak of right's column j.
        columnPeaks = ColumnPeaks(second ?? first);
        Kernels<T>.Best.Scale(columnPeaks, second is null ? T.One : LargestRowSum(first));
        for (int column = 0; column < sparse?.Columns; column++)
        {
            ReadOnlySpan<T> entries = sparse.Transposed.ValuesOf(column);
            columnPeaks[column] += entries.IsEmpty ? T.Zero : TensorPrimitives.Max(entries);
        }
    }

    public LinearMap<T> Forward { get; }

    /// <summary>For a map that only stands for others with the same zeros: the least that their other entries may be.</summary>
    public double LeastWeight { init => smallestWeight = new(value); }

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

    public FrozenMap<T> Transpose() => right is { } factor
        ? new(factor.Transposed, left.Transposed, -carried, band?.Transposed, sparse?.Transposed)
        : new(left.Transposed, null, -carried, band?.Transposed, sparse?.Transposed);

    /// <summary>The map on logarithms, through the original factors.</summary>
    public double[] ApplyToLogs(ReadOnlySpan<double> logs)
    {
        double[] middle = LogSpace.Multiply(logs[..left.Rows], left);
        return AddRest(logs, right is { } factor ? LogSpace.Multiply(middle, factor) : middle, band, sparse, carried);
    }

    public double[] ApplyTransposeToLogs(ReadOnlySpan<double> logs)
    {
        ReadOnlySpan<double> read = logs[..(right ?? left).Columns];
        ReadOnlySpan<double> middle = right is { } factor ? LogSpace.Multiply(read, factor.Transposed) : read;
        return AddRest(logs, LogSpace.Multiply(middle, left.Transposed), band?.Transposed, sparse?.Transposed, -carried);
    }

    private static double[] AddRest(
        ReadOnlySpan<double> logs, double[] mapped, Band<T>? band, SparseMatrix<T>? sparse, int carried)
    {
        foreach ((int column, double log) in (sparse?.MultiplyLogs(logs) ?? []).Index())
        {
            mapped[column] = LogSpace.Add(mapped[column], log);
        }

        band?.AddProductOfLogs(logs, mapped);
        for (int entry = 0; entry < carried; entry++)
        {
            mapped[entry] = LogSpace.Add(mapped[entry], logs[logs.Length - carried + entry]);
        }

        return carried < 0 ? [.. mapped, .. logs[..-carried]] : mapped;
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
