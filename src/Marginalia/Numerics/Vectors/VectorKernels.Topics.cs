using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// The inner loops of a document's fit.
internal sealed unsafe partial class VectorKernels<T, TVector, TSimd>
{
    private const int Ranked = 8;

    // exp ψ(x) = y · exp(-1 / 2y - series(y) - Σ 1 / (x + i)), with y = x + 8. The sum is kept as one fraction.
    [MethodImpl(Hot)]
    public override void ExpDigamma(Span<T> x, T offset)
    {
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector y = TSimd.Add(TSimd.Max(Read(x, i, T.One), default), TSimd.Splat(offset));
            (TVector above, TVector below) = (default, Constant(1));
            for (int shift = 0; shift < 8; shift++)
            {
                (above, below) = (TSimd.MultiplyAdd(above, y, below), TSimd.Multiply(below, y));
                y = TSimd.Add(y, Constant(1));
            }

            TVector inverse = TSimd.Divide(Constant(1), y);
            TVector square = TSimd.Multiply(inverse, inverse);
            TVector series = TSimd.MultiplyAdd(square, Constant(-1.0 / 132), Constant(1.0 / 240));
            series = TSimd.MultiplyAdd(square, series, Constant(-1.0 / 252));
            series = TSimd.MultiplyAdd(square, series, Constant(1.0 / 120));
            series = TSimd.MultiplyAdd(square, series, Constant(-1.0 / 12));
            TVector exponent = TSimd.Multiply(inverse, TSimd.MultiplyAdd(inverse, series, Constant(-0.5)));
            exponent = TSimd.Max(TSimd.Subtract(exponent, TSimd.Divide(above, below)), Constant(-250));
            Write(TSimd.Multiply(y, TSimd.Exp(exponent)), x, i);
        }
    }

    [MethodImpl(Hot)]
    public override void ShareColumns(
        Matrix<T> matrix, ReadOnlySpan<T> weights, ReadOnlySpan<T> counts, Span<T> norms, Span<T> sums)
    {
        RequirePadded(matrix, Math.Min(weights.Length, sums.Length));
        ArgumentOutOfRangeException.ThrowIfLessThan(Math.Min(counts.Length, norms.Length / 2), matrix.Columns);
        (int lanes, int rows, int columns, nint stride) = (TSimd.Lanes, matrix.Rows, matrix.Columns, matrix.Stride);
        fixed (T* origin = &matrix.Origin, weight = weights, count = counts, norm = norms)
        {
            T* factors = norm + columns;
            for (int column = 0; column < columns; column += 2 * lanes)
            {
                TVector left = default, right = default, oddLeft = default, oddRight = default;
                T* values = origin + column;
                for (int row = 0; row + 1 < rows; row += 2, values += 2 * stride)
                {
                    left = TSimd.MultiplyAdd(TSimd.Splat(weight[row]), TSimd.Load(values), left);
                    right = TSimd.MultiplyAdd(TSimd.Splat(weight[row]), TSimd.Load(values + lanes), right);
                    oddLeft = TSimd.MultiplyAdd(TSimd.Splat(weight[row + 1]), TSimd.Load(values + stride), oddLeft);
                    oddRight = TSimd.MultiplyAdd(TSimd.Splat(weight[row + 1]), TSimd.Load(values + stride + lanes), oddRight);
                }

                if (rows % 2 == 1)
                {
                    left = TSimd.MultiplyAdd(TSimd.Splat(weight[rows - 1]), TSimd.Load(values), left);
                    right = TSimd.MultiplyAdd(TSimd.Splat(weight[rows - 1]), TSimd.Load(values + lanes), right);
                }

                (left, right) = (TSimd.Add(left, oddLeft), TSimd.Add(right, oddRight));
                TSimd.Store(left, norm + column);
                TSimd.Store(right, norm + column + lanes);
                TSimd.Store(TSimd.Divide(TSimd.Load(count + column), left), factors + column);
                TSimd.Store(TSimd.Divide(TSimd.Load(count + column + lanes), right), factors + column + lanes);
            }

            // Two rows at a time share the factors. An odd last row is done twice.
            for (int row = 0; row < rows; row += 2)
            {
                int next = Math.Min(row + 1, rows - 1);
                T* first = origin + (row * stride);
                T* second = origin + (next * stride);
                TVector left = default, right = default, nextLeft = default, nextRight = default;
                for (nint column = 0; column < columns; column += 2 * lanes)
                {
                    TVector ofLeft = TSimd.Load(factors + column);
                    TVector ofRight = TSimd.Load(factors + column + lanes);
                    left = TSimd.MultiplyAdd(ofLeft, TSimd.Load(first + column), left);
                    right = TSimd.MultiplyAdd(ofRight, TSimd.Load(first + column + lanes), right);
                    nextLeft = TSimd.MultiplyAdd(ofLeft, TSimd.Load(second + column), nextLeft);
                    nextRight = TSimd.MultiplyAdd(ofRight, TSimd.Load(second + column + lanes), nextRight);
                }

                sums[row] = weight[row] * TSimd.Sum(TSimd.Add(left, right));
                sums[next] = weight[next] * TSimd.Sum(TSimd.Add(nextLeft, nextRight));
            }
        }
    }

    [MethodImpl(Hot)]
    public override void KeepLargestInColumns(
        Matrix<T> matrix, ReadOnlySpan<int> rows, ReadOnlySpan<T> weights, int keep, Matrix<T> kept)
    {
        RequirePadded(kept, Math.Min(weights.Length, rows.Length));
        ArgumentOutOfRangeException.ThrowIfNotEqual(matrix.Columns, kept.Columns);
        TVector* largest = stackalloc TVector[Ranked];
        fixed (T* origin = &matrix.Origin, target = &kept.Origin)
        {
            for (int column = 0; column < kept.Columns; column += TSimd.Lanes)
            {
                T* products = target + column;
                for (int row = 0; row < kept.Rows; row++)
                {
                    TVector value = TSimd.Load(origin + ((nint)rows[row] * matrix.Stride) + column);
                    TSimd.Store(TSimd.Multiply(TSimd.Splat(weights[row]), value), products + ((nint)row * kept.Stride));
                }

                for (int found = 0; found < keep; found += Ranked)
                {
                    TakeLargest(products, kept.Rows, kept.Stride, largest);
                }

                TVector least = largest[(keep - 1) % Ranked];
                for (int row = 0; row < kept.Rows; row++)
                {
                    TVector value = TSimd.Load(origin + ((nint)rows[row] * matrix.Stride) + column);
                    TVector dropped = TSimd.WhereGreater(least, TSimd.Multiply(TSimd.Splat(weights[row]), value), value);
                    TSimd.Store(TSimd.Subtract(value, dropped), products + ((nint)row * kept.Stride));
                }
            }
        }
    }

    // Each lane keeps its eight largest in order, and passes a new number down them without a branch. The rest stay behind.
    [MethodImpl(Hot)]
    private static void TakeLargest(T* values, int count, nint stride, TVector* largest)
    {
        TVector a = default, b = default, c = default, d = default, e = default, f = default, g = default, h = default;
        for (int row = 0; row < count; row++, values += stride)
        {
            TVector x = TSimd.Load(values);
            (a, x) = (TSimd.Max(a, x), TSimd.Min(a, x));
            (b, x) = (TSimd.Max(b, x), TSimd.Min(b, x));
            (c, x) = (TSimd.Max(c, x), TSimd.Min(c, x));
            (d, x) = (TSimd.Max(d, x), TSimd.Min(d, x));
            (e, x) = (TSimd.Max(e, x), TSimd.Min(e, x));
            (f, x) = (TSimd.Max(f, x), TSimd.Min(f, x));
            (g, x) = (TSimd.Max(g, x), TSimd.Min(g, x));
            (h, x) = (TSimd.Max(h, x), TSimd.Min(h, x));
            TSimd.Store(x, values);
        }

        (largest[0], largest[1], largest[2], largest[3]) = (a, b, c, d);
        (largest[4], largest[5], largest[6], largest[7]) = (e, f, g, h);
    }

    private static void RequirePadded(Matrix<T> matrix, int rows)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(matrix.Columns % (2 * TSimd.Lanes), 0);
        ArgumentOutOfRangeException.ThrowIfLessThan(rows, matrix.Rows);
    }
}
