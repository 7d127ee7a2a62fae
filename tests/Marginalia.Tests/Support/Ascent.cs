using Marginalia.Learning;

namespace Marginalia.Tests.Support;

internal static class Ascent
{
    /// <summary>Iterates, and fails if the objective ever falls by more than rounding or never rises.</summary>
    public static TEstimate NeverFalls<TEstimate>(TEstimate estimate, int iterations)
        where TEstimate : IEstimate
    {
        List<double> objectives = [];
        for (int done = 0; done < iterations; done++)
        {
            Iteration iteration = estimate.Improve();
            estimate = (TEstimate)iteration.Next;
            objectives.Add(iteration.Objective);
        }

        NeverFalls(objectives);
        return estimate;
    }

    public static void NeverFalls(List<double> objectives)
    {
        Assert.All(objectives, objective => Assert.True(double.IsFinite(objective)));
        Assert.All(objectives.Zip(objectives.Skip(1)), pair =>
            Assert.True(
                pair.Second >= pair.First - 1e-6 - (1e-9 * Math.Abs(pair.First)), $"{pair.First:R} fell to {pair.Second:R}."));
    }

    /// <summary>A copy in which each value is missing with a given chance.</summary>
    public static double[][] WithGaps(IEnumerable<double[]> rows, double chance, Random random, int columns = int.MaxValue) =>
        [.. rows.Select(row => (double[])
            [.. row.Select((value, column) => column < columns && random.NextDouble() < chance ? double.NaN : value)])];
}
