using System.Runtime.CompilerServices;

namespace Marginalia.Numerics.Vectors;

// Softmax, activations and the optimiser's update.
internal sealed partial class VectorKernels<T, TVector, TSimd>
{
    // A share of e^-32 is invisible in a single-precision sum, and two such shares multiply without a denormal.
    private const double LowestExponent = -32;

    [MethodImpl(Hot)]
    public override T Peak(ReadOnlySpan<T> x)
    {
        TVector peaks = TSimd.Splat(T.NegativeInfinity);
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            peaks = TSimd.Max(peaks, Read(x, i, T.NegativeInfinity));
        }

        return LargestLane(peaks);
    }

    [MethodImpl(Hot)]
    public override void Softmax(Span<T> x) => Scale(x, T.One / ExpBelow(x, Peak(x)));

    [MethodImpl(Hot)]
    public override T ExpBelow(Span<T> x, T peak)
    {
        TVector peaks = TSimd.Splat(peak);
        TVector sum = default;
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector logits = Read(x, i, T.NegativeInfinity);
            TVector powers = Exp(TSimd.Subtract(logits, peaks));
            powers = TSimd.WhereGreater(logits, TSimd.Splat(T.NegativeInfinity), powers);
            sum = TSimd.Add(sum, powers);
            Write(powers, x, i);
        }

        return TSimd.Sum(sum);
    }

    [MethodImpl(Hot)]
    public override void SoftmaxBackward(ReadOnlySpan<T> p, Span<T> gradient)
    {
        TVector mean = TSimd.Splat(Dot(p, gradient));
        for (int i = 0; i < p.Length; i += TSimd.Lanes)
        {
            Write(Flush(TSimd.Multiply(Read(p, i), TSimd.Subtract(Read(gradient, i), mean))), gradient, i);
        }
    }

    [MethodImpl(Hot)]
    public override void RaisePeaks(ReadOnlySpan<T> x, T bias, Span<T> peaks)
    {
        TVector biases = TSimd.Splat(bias);
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            Write(TSimd.Max(Read(peaks, i), TSimd.Add(Read(x, i), biases)), peaks, i);
        }
    }

    [MethodImpl(Hot)]
    public override void ExpBelowPeaks(Span<T> x, T bias, ReadOnlySpan<T> peaks, Span<T> sums)
    {
        TVector biases = TSimd.Splat(bias);
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            TVector powers = Exp(TSimd.Subtract(TSimd.Add(Read(x, i), biases), Read(peaks, i)));
            Write(powers, x, i);
            Write(TSimd.Add(Read(sums, i), powers), sums, i);
        }
    }

    [MethodImpl(Hot)]
    public override void AddAndRectify(Span<T> x, ReadOnlySpan<T> bias)
    {
        for (int i = 0; i < x.Length; i += TSimd.Lanes)
        {
            Write(TSimd.Max(TSimd.Add(Read(x, i), Read(bias, i)), default), x, i);
        }
    }

    [MethodImpl(Hot)]
    public override void RectifyBackward(ReadOnlySpan<T> output, Span<T> gradient)
    {
        for (int i = 0; i < output.Length; i += TSimd.Lanes)
        {
            Write(TSimd.WhereGreater(Read(output, i), default, Read(gradient, i)), gradient, i);
        }
    }

    [MethodImpl(Hot)]
    public override void Adam(
        in AdamStep<T> step, ReadOnlySpan<T> gradient, Span<T> mean, Span<T> square, Span<T> values)
    {
        TVector scale = TSimd.Splat(step.GradientScale);
        TVector meanDecay = TSimd.Splat(step.MeanDecay);
        TVector squareDecay = TSimd.Splat(step.SquareDecay);
        TVector rate = TSimd.Splat(step.Rate);
        TVector epsilon = TSimd.Splat(step.Epsilon);
        TVector shrink = TSimd.Splat(step.Shrink);
        for (int i = 0; i < values.Length; i += TSimd.Lanes)
        {
            TVector g = TSimd.Multiply(Read(gradient, i), scale);
            TVector g2 = TSimd.Multiply(g, g);
            TVector m = Flush(TSimd.MultiplyAdd(meanDecay, TSimd.Subtract(Read(mean, i), g), g));
            TVector v = Flush(TSimd.MultiplyAdd(squareDecay, TSimd.Subtract(Read(square, i), g2), g2));
            TVector direction = TSimd.Divide(m, TSimd.Add(TSimd.Sqrt(v), epsilon));
            Write(m, mean, i);
            Write(v, square, i);
            Write(TSimd.MultiplyAdd(rate, direction, TSimd.Multiply(shrink, Read(values, i))), values, i);
        }
    }

    /// <summary>
    /// exp(max(x, -32)) for x ≤ 0, as 2^n · exp(r) with |r| ≤ ln 2 / 2 and a Taylor polynomial, to 2e-7. The
    /// runtime's own Exp handles every range and is several times slower.
    /// </summary>
    [MethodImpl(Inline)]
    private static TVector Exp(TVector x)
    {
        // Adding this constant rounds to an integer and leaves n plus the exponent's bias in the low bits.
        TVector rounder = Constant(typeof(T) == typeof(float) ? (3L << 22) + 127 : (3L << 51) + 1023);
        x = TSimd.Max(x, Constant(LowestExponent));
        TVector biased = TSimd.MultiplyAdd(x, Constant(1.4426950408889634), rounder);
        TVector r = TSimd.MultiplyAdd(TSimd.Subtract(biased, rounder), Constant(-0.6931471805599453), x);
        TVector sum = TSimd.MultiplyAdd(Constant(1.0 / 720), r, Constant(1.0 / 120));
        sum = TSimd.MultiplyAdd(sum, r, Constant(1.0 / 24));
        sum = TSimd.MultiplyAdd(sum, r, Constant(1.0 / 6));
        sum = TSimd.MultiplyAdd(sum, r, Constant(0.5));
        sum = TSimd.MultiplyAdd(sum, r, Constant(1));
        sum = TSimd.MultiplyAdd(sum, r, Constant(1));
        return TSimd.Multiply(sum, TSimd.ShiftLeft(biased, typeof(T) == typeof(float) ? 23 : 52));
    }
}
