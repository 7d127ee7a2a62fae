using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// The row operations between the products of a chain or a chart.
internal sealed unsafe partial class VectorKernels<T, TVector, TSimd>
{
    [MethodImpl(Hot)]
    public override T ExpRelative(Span<T> x)
    {
        T peak = Peak(x) is var largest && T.IsFinite(largest) ? largest : T.Zero;
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector logs = Read(x, i, T.NegativeInfinity);
            TVector floored =
                TSimd.Max(TSimd.Subtract(logs, TSimd.Splat(peak)), Constant(typeof(T) == typeof(float) ? -82 : -690));
            Write(TSimd.WhereGreater(logs, TSimd.Splat(T.NegativeInfinity), TSimd.Exp(floored)), x, i);
        }

        return peak;
    }

    [MethodImpl(Hot)]
    public override void SubtractSquares(ReadOnlySpan<T> x, T offset, ReadOnlySpan<T> scales, Span<T> sums)
    {
        // Rows are often only a few numbers long, and for those a plain loop is quicker than a ragged vector.
        int i = 0;
        for (; i <= sums.Length - TSimd.Lanes; i += TSimd.Lanes)
        {
            TVector distance = TSimd.Subtract(Read(x, i), TSimd.Splat(offset));
            distance = scales.IsEmpty ? distance : TSimd.Multiply(distance, Read(scales, i));
            Write(TSimd.Subtract(Read(sums, i), TSimd.Multiply(distance, distance)), sums, i);
        }

        for (; i < sums.Length; i++)
        {
            T distance = (x[i] - offset) * (scales.IsEmpty ? T.One : scales[i]);
            sums[i] -= distance * distance;
        }
    }

    [MethodImpl(Hot)]
    public override T Observe(ReadOnlySpan<T> predicted, ReadOnlySpan<T> emission, Span<T> joint)
    {
        TVector sum = default;
        for (int i = 0; i < joint.Length; i += TSimd.Lanes)
        {
            TVector p = Read(predicted, i);
            TVector e = Read(emission, i);
            TVector floored = TSimd.Max(TSimd.Multiply(p, e), TSimd.Splat(Tiny));
            TVector product = TSimd.WhereGreater(TSimd.Min(p, e), default, floored);
            sum = TSimd.Add(sum, product);
            Write(product, joint, i);
        }

        return TSimd.Sum(sum);
    }

    [MethodImpl(Hot)]
    public override void Smooth(
        ReadOnlySpan<T> filtered, ReadOnlySpan<T> emission, T factor, Span<T> posterior, Span<T> message)
    {
        TVector factors = TSimd.Splat(factor);
        for (int i = 0; i < filtered.Length; i += TSimd.Lanes)
        {
            // An unreachable state's b can grow without bound, so it is dropped before it can meet a zero.
            TVector a = Read(filtered, i);
            TVector b = TSimd.WhereGreater(a, default, Read(posterior, i));
            Write(Flush(TSimd.Multiply(TSimd.Multiply(Read(emission, i), factors), b)), message, i);
            Write(Flush(TSimd.Multiply(a, b)), posterior, i);
        }
    }

    [MethodImpl(Hot)]
    public override bool AnyBelow(ReadOnlySpan<T> x, T factor, ReadOnlySpan<T> bounds)
    {
        TVector factors = TSimd.Splat(factor);
        TVector found = default;
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector limits = TSimd.Multiply(factors, Read(bounds, i));
            found = TSimd.Max(found, TSimd.WhereGreater(limits, Read(x, i), Constant(1)));
        }

        return TSimd.Sum(found) > T.Zero;
    }

    [MethodImpl(Hot)]
    public override void SumProducts(ReadOnlySpan<ProductTerm<T>> terms, Matrix<T> x, Matrix<T> y, Span<T> sum)
    {
        int lanes = TSimd.Lanes;
        int block = 4 * lanes;
        if (sum.Length < block)
        {
            SumShortProducts(terms, x, y, sum);
            return;
        }

        fixed (T* xOrigin = &x.Origin, yOrigin = &y.Origin, target = sum)
        {
            for (int next = 0; next < sum.Length; next += block)
            {
                // A ragged last block overlaps the one before it, and writes the same numbers again.
                int column = Math.Min(next, sum.Length - block);
                TVector sum0 = default, sum1 = default, sum2 = default, sum3 = default;
                foreach (ref readonly ProductTerm<T> term in terms)
                {
                    T* a = xOrigin + ((nint)term.X * x.Stride) + column;
                    T* b = yOrigin + ((nint)term.Y * y.Stride) + column;
                    TVector weight = TSimd.Splat(term.Weight);
                    sum0 = AddProduct(sum0, weight, a, b);
                    sum1 = AddProduct(sum1, weight, a + lanes, b + lanes);
                    sum2 = AddProduct(sum2, weight, a + (2 * lanes), b + (2 * lanes));
                    sum3 = AddProduct(sum3, weight, a + (3 * lanes), b + (3 * lanes));
                }

                TSimd.Store(Flush(sum0), target + column);
                TSimd.Store(Flush(sum1), target + column + lanes);
                TSimd.Store(Flush(sum2), target + column + (2 * lanes));
                TSimd.Store(Flush(sum3), target + column + (3 * lanes));
            }
        }
    }

    [MethodImpl(Hot)]
    public override void AddWeightedRows(ReadOnlySpan<T> weights, ReadOnlySpan<int> rows, Matrix<T> matrix, Span<T> sum)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(sum.Length, matrix.Columns);
        int lanes = TSimd.Lanes;
        int column = 0;
        fixed (T* origin = &matrix.Origin, target = sum)
        {
            for (; column + (4 * lanes) <= sum.Length; column += 4 * lanes)
            {
                TVector sum0 = TSimd.Load(target + column), sum1 = TSimd.Load(target + column + lanes);
                TVector sum2 = TSimd.Load(target + column + (2 * lanes)), sum3 = TSimd.Load(target + column + (3 * lanes));
                for (int i = 0; i < weights.Length; i++)
                {
                    T* row = origin + ((nint)(rows.IsEmpty ? i : rows[i]) * matrix.Stride) + column;
                    TVector weight = TSimd.Splat(weights[i]);
                    sum0 = TSimd.MultiplyAdd(weight, TSimd.Load(row), sum0);
                    sum1 = TSimd.MultiplyAdd(weight, TSimd.Load(row + lanes), sum1);
                    sum2 = TSimd.MultiplyAdd(weight, TSimd.Load(row + (2 * lanes)), sum2);
                    sum3 = TSimd.MultiplyAdd(weight, TSimd.Load(row + (3 * lanes)), sum3);
                }

                TSimd.Store(sum0, target + column);
                TSimd.Store(sum1, target + column + lanes);
                TSimd.Store(sum2, target + column + (2 * lanes));
                TSimd.Store(sum3, target + column + (3 * lanes));
            }
        }

        for (; column < sum.Length; column += lanes)
        {
            // A ragged last vector overlaps the one before it, and only its new lanes are kept.
            int first = Math.Max(0, Math.Min(column, sum.Length - lanes));
            TVector total = Read(sum, first);
            for (int i = 0; i < weights.Length; i++)
            {
                total = TSimd.MultiplyAdd(TSimd.Splat(weights[i]), Read(matrix[rows.IsEmpty ? i : rows[i]], first), total);
            }

            TVector finished = total;
            new Span<T>(&finished, Math.Min(lanes, sum.Length))[(column - first)..].CopyTo(sum[column..]);
        }
    }

    [MethodImpl(Inline)]
    private static TVector AddProduct(TVector sum, TVector weight, T* a, T* b) =>
        TSimd.MultiplyAdd(TSimd.Multiply(weight, TSimd.Load(b)), TSimd.Load(a), sum);

    [MethodImpl(Hot)]
    private static void SumShortProducts(ReadOnlySpan<ProductTerm<T>> terms, Matrix<T> x, Matrix<T> y, Span<T> sum)
    {
        for (int i = 0; i < sum.Length; i += TSimd.Lanes)
        {
            TVector total = default;
            foreach (ref readonly ProductTerm<T> term in terms)
            {
                TVector weighted = TSimd.Multiply(TSimd.Splat(term.Weight), Read(y[term.Y], i));
                total = TSimd.MultiplyAdd(weighted, Read(x[term.X], i), total);
            }

            Write(Flush(total), sum, i);
        }
    }
}
