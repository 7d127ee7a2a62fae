using Marginalia.Inference.Dependencies;

namespace Marginalia.Tests.Models.Dependencies;

public class EisnerChartTests
{
    [Fact]
    public void TreesAreCountedAsKnown()
    {
        var chart = new EisnerChart();
        foreach ((int index, int count) in new[] { 1, 2, 7, 30, 143 }.Index())
        {
            Assert.Equal(count, ProjectiveTrees.All(index + 1).Count);
            foreach (DependencyOrder order in Enum.GetValues<DependencyOrder>())
            {
                chart.Reset(index + 1, order);
                Close.Equal(Math.Log(count), chart.LogTotal(), 0, 1e-12);
            }
        }
    }

    [Theory]
    [InlineData(DependencyOrder.First, 1)]
    [InlineData(DependencyOrder.Sibling, 1)]
    [InlineData(DependencyOrder.Grandparent, 1)]
    [InlineData(DependencyOrder.First, 1e-90)]
    [InlineData(DependencyOrder.Sibling, 1e-90)]
    [InlineData(DependencyOrder.Grandparent, 1e-90)]
    public void TotalsCountsAndBestTreesEqualEnumeration(DependencyOrder order, double scale)
    {
        var chart = new EisnerChart();
        List<int[]>[] treesOfLength = [.. Enumerable.Range(0, 6).Select(ProjectiveTrees.All)];
        Property.HoldsForSeeds(random =>
        {
            int length = random.Next(1, 6);
            chart.Reset(length, order);
            double[] weights = [.. chart.Weights.ToArray().Select(_ => random.Next(40) == 0 ? 0 : random.NextDouble())];
            EisnerChart Loaded()
            {
                chart.Reset(length, order);
                Array.ConvertAll(weights, weight => weight * scale).CopyTo(chart.Weights);
                return chart;
            }

            // Every tree uses 3n weights, so the scale only shifts the logarithm, far past what a double holds.
            double Weight(int[] tree) => Used(chart, order, tree).Aggregate(1.0, (product, place) => product * weights[place]);
            List<int[]> trees = treesOfLength[length];
            double total = trees.Sum(Weight);
            double[] counts = new double[weights.Length];
            trees.ForEach(
                tree => Used(chart, order, tree).ForEach(place => counts[place] += total > 0 ? Weight(tree) / total : 0));

            double logTotal = Math.Log(total) + (3 * length * Math.Log(scale));
            Close.Equal(logTotal, Loaded().LogTotal(), 1e-12, 1e-12);
            Close.Equal(logTotal, Loaded().Posteriors(), 1e-12, 1e-12);
            Close.Equal(counts, chart.Counts.ToArray(), 0, 1e-10);
            Close.Equal(trees.Max(Weight), Loaded().BestTree() is { } best ? Weight(best) : 0, 1e-10);
        });
    }

    [Fact]
    public void ASentenceWithoutATreeGivesNoNaN()
    {
        var chart = new EisnerChart();
        EisnerChart Rootless()
        {
            chart.Reset(3, DependencyOrder.Sibling);
            chart.Weights[..3].Clear();
            return chart;
        }

        Assert.Equal(double.NegativeInfinity, Rootless().LogTotal());
        Assert.Null(Rootless().BestTree());
        Assert.Equal(new double[3, 4], Rootless().Marginals());
        Assert.Null(chart.MinimumRiskTree(new double[3, 4]));
    }

    private static List<int> Used(EisnerChart chart, DependencyOrder order, int[] tree) =>
    [
        EisnerChart.Root(Array.IndexOf(tree, -1)),
        .. ProjectiveTrees.Story(tree, order).Select(choice =>
            (choice.Child is { } child ? chart.Arc(choice.Head, child) : chart.Stop(choice.Head, choice.Side))
            + Enumerable.Range(0, chart.States.Count).Single(state =>
                chart.States.HasChild(state) == choice.HasChild && chart.States.Context(state) == choice.Context)),
    ];
}
