using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>
/// A flat table of non-negative numbers that can neither underflow nor overflow, and never changes. It is held as ordinary
/// numbers times one power of two; or as logarithms, where its entries lie too far apart for that.
/// </summary>
internal sealed class Weights
{
    // Scaled entries are zero or lie between these, so that the product of two is a normal number.
    private const double Least = 1e-140;
    private const double Most = 1e6;
    private const double WidestScaledLogs = 300;
    private const double WidestShift = 400;
    private static readonly double LogOfTwo = Math.Log(2);
    private double[]? logs;

    private Weights(double[]? scaled, double exponent, double[]? logs, bool isZero = false)
    {
        Scaled = scaled;
        Exponent = exponent;
        IsZero = isZero;
        this.logs = logs;
    }

    /// <summary>The entries divided by 2^<see cref="Exponent"/>, or null if only logarithms can hold them.</summary>
    public double[]? Scaled { get; }

    /// <summary>A whole number.</summary>
    public double Exponent { get; }

    public bool IsZero { get; }

    public int Length => (Scaled ?? logs!).Length;

    public double[] Logs => logs ??= LogsOf(Scaled!, Exponent);

    public static Weights Zeros(int length) => new(new double[length], 0, null, isZero: true);

    public static Weights Ones(int length) => Of([.. Enumerable.Repeat(1.0, length)]);

    /// <summary>values · 2^exponent. The array is kept, and must not change.</summary>
    public static Weights Of(double[] values, double exponent = 0)
    {
        (double least, double most) = PositiveRange(values);
        if (most == 0 || (most is <= Most and >= 1 / Most && least >= Least))
        {
            return new(values, exponent, null, isZero: most == 0);
        }

        if (least / most < Least || most is < 1e-290 or > 1e290)
        {
            return OfLogs(LogsOf(values, exponent));
        }

        int shift = Math.ILogB(most);
        double[] scaled = new double[values.Length];
        TensorPrimitives.Multiply(values, Math.ScaleB(1, -shift), scaled);
        return new(scaled, exponent + shift, null);
    }

    /// <summary>exp(logs). The array is kept, and must not change.</summary>
    public static Weights OfLogs(double[] logs)
    {
        double peak = TensorPrimitives.Max<double>(logs);
        if (double.IsNegativeInfinity(peak))
        {
            return Zeros(logs.Length);
        }

        if (Math.Abs(peak) > 1e12 || logs.Any(log => log < peak - WidestScaledLogs && double.IsFinite(log)))
        {
            return new(null, 0, logs);
        }

        double exponent = Math.Round(peak / LogOfTwo);
        double[] scaled = new double[logs.Length];
        TensorPrimitives.Subtract(logs, exponent * LogOfTwo, scaled);
        TensorPrimitives.Exp<double>(scaled, scaled);
        return new(scaled, exponent, logs);
    }

    /// <summary>sums ← log(exp(sums) + exp(terms)). The terms and the spare span are overwritten.</summary>
    public static void AddLogs(Span<double> sums, Span<double> terms, Span<double> spare)
    {
        TensorPrimitives.Min<double>(sums, terms, spare);
        TensorPrimitives.Max<double>(sums, terms, sums);
        TensorPrimitives.Max<double>(sums, double.MinValue, terms);
        TensorPrimitives.Subtract<double>(spare, terms, spare);
        TensorPrimitives.Exp<double>(spare, spare);
        TensorPrimitives.Add<double>(spare, 1, spare);
        TensorPrimitives.Log<double>(spare, spare);
        TensorPrimitives.Add<double>(sums, spare, sums);
    }

    public Weights Plus(Weights other)
    {
        if (IsZero || other.IsZero)
        {
            return IsZero ? other : this;
        }

        (Weights high, Weights low) = Exponent >= other.Exponent ? (this, other) : (other, this);
        double[] sums = new double[Length];
        if (high.Scaled is null || low.Scaled is null || high.Exponent - low.Exponent > WidestShift)
        {
            Logs.CopyTo(sums, 0);
            AddLogs(sums, [.. other.Logs], new double[Length]);
            return OfLogs(sums);
        }

        TensorPrimitives.MultiplyAdd<double>(low.Scaled, Math.ScaleB(1, (int)(low.Exponent - high.Exponent)), high.Scaled, sums);
        return Of(sums, high.Exponent);
    }

    /// <summary>The larger of each pair of entries.</summary>
    public Weights Max(Weights other)
    {
        double[] larger = new double[Length];
        TensorPrimitives.Max<double>(Logs, other.Logs, larger);
        return OfLogs(larger);
    }

    /// <summary>this / earlier - 1 for each entry, which is zero where both are.</summary>
    public double[] GrowthFrom(Weights earlier)
    {
        double[] growth = new double[Length];
        for (int index = 0; index < growth.Length; index++)
        {
            double ratio = Scaled is null || earlier.Scaled is null
                ? Math.Exp(Logs[index] - earlier.Logs[index])
                : Shift(Scaled[index] / earlier.Scaled[index], Exponent - earlier.Exponent);
            growth[index] = double.IsNaN(ratio) ? 0 : ratio - 1;
        }

        return growth;
    }

    public Weights Pick(int[] indices) => Scaled is { } scaled
        ? Of(Array.ConvertAll(indices, index => scaled[index]), Exponent)
        : OfLogs(Array.ConvertAll(indices, index => Logs[index]));

    public double LogTotal() => LogSpace.Sum(Logs);

    /// <summary>The entries as plain numbers, which may round to zero or infinity.</summary>
    public double[] ToArray() =>
        Scaled is null ? Array.ConvertAll(Logs, Math.Exp) : Array.ConvertAll(Scaled, value => Shift(value, Exponent));

    private static double Shift(double value, double exponent) => Math.ScaleB(value, (int)Math.Clamp(exponent, -4000, 4000));

    private static double[] LogsOf(double[] values, double exponent)
    {
        double[] logs = LogSpace.Of<double>(values);
        TensorPrimitives.Add(logs, exponent * LogOfTwo, logs);
        return logs;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Least, double Most) PositiveRange(double[] values)
    {
        var none = new Vector<double>(double.MaxValue);
        (Vector<double> lows, Vector<double> highs) = (none, Vector<double>.Zero);
        int index = 0;
        for (; index <= values.Length - Vector<double>.Count; index += Vector<double>.Count)
        {
            var some = new Vector<double>(values, index);
            lows = Vector.MinNative(lows, Vector.ConditionalSelect(Vector.GreaterThan(some, Vector<double>.Zero), some, none));
            highs = Vector.MaxNative(highs, some);
        }

        (double least, double most) = (double.MaxValue, 0);
        for (int lane = 0; lane < Vector<double>.Count; lane++)
        {
            least = Math.Min(least, lows[lane]);
            most = Math.Max(most, highs[lane]);
        }

        foreach (double value in values.AsSpan(index))
        {
            least = value > 0 ? Math.Min(least, value) : least;
            most = Math.Max(most, value);
        }

        return (least, most);
    }
}
