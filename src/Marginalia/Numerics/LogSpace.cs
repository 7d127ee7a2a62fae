using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace Marginalia.Numerics;

/// <summary>Arithmetic on logarithms that cannot underflow. Minus infinity stands for zero and never gives NaN.</summary>
internal static class LogSpace
{
    // Weights of one band lie in [1, e^600]: times any positive probability they neither vanish nor overflow.
    private const double BandWidth = 600;

    /// <summary>log(exp(a) + exp(b)).</summary>
    public static double Add(double a, double b)
    {
        double high = Math.Max(a, b);
        return double.IsNegativeInfinity(high) ? high : high + Math.Log(1 + Math.Exp(Math.Min(a, b) - high));
    }

    /// <summary>log Σ exp(a[i] + b[i]).</summary>
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = double.NegativeInfinity;
        for (int i = 0; i < a.Length; i++)
        {
            sum = Add(sum, a[i] + b[i]);
        }

        return sum;
    }

    /// <summary>log Σ exp(logs).</summary>
    public static double Sum(ReadOnlySpan<double> logs) => Normalise(logs.ToArray());

    /// <summary>Turns logarithms into probabilities that sum to one, or into zeros, and returns their log total.</summary>
    public static double Normalise(Span<double> logs)
    {
        double peak = Math.Max(double.MinValue, TensorPrimitives.Max<double>(logs));
        TensorPrimitives.Subtract(logs, peak, logs);
        TensorPrimitives.Exp(logs, logs);
        double total = TensorPrimitives.Sum<double>(logs);
        TensorPrimitives.Divide(logs, total > 0 ? total : 1, logs);
        return peak + Math.Log(total);
    }

    /// <summary>The logarithms of an elementwise product.</summary>
    public static double[] Product(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double[] sum = new double[a.Length];
        TensorPrimitives.Add(a, b, sum);
        return sum;
    }

    public static double[] Zeros(int length)
    {
        double[] logs = new double[length];
        Array.Fill(logs, double.NegativeInfinity);
        return logs;
    }

    public static double[] Of<T>(ReadOnlySpan<T> values)
        where T : IFloatingPointIeee754<T>
    {
        double[] logs = new double[values.Length];
        for (int i = 0; i < logs.Length; i++)
        {
            logs[i] = Math.Log(double.CreateTruncating(values[i]));
        }

        return logs;
    }

    /// <summary>log(exp(logs) · matrix), by one ordinary product for each band of similar magnitudes.</summary>
    public static double[] Multiply<T>(ReadOnlySpan<double> logs, Operand<T> matrix)
        where T : unmanaged, IFloatingPointIeee754<T> => Multiply(logs, matrix.Columns, weights => WeightedSums(weights, matrix));

    /// <summary>The same for any linear map that is not negative, with so many outputs.</summary>
    public static double[] Multiply(ReadOnlySpan<double> logs, int outputs, Func<double[], double[]> map)
    {
        double[] result = Zeros(outputs);
        double[] pending = logs.ToArray();
        double[] weights = new double[logs.Length];
        for (double top = pending.Max(); top > double.NegativeInfinity; top = pending.Max())
        {
            double bottom = top - BandWidth;
            for (int i = 0; i < pending.Length; i++)
            {
                bool inBand = pending[i] >= bottom;
                weights[i] = inBand ? Math.Exp(pending[i] - bottom) : 0;
                pending[i] = inBand ? double.NegativeInfinity : pending[i];
            }

            double[] sums = map(weights);
            for (int j = 0; j < result.Length; j++)
            {
                result[j] = Add(result[j], Math.Log(sums[j]) + bottom);
            }
        }

        return result;
    }

    private static double[] WeightedSums<T>(double[] weights, Operand<T> matrix)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        double[] sums = new double[matrix.Columns];
        double[] widened = typeof(T) == typeof(double) ? [] : new double[matrix.Stored.Columns];
        for (int row = 0; row < matrix.Stored.Rows; row++)
        {
            ReadOnlySpan<double> values = widened;
            if (typeof(T) == typeof(double))
            {
                values = MemoryMarshal.Cast<T, double>(matrix.Stored[row]);
            }
            else
            {
                TensorPrimitives.ConvertTruncating<T, double>(matrix.Stored[row], widened);
            }

            if (matrix.IsTransposed)
            {
                sums[row] = TensorPrimitives.Dot(values, weights);
            }
            else if (weights[row] > 0)
            {
                TensorPrimitives.MultiplyAdd(values, weights[row], sums, sums);
            }
        }

        return sums;
    }
}
