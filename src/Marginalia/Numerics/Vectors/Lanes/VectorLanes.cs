using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

/// <summary>The lane kernels for one vector width. This part makes densities and sums statistics.</summary>
internal sealed unsafe partial class VectorLanes<TVector, TSimd> : LaneKernels
    where TVector : unmanaged
    where TSimd : struct, ISimd<TVector, double>
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    public override int Width => Step;

    /// <summary>The columns of one step.</summary>
    private static int Step
    {
        [MethodImpl(Inline)]
        get => 2 * TSimd.Lanes;
    }

    [MethodImpl(Hot)]
    public override void ExpColumns(Matrix<double> logs, Span<double> peaks)
    {
        RequireSteps(logs.Columns, peaks.Length);
        TVector never = TSimd.Splat(double.NegativeInfinity);
        fixed (double* origin = &logs.Origin, tops = peaks)
        {
            (nint stride, nint columns) = (logs.Stride, logs.Columns);
            double* end = origin + (logs.Rows * stride);
            for (nint column = 0; column < columns; column += TSimd.Lanes)
            {
                TVector peak = never;
                for (double* row = origin; row < end; row += stride)
                {
                    peak = TSimd.Max(peak, TSimd.Load(row + column));
                }

                TSimd.Store(TSimd.WhereGreater(peak, never, peak), tops + column);
            }

            for (double* row = origin; row < end; row += stride)
            {
                for (nint column = 0; column < columns; column += TSimd.Lanes)
                {
                    TVector log = TSimd.Load(row + column);
                    TVector floored = TSimd.Max(TSimd.Subtract(log, TSimd.Load(tops + column)), TSimd.Splat(-690));
                    TSimd.Store(TSimd.WhereGreater(log, never, Exp(floored)), row + column);
                }
            }
        }
    }

    [MethodImpl(Hot)]
    public override void AddDots(Matrix<double> left, Matrix<double> right, Matrix<double> result)
    {
        RequireSteps(left.Columns, right.Columns);
        int height = TSimd.HasManyRegisters ? 4 : 2;
        fixed (double* leftOrigin = &left.Origin, rightOrigin = &right.Origin)
        {
            for (int i = 0; i < left.Rows; i += height)
            {
                for (int j = 0; j < right.Rows; j += 4)
                {
                    AddDotTile(
                        leftOrigin + ((nint)i * left.Stride),
                        left.Stride,
                        rightOrigin + ((nint)j * right.Stride),
                        right.Stride,
                        left.Columns,
                        result.Slice(i, Math.Min(height, left.Rows - i), j, Math.Min(4, right.Rows - j)));
                }
            }
        }
    }

    [MethodImpl(Hot)]
    public override void SquareForms(double peak, Matrix<double> forms, Matrix<double> inputs, Span<double> logs)
    {
        RequireSteps(inputs.Columns, logs.Length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(inputs.Rows, forms.Columns);
        (nint stride, int shortest) = (inputs.Stride, forms.Columns - forms.Rows + 1);
        fixed (double* weights = &forms.Origin, origin = &inputs.Origin, target = logs)
        {
            for (nint column = 0; column < inputs.Columns; column += Step)
            {
                TVector low = TSimd.Splat(-peak), high = low;
                for (int row = 0; row < forms.Rows; row++)
                {
                    Pair sum = default;
                    double* input = origin + column;
                    double* weight = weights + ((nint)row * forms.Stride);
                    for (double* end = weight + shortest + row; weight < end; weight++, input += stride)
                    {
                        sum.Add(*weight, TSimd.Load(input), TSimd.Load(input + TSimd.Lanes));
                    }

                    low = TSimd.MultiplyAdd(sum.Low, sum.Low, low);
                    high = TSimd.MultiplyAdd(sum.High, sum.High, high);
                }

                TSimd.Store(TSimd.Subtract(default, low), target + column);
                TSimd.Store(TSimd.Subtract(default, high), target + column + TSimd.Lanes);
            }
        }
    }

    [MethodImpl(Hot)]
    public override void AddSquares(double peak, double centre, double scale, ReadOnlySpan<double> values, Span<double> logs)
    {
        RequireSteps(values.Length, logs.Length);
        (TVector peaks, TVector centres, TVector scales) = (TSimd.Splat(peak), TSimd.Splat(centre), TSimd.Splat(scale));
        fixed (double* source = values, target = logs)
        {
            for (nint column = 0; column < values.Length; column += TSimd.Lanes)
            {
                TVector value = TSimd.Load(source + column);
                TVector distance = TSimd.Multiply(TSimd.Subtract(value, centres), scales);
                TVector log = TSimd.Subtract(peaks, TSimd.Multiply(distance, distance));
                TVector seen = TSimd.WhereGreater(value, TSimd.Splat(double.NegativeInfinity), log);
                TSimd.Store(TSimd.Add(TSimd.Load(target + column), seen), target + column);
            }
        }
    }

    [MethodImpl(Inline)]
    private static void RequireSteps(int columns, int same)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(columns % Step, 0);
        ArgumentOutOfRangeException.ThrowIfNotEqual(same, columns);
    }

    /// <summary>exp x for x from -700 to 0, as 2^k times Taylor's series of the rest, to about the last bit.</summary>
    [MethodImpl(Inline)]
    private static TVector Exp(TVector x)
    {
        // Adding this rounds to a whole number, and leaves k + 1023 in the lowest bits.
        const double Rounder = 6755399441055744.0 + 1023;
        TVector rounded = TSimd.MultiplyAdd(x, TSimd.Splat(1.4426950408889634), TSimd.Splat(Rounder));
        TVector k = TSimd.Subtract(rounded, TSimd.Splat(Rounder));
        TVector rest = TSimd.MultiplyAdd(k, TSimd.Splat(-6.93147180369123816490e-01), x);
        rest = TSimd.MultiplyAdd(k, TSimd.Splat(-1.90821492927058770002e-10), rest);

        // The even and the odd terms are two short chains.
        TVector square = TSimd.Multiply(rest, rest);
        TVector even = TSimd.MultiplyAdd(square, TSimd.Splat(1.0 / 479001600), TSimd.Splat(1.0 / 3628800));
        TVector odd = TSimd.MultiplyAdd(square, TSimd.Splat(1.0 / 39916800), TSimd.Splat(1.0 / 362880));
        even = TSimd.MultiplyAdd(even, square, TSimd.Splat(1.0 / 40320));
        odd = TSimd.MultiplyAdd(odd, square, TSimd.Splat(1.0 / 5040));
        even = TSimd.MultiplyAdd(even, square, TSimd.Splat(1.0 / 720));
        odd = TSimd.MultiplyAdd(odd, square, TSimd.Splat(1.0 / 120));
        even = TSimd.MultiplyAdd(even, square, TSimd.Splat(1.0 / 24));
        odd = TSimd.MultiplyAdd(odd, square, TSimd.Splat(1.0 / 6));
        even = TSimd.MultiplyAdd(even, square, TSimd.Splat(0.5));
        TVector above = TSimd.MultiplyAdd(TSimd.MultiplyAdd(odd, rest, even), square, rest);
        TVector power = TSimd.ShiftLeft(rounded, 52);
        return TSimd.MultiplyAdd(above, power, power);
    }

    // A tile that the tables do not fill reads their last row again.
    [MethodImpl(Hot | MethodImplOptions.NoInlining)]
    private static void AddDotTile(
        double* left, nint leftStride, double* right, nint rightStride, int length, Matrix<double> sums)
    {
        Quad first = default, second = default, third = default, fourth = default;
        (int lastRow, int lastColumn) = (sums.Rows - 1, sums.Columns - 1);
        nint left1 = Math.Min(1, lastRow) * leftStride;
        nint left2 = Math.Min(2, lastRow) * leftStride;
        nint left3 = lastRow * leftStride;
        nint right1 = Math.Min(1, lastColumn) * rightStride;
        nint right2 = Math.Min(2, lastColumn) * rightStride;
        nint right3 = lastColumn * rightStride;
        for (double* end = left + length; left < end; left += TSimd.Lanes, right += TSimd.Lanes)
        {
            Quad across = default;
            across.A = TSimd.Load(right);
            across.B = TSimd.Load(right + right1);
            across.C = TSimd.Load(right + right2);
            across.D = TSimd.Load(right + right3);
            first.Add(TSimd.Load(left), in across);
            second.Add(TSimd.Load(left + left1), in across);
            if (TSimd.HasManyRegisters)
            {
                third.Add(TSimd.Load(left + left2), in across);
                fourth.Add(TSimd.Load(left + left3), in across);
            }
        }

        double* totals = stackalloc double[16];
        first.StoreSums(totals);
        second.StoreSums(totals + 4);
        if (TSimd.HasManyRegisters)
        {
            third.StoreSums(totals + 8);
            fourth.StoreSums(totals + 12);
        }

        for (int row = 0; row <= lastRow; row++)
        {
            Span<double> own = sums[row];
            for (int column = 0; column < own.Length; column++)
            {
                own[column] += totals[(4 * row) + column];
            }
        }
    }

    /// <summary>One state in all the lanes. The JIT keeps its vectors in registers.</summary>
    private struct Pair
    {
        public TVector Low;
        public TVector High;

        [MethodImpl(Inline)]
        public static Pair Load(double* source) => new() { Low = TSimd.Load(source), High = TSimd.Load(source + TSimd.Lanes) };

        [MethodImpl(Inline)]
        public void Add(double weight, TVector low, TVector high)
        {
            TVector weights = TSimd.Splat(weight);
            Low = TSimd.MultiplyAdd(weights, low, Low);
            High = TSimd.MultiplyAdd(weights, high, High);
        }

        [MethodImpl(Inline)]
        public void Add(in Pair other)
        {
            Low = TSimd.Add(Low, other.Low);
            High = TSimd.Add(High, other.High);
        }
    }

    private struct Quad
    {
        public TVector A;
        public TVector B;
        public TVector C;
        public TVector D;

        [MethodImpl(Inline)]
        public void Add(TVector factor, in Quad other)
        {
            A = TSimd.MultiplyAdd(factor, other.A, A);
            B = TSimd.MultiplyAdd(factor, other.B, B);
            C = TSimd.MultiplyAdd(factor, other.C, C);
            D = TSimd.MultiplyAdd(factor, other.D, D);
        }

        [MethodImpl(Inline)]
        public readonly void StoreSums(double* sums)
        {
            sums[0] = TSimd.Sum(A);
            sums[1] = TSimd.Sum(B);
            sums[2] = TSimd.Sum(C);
            sums[3] = TSimd.Sum(D);
        }
    }
}
