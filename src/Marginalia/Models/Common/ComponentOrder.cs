namespace Marginalia.Models.Common;

/// <summary>
/// Numbers states and clusters by what they are, so that two runs that find the same ones agree on their numbers.
/// </summary>
internal static class ComponentOrder
{
    /// <summary>By their rising means in the first column in which they differ; without means, from the largest down.</summary>
    /// <param name="means">Each component's, which may be empty.</param>
    /// <param name="counts">Each component's items.</param>
    public static int[] ByMeans(double[][] means, double[] counts)
    {
        bool Differs(int column) =>
            means.Max(mean => mean[column]) - means.Min(mean => mean[column]) > 1e-9 * means.Max(mean => Math.Abs(mean[column]));
        int first = Enumerable.Range(0, means[0].Length).FirstOrDefault(Differs, -1);
        return [.. Enumerable.Range(0, counts.Length).OrderBy(place => first < 0 ? 0 : means[place][first])
            .ThenBy(place => -counts[place])];
    }

    /// <summary>From the largest down, and those of one size by their means.</summary>
    /// <inheritdoc cref="ByMeans" path="/param"/>
    public static int[] BySize(double[][] means, double[] counts) =>
        [.. ByMeans(means, counts).OrderByDescending(place => Math.Round(counts[place]))];
}
