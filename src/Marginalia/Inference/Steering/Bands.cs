using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>
/// Lets ordinary products act on logarithms of any range. A vector is cut into bands of similar magnitude, of which there is
/// nearly always just one.
/// </summary>
internal static class Bands
{
    // A band's weights lie in [1, e^600]: times any positive probability they neither vanish nor overflow.
    private const double Width = 600;

    // Further below its peak a term changes no sum, and the exponential leaves its fast path.
    private const double Negligible = -700;

    /// <summary>Moves the highest band out of some logarithms, and gives the logarithm of its unit: −∞ if none is left.</summary>
    /// <param name="pending">The logarithms. Those that are taken become minus infinity.</param>
    /// <param name="weights">Gets them in units, and zeros for the others.</param>
    /// <param name="hasMore">Whether lower ones are left.</param>
    public static double TakeHighest(Span<double> pending, Span<double> weights, out bool hasMore)
    {
        hasMore = false;
        double unit = TensorPrimitives.Max<double>(pending) - Width;
        if (double.IsNegativeInfinity(unit))
        {
            weights.Clear();
            return unit;
        }

        TensorPrimitives.Subtract(pending, unit, weights);
        TensorPrimitives.MaxNumber(weights, -1, weights);
        TensorPrimitives.Exp(weights, weights);
        for (int place = 0; place < pending.Length; place++)
        {
            if (pending[place] >= unit)
            {
                pending[place] = double.NegativeInfinity;
                continue;
            }

            weights[place] = 0;
            hasMore |= pending[place] > double.NegativeInfinity;
        }

        return unit;
    }

    /// <summary>Adds a band's image, which is overwritten, to the logarithms of the higher bands' images.</summary>
    public static void AddImage(Span<double> image, double unit, Span<double> logs, bool isFirst)
    {
        TensorPrimitives.Log(image, image);
        TensorPrimitives.Add(image, unit, isFirst ? logs : image);
        for (int place = 0; !isFirst && place < logs.Length; place++)
        {
            logs[place] = LogSpace.Add(logs[place], image[place]);
        }
    }

    /// <summary>log Σ exp(First + Second) over some terms, entry by entry. A null Second is zeros.</summary>
    public static double[] LogSumOfProducts(List<(double[] First, double[]? Second)> terms, int length)
    {
        double[] peaks = LogSpace.Zeros(length);
        double[] term = new double[length];
        double[] sums = new double[length];
        ReadOnlySpan<double> Product((double[] First, double[]? Second) factors)
        {
            if (factors.Second is null)
            {
                return factors.First;
            }

            TensorPrimitives.Add<double>(factors.First, factors.Second, term);
            return term;
        }

        terms.ForEach(factors => TensorPrimitives.MaxNumber(peaks, Product(factors), peaks));
        if (terms.Count <= 1)
        {
            return peaks;
        }

        foreach ((double[], double[]?) factors in terms)
        {
            // Where the peak is minus infinity the difference is NaN, which the floor replaces.
            TensorPrimitives.Subtract(Product(factors), peaks, term);
            TensorPrimitives.MaxNumber<double>(term, Negligible, term);
            TensorPrimitives.Exp<double>(term, term);
            TensorPrimitives.Add<double>(sums, term, sums);
        }

        TensorPrimitives.Log<double>(sums, sums);
        TensorPrimitives.Add<double>(sums, peaks, sums);
        return sums;
    }
}
