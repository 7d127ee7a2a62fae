using System.Numerics;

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
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        double[] result = Zeros(matrix.Columns);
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

            double[] sums = WeightedSums(weights, matrix);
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
        for (int row = 0; row < matrix.Stored.Rows; row++)
        {
            Span<T> values = matrix.Stored[row];
            for (int column = 0; column < values.Length; column++)
            {
                (int from, int to) = matrix.IsTransposed ? (column, row) : (row, column);
                sums[to] += weights[from] * double.CreateTruncating(values[column]);
            }
        }

        return sums;
    }
}
