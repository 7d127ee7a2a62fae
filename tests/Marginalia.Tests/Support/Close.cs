namespace Marginalia.Tests.Support;

internal static class Close
{
    /// <summary>Fails on NaN. Equal infinities pass.</summary>
    public static void Equal(double expected, double actual, double relative, double absolute = 0) => Assert.True(
        expected == actual
            || (double.IsFinite(expected) && Math.Abs(expected - actual) <= absolute + (relative * Math.Abs(expected))),
        $"Expected {expected:R}, got {actual:R}.");

    public static void Equal(IEnumerable<double> expected, IEnumerable<double> actual, double relative, double absolute)
    {
        Assert.Equal(expected.Count(), actual.Count());
        foreach ((double wanted, double found) in expected.Zip(actual))
        {
            Equal(wanted, found, relative, absolute);
        }
    }

    public static void Equal(double[][] expected, double[][] actual, double relative, double absolute) =>
        Equal([.. expected.SelectMany(row => row)], [.. actual.SelectMany(row => row)], relative, absolute);

    /// <summary>Whether a count is within five standard deviations of its expectation.</summary>
    public static void Frequency(double probability, int count, int draws) =>
        Equal(probability * draws, count, 0, 5 * Math.Sqrt(draws * probability * (1 - probability)));
}
