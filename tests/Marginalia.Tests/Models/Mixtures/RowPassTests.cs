using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Mixtures;

/// <summary>The pass that takes rows as columns, against the assignment that is kept row by row.</summary>
public class RowPassTests
{
    [Theory]
    [InlineData(true, 1, 1, 33)]
    [InlineData(true, 3, 5, 2500)]
    [InlineData(true, 9, 13, 1301)]
    [InlineData(false, 11, 14, 2100)]
    public void ItGivesTheSummaryOfTheAssignmentOnAnyThreads(bool isFull, int columns, int clusters, int rows)
    {
        // Some clusters overlap, one is so far away that its shares underflow, and one block has a gap.
        var random = new Random(columns);
        Matrix<double> values = Matrix.Of(rows, columns, (row, _) => (row % 7 == 0 ? 500 : row % 3) + random.NextDouble());
        values[rows / 2, 0] = rows > 1000 ? double.NaN : 0;
        double[] centre = [.. Enumerable.Repeat(70.0, columns)];
        double[] scale = [.. Enumerable.Repeat(3.0, columns)];
        Family family = isFull
            ? new WishartFamily(centre, scale, scale)
            : new NormalGammaFamily(centre, scale, isSpherical: false, priorVariance: 1);
        var model = new MixtureComponents(family, new DirichletWeights(1), hasBags: false);
        Summary start = model.Start(new ItemBatch(values), clusters, new RandomStream(1));
        var step = (ClusterStep)model.Fit(start, new());
        static double[] Numbers(Summary summary) =>
            [summary.Items, summary.Local, .. summary.Counts, .. summary.Table.ToRows().SelectMany(row => row)];
        double[] Run(int threads)
        {
            using Workers.Scope scope = Workers.Limit(threads);
            Summary found = start.Empty();
            Assert.True(step.TrySummarise(NumberRows.Of(values), found));
            return Numbers(found);
        }

        Summary expected = start.Empty();
        step.Assign(new ItemBatch(values), new()).AddTo(expected);
        Close.Equal(Numbers(expected), Run(1), 1e-9, 1e-7);
        Assert.Equal(Run(1), Run(3));
    }
}
