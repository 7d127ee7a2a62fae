using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Dependencies;

/// <summary>The arithmetic of a recursion over trees, so that one loop gives totals, their logarithms and best scores.</summary>
internal interface ISemiring
{
    static abstract double Zero { get; }

    static abstract double One { get; }

    static abstract double Add(double a, double b);

    static abstract double Times(double a, double b);

    /// <summary>A plain weight in this arithmetic.</summary>
    static abstract double Of(double weight);

    /// <summary>part / whole, as a plain number.</summary>
    static abstract double Share(double part, double whole);
}

/// <summary>Sums of products of the weights themselves: fast, and exact unless the total nears underflow.</summary>
internal readonly struct Plain : ISemiring
{
    /// <summary>With weights of at most one, whatever underflows beneath a total this large is lost in rounding.</summary>
    public const double SmallestTotal = 1e-220;

    public static double Zero => 0;

    public static double One => 1;

    public static double Add(double a, double b) => a + b;

    public static double Times(double a, double b) => a * b;

    public static double Of(double weight) => weight;

    public static double Share(double part, double whole) => part / whole;
}

/// <summary>The same in logarithms, for long or very unlikely sentences.</summary>
internal readonly struct Logarithmic : ISemiring
{
    public static double Zero => double.NegativeInfinity;

    public static double One => 0;

    public static double Add(double a, double b) => LogSpace.Add(a, b);

    public static double Times(double a, double b) => a + b;

    public static double Of(double weight) => Math.Log(weight);

    public static double Share(double part, double whole) => Math.Exp(part - whole);
}

/// <summary>The logarithm of the best product.</summary>
internal readonly struct Best : ISemiring
{
    public static double Zero => double.NegativeInfinity;

    public static double One => 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Add(double a, double b) => double.MaxNative(a, b);

    public static double Times(double a, double b) => a + b;

    public static double Of(double weight) => Math.Log(weight);

    public static double Share(double part, double whole) => Math.Exp(part - whole);
}
