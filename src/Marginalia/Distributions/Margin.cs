using MathNet.Numerics.Distributions;

namespace Marginalia.Distributions;

/// <summary>The distribution of one column of a step, as a forecast needs it.</summary>
/// <param name="Mean">For an angle its mean direction, and for categories the likeliest. NaN if there is none.</param>
/// <param name="Variance">It may be infinite. NaN for categories.</param>
/// <param name="Cdf">The chance of a value or less. It takes any finite number.</param>
internal sealed record Margin(double Mean, double Variance, Func<double, double> Cdf)
{
    public static Margin OfNormal(double mean, double variance) =>
        new(mean, variance, value => Normal.CDF(mean, Math.Sqrt(variance), value));

    /// <summary>The mixture of some margins, of which those without a share are not asked for.</summary>
    public static Margin Mix(IEnumerable<double> shares, Func<int, Margin> part)
    {
        (double Share, Margin Own)[] parts =
            [.. shares.Index().Where(share => share.Item > 0).Select(share => (share.Item, part(share.Index)))];
        double mean = parts.Sum(each => each.Share * each.Own.Mean);
        return new(
            mean,
            parts.Sum(each => each.Share * (each.Own.Variance + Math.Pow(each.Own.Mean - mean, 2))),
            value => parts.Sum(each => each.Share * each.Own.Cdf(value)));
    }

    /// <summary>The least value whose <see cref="Cdf"/> reaches a chance.</summary>
    public double Quantile(double chance)
    {
        // Halving the doubles themselves, in order, needs no bracket and lands exactly on a count or a mass at zero.
        static double At(long place) => Math.CopySign(BitConverter.Int64BitsToDouble(Math.Abs(place)), place);
        long high = BitConverter.DoubleToInt64Bits(1e150);
        long low = -high;
        while (low + 1 < high)
        {
            long middle = (low >> 1) + (high >> 1) + (low & high & 1);
            (low, high) = Cdf(At(middle)) >= chance ? (low, middle) : (middle, high);
        }

        return At(high);
    }
}
