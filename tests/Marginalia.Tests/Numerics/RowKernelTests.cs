using CsCheck;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Tests.Numerics;

public class RowKernelTests
{
    public static TheoryData<int> Widths => [128, 256, 512];

    [Theory]
    [MemberData(nameof(Widths))]
    public void ReductionsAndScalingMatchTheirFormulas(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        Close.Equal(x.Sum(v => (double)v), kernels.Sum(x), 1e-5, 1e-5);
        Close.Equal(x.Zip(y, (a, b) => (double)a * b).Sum(), kernels.Dot(x, y), 1e-5, 1e-5);
        Expect(x, row => kernels.Scale(row, 3), i => 3 * x[i]);
        Expect(x, row => kernels.DivideWherePositive(row, y), i => y[i] > 0 ? x[i] / y[i] : 0);
        Assert.Equal(x.Zip(y).Any(pair => pair.First < 2 * pair.Second), kernels.AnyBelow(x, 2, y));
        Assert.False(kernels.AnyBelow(x, 1, x));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void ActivationsMatchTheirFormulas(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        Expect(x, row => kernels.AddAndRectify(row, y), i => Math.Max(0, x[i] + y[i]));
        Expect(x, row => kernels.RectifyBackward(y, row), i => y[i] > 0 ? x[i] : 0);
        Expect(x, row => kernels.RaisePeaks(y, 1, row), i => Math.Max(x[i], y[i] + 1));
        float[] peaks = [.. y.Select(v => v + 9)];
        Expect(x, row => kernels.ExpBelowPeaks(row, 1, peaks, new float[x.Length]), i => Math.Exp(x[i] + 1 - peaks[i]));
        Expect(y, row => kernels.ExpBelowPeaks([.. x], 0, peaks, row), i => y[i] + Math.Exp(x[i] - peaks[i]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void SoftmaxAndItsGradientMatchTheirFormulas(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        double[] p = Tables.Normalise([.. x.Select(v => Math.Exp(v))]);
        Expect(x, row => kernels.Softmax(row), i => p[i], absolute: 0);
        double mean = p.Zip(y, (a, b) => a * b).Sum();
        Expect(y, row => kernels.SoftmaxBackward([.. p.Select(v => (float)v)], row), i => p[i] * (y[i] - mean));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void SoftmaxIsStableAndKeepsDroppedEntriesAtZero(int bits)
    {
        float[] row = [100, 101, float.NegativeInfinity, -1e30f];
        Kernels<float>.OfWidth(bits).Softmax(row);
        Close.Equal(1 / (1 + Math.E), row[0], 1e-6);
        Assert.Equal(0, row[2]);
        Assert.InRange(row[3], 1e-15, 1e-13);

        double[] wide = [1000, 1001];
        Kernels<double>.OfWidth(bits).Softmax(wide);
        Close.Equal(1 / (1 + Math.E), wide[0], 1e-6);
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void ChainStepsMatchTheirFormulas(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        float[] a = [.. x.Select(v => Math.Max(0, v))];
        float[] e = [.. y.Select(Math.Abs)];
        Expect(x, row => Close.Equal(kernels.Dot(a, e), kernels.Observe(a, e, row), 1e-5), i => a[i] * e[i]);
        Expect(x, row => kernels.Discount(e, 0.25f, row), i => e[i] - (0.25 * e[i] / (e[i] + 1)));
        Expect(e, row => kernels.Smooth(a, e, 2, row, new float[a.Length]), i => a[i] * e[i]);
        Expect(x, row => kernels.Smooth(a, e, 2, [.. e], row), i => a[i] > 0 ? 2 * e[i] * e[i] : 0);
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void TheSplitLoopMatchesItsFormula(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        Matrix<float> rows = Tables.ToMatrix<float>([[.. x.Select(v => (double)v)], [.. y.Select(v => (double)v)]]);
        Expect(
            x,
            row => kernels.SumProducts([new(0, 1, 0.5f), new(1, 1, 2)], rows, rows, row),
            i => (0.5 * x[i] * y[i]) + (2.0 * y[i] * y[i]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void TheAdamUpdateMatchesItsFormula(int bits) => OnRaggedRows(bits, (kernels, x, y) =>
    {
        var step = new AdamStep<float>(2, 0.5f, 0.75f, 0.1f, 0.01f, 0.9f);
        Expect(
            x,
            row => kernels.Adam(in step, y, new float[y.Length], new float[y.Length], row),
            i => (0.9 * x[i]) + (0.1 * y[i] / (Math.Abs(y[i]) + 0.01)));
    });

    [Fact]
    public void LogSpaceProductsKeepEveryMagnitude()
    {
        Matrix<double> matrix = Tables.ToMatrix<double>([[1, 0, 0], [0.5, 1e-300, 0], [0, 0, 0]]);
        double[] logs = LogSpace.Multiply<double>([0, -5000, double.NegativeInfinity], matrix);
        Close.Equal([0, -5000 + Math.Log(1e-300), double.NegativeInfinity], logs, 1e-12, 1e-12);
    }

    private static void OnRaggedRows(int bits, Action<Kernels<float>, float[], float[]> check) =>
        Property.Holds(Gen.Int[1, 150], length =>
        {
            var random = new Random(length);
            float[] Row() => [.. Enumerable.Range(0, length).Select(_ => (8 * random.NextSingle()) - 4)];
            check(Kernels<float>.OfWidth(bits), Row(), Row());
        });

    // Runs a kernel on a copy of a row that is followed by a sentinel, which must survive.
    private static void Expect(float[] row, Action<Span<float>> kernel, Func<int, double> formula, double absolute = 1e-5)
    {
        float[] padded = [.. row, 7];
        kernel(padded.AsSpan(0, row.Length));
        Close.Equal([.. Enumerable.Range(0, row.Length).Select(formula), 7], [.. padded.Select(v => (double)v)], 3e-6, absolute);
    }
}
