namespace Marginalia.Models.Common;

/// <summary>Helps recipes choose default sizes.</summary>
internal static class Sizes
{
    /// <summary>
    /// The floating-point operations that a minute of training is planned to hold: what two recent cores manage.
    /// It is a constant, not a measurement, so that one command chooses the same sizes on every machine.
    /// </summary>
    public const double OperationsPerMinute = 60 * 280e9;

    /// <summary>The largest power of two, or one and a half times one, that is at most the size.</summary>
    public static int Round(double size)
    {
        int power = 1 << (int)Math.Log2(size);
        return size >= 1.5 * power ? power * 3 / 2 : power;
    }
}
