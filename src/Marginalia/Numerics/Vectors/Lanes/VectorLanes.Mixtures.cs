using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// Features and shares of independent items, one in each lane.
internal sealed unsafe partial class VectorLanes<TVector, TSimd>
{
    // A share that is so many nats under the largest is zero, so that its products meet no denormal.
    private const double LeastLogShare = -600;

    [MethodImpl(Hot)]
    public override double ShareColumns(Matrix<double> scores, ReadOnlySpan<double> logWeights, int used, Span<double> counts)
    {
        RequireSteps(scores.Columns, scores.Columns);
        (nint stride, int columns) = (scores.Stride, scores.Columns);
        double* totals = stackalloc double[columns];
        double* dots = stackalloc double[columns];
        fixed (double* origin = &scores.Origin)
        {
            for (nint column = 0; column < columns; column += TSimd.Lanes)
            {
                TVector peak = TSimd.Splat(double.NegativeInfinity), total = default, dot = default;
                double* cell = origin + column;
                for (int row = 0; row < scores.Rows; row++, cell += stride)
                {
                    peak = TSimd.Max(peak, TSimd.Add(TSimd.Load(cell), TSimd.Splat(logWeights[row])));
                }

                cell = origin + column;
                for (int row = 0; row < scores.Rows; row++, cell += stride)
                {
                    TVector log = TSimd.Subtract(TSimd.Add(TSimd.Load(cell), TSimd.Splat(logWeights[row])), peak);
                    log = TSimd.Max(log, TSimd.Splat(LeastLogShare));
                    TVector weight = TSimd.WhereGreater(log, TSimd.Splat(LeastLogShare), Exp(log));
                    TSimd.Store(weight, cell);
                    total = TSimd.Add(total, weight);
                    dot = TSimd.MultiplyAdd(weight, log, dot);
                }

                TSimd.Store(total, totals + column);
                TSimd.Store(dot, dots + column);
            }

            // The entropy is log total - dot / total. No total is below one, so many share one logarithm.
            (double entropy, double product) = (0, 1);
            for (int column = 0; column < columns; column++)
            {
                product *= column < used ? totals[column] : 1;
                totals[column] = column < used ? 1 / totals[column] : 0;
                entropy -= dots[column] * totals[column];
                if (product > 1e250)
                {
                    (entropy, product) = (entropy + Math.Log(product), 1);
                }
            }

            for (int row = 0; row < scores.Rows; row++)
            {
                TVector count = default;
                double* cells = origin + (row * stride);
                for (nint column = 0; column < columns; column += TSimd.Lanes)
                {
                    TVector share = TSimd.Multiply(TSimd.Load(cells + column), TSimd.Load(totals + column));
                    TSimd.Store(share, cells + column);
                    count = TSimd.Add(count, share);
                }

                counts[row] += TSimd.Sum(count);
            }

            return entropy + Math.Log(product);
        }
    }

    [MethodImpl(Hot)]
    public override void SquareDistances(ReadOnlySpan<double> point, Matrix<double> columns, Span<double> squares)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(point.Length, columns.Rows);
        ArgumentOutOfRangeException.ThrowIfNotEqual(squares.Length, columns.Columns);
        (int column, nint stride) = (0, columns.Stride);
        fixed (double* origin = &columns.Origin, target = squares)
        {
            for (; column + Step <= squares.Length; column += Step)
            {
                Pair sum = default;
                double* cell = origin + column;
                foreach (double coordinate in point)
                {
                    TVector low = TSimd.Subtract(TSimd.Load(cell), TSimd.Splat(coordinate));
                    TVector high = TSimd.Subtract(TSimd.Load(cell + TSimd.Lanes), TSimd.Splat(coordinate));
                    sum.Low = TSimd.Add(TSimd.Multiply(low, low), sum.Low);
                    sum.High = TSimd.Add(TSimd.Multiply(high, high), sum.High);
                    cell += stride;
                }

                TSimd.Store(sum.Low, target + column);
                TSimd.Store(sum.High, target + column + TSimd.Lanes);
            }

            for (; column < squares.Length; column++)
            {
                double sum = 0;
                for (int row = 0; row < point.Length; row++)
                {
                    double distance = origin[(row * stride) + column] - point[row];
                    sum += distance * distance;
                }

                target[column] = sum;
            }
        }
    }

    [MethodImpl(Hot)]
    public override void Standardise(ReadOnlySpan<double> values, double centre, double unit, Span<double> result)
    {
        RequireSteps(values.Length, result.Length);
        (TVector centres, TVector scales) = (TSimd.Splat(centre), TSimd.Splat(1 / unit));
        fixed (double* source = values, target = result)
        {
            for (nint column = 0; column < values.Length; column += TSimd.Lanes)
            {
                TSimd.Store(TSimd.Multiply(TSimd.Subtract(TSimd.Load(source + column), centres), scales), target + column);
            }
        }
    }

    [MethodImpl(Hot)]
    public override void MultiplyPairs(Matrix<double> rows, Matrix<double> products)
    {
        RequireSteps(rows.Columns, products.Columns);
        ArgumentOutOfRangeException.ThrowIfNotEqual(products.Rows, rows.Rows * (rows.Rows + 1) / 2);
        (nint stride, nint columns) = (rows.Stride, rows.Columns);
        fixed (double* origin = &rows.Origin, results = &products.Origin)
        {
            double* target = results;
            for (double* row = origin, end = origin + (rows.Rows * stride); row < end; row += stride)
            {
                for (double* other = origin; other <= row; other += stride, target += products.Stride)
                {
                    for (nint column = 0; column < columns; column += Step)
                    {
                        (Pair first, Pair second) = (Pair.Load(row + column), Pair.Load(other + column));
                        TSimd.Store(TSimd.Multiply(first.Low, second.Low), target + column);
                        TSimd.Store(TSimd.Multiply(first.High, second.High), target + column + TSimd.Lanes);
                    }
                }
            }
        }
    }
}
