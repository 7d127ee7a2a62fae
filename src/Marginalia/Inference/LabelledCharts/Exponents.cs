using System.Runtime.CompilerServices;

namespace Marginalia.Inference.LabelledCharts;

/// <summary>Each span or node keeps its weights near one, with a power of two beside them. Rescaling never rounds.</summary>
internal static class Exponents
{
    /// <summary>The exponent of something that has no derivation. The sum of two does not overflow.</summary>
    public const int Dead = -(1 << 29);

    /// <summary>Weights below this count as zero, which keeps denormals out.</summary>
    public const double Least = 1e-280;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Power(int exponent) =>
        exponent < -1000 ? 0 : BitConverter.Int64BitsToDouble((long)(Math.Min(exponent, 1000) + 1023) << 52);

    public static double Log(double weight, int exponent) => Math.Log(Math.Abs(weight)) + (exponent * Math.Log(2));
}
