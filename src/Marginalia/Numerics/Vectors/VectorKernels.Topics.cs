using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// The inner loop of a document's fit.
internal sealed partial class VectorKernels<T, TVector, TSimd>
{
    // exp ψ(x) = y · exp(-1 / 2y - series(y) - Σ 1 / (x + i)), with y = x + 8. The sum is kept as one fraction.
    [MethodImpl(Hot)]
    public override void ExpDigamma(Span<T> x)
    {
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector y = Read(x, i, T.One);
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
    public override void AddNormalisedRows(
        Matrix<T> rows, ReadOnlySpan<T> weights, ReadOnlySpan<T> counts, Span<T> norms, Span<T> sum)
    {
        // A few rows at a time stay in the first-level cache between their two uses.
        const int Group = 8;
        Span<T> factors = [T.Zero, T.Zero, T.Zero, T.Zero, T.Zero, T.Zero, T.Zero, T.Zero];
        for (int first = 0; first < rows.Rows; first += Group)
        {
            int count = Math.Min(Group, rows.Rows - first);
            for (int row = 0; row < count; row++)
            {
                ReadOnlySpan<T> values = rows[first + row];
                TVector dot = default;
                for (int i = 0; i < values.Length; i += TSimd.Lanes)
                {
                    dot = TSimd.MultiplyAdd(Read(values, i), Read(weights, i), dot);
                }

                norms[first + row] = TSimd.Sum(dot);
                factors[row] = counts[first + row] / norms[first + row];
            }

            AddWeightedRows(factors[..count], [], rows.SliceRows(first, count), sum);
        }
    }
}
