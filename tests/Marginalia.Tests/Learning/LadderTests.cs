using Marginalia.Data;
using Marginalia.Distributions.Conjugate;
using Marginalia.Learning.Search;
using Marginalia.Learning.Summaries;
using Marginalia.Models.Mixtures;
using Marginalia.Numerics;

namespace Marginalia.Tests.Learning;

public class LadderTests
{
    [Fact]
    public void ACostlyFitMendsSeveralClustersInOneMove()
    {
        const int Clusters = 12;
        const int Rows = 24_000;
        var random = new RandomStream(1);
        double[][] rows = Tables.Fill(Rows, 1, (row, _) => (40 * (row % Clusters)) + random.Fork(row).NextNormal());
        var source = new ItemSource(Dataset.FromRows(rows), [0], 1);
        var data = new TrainingItems(source, [.. Enumerable.Range(0, Rows)], Rows, Rows, random);
        var family = new WishartFamily([220], [140], [1e-4], isPoint: true);
        var model = new MixtureComponents(family, new PointWeights(), hasBags: false);
        var space = new ClusterSpace(model, data, Rows);

        // These coordinates lead k-means to join three pairs of clusters, and to halve three others.
        Matrix<double> sampled = data.Sample(random.Fork("searched"), Rows).Values;
        for (int row = 0; row < Rows; row++)
        {
            int cluster = (int)Math.Round(sampled[row, 0] / 40);
            int group = cluster < 6 ? cluster / 2 : cluster < 9 ? cluster : cluster + (10 * (row % 2));
            space.Points[row, 0] = group + (1e-4 * sampled[row, 0]);
        }

        // The plan overstates the cost, and allows work for only one move.
        var plan = new SearchPlan(Clusters, Clusters, null, Rows, 1, ComponentParameters: 3000, _ => space);
        var effort = new Effort(1, 1, 1, FirstStarts: 1, 0, Returns: true, MostPasses: 9, Work: 11 * plan.Cost(Clusters) * Rows);
        var ladder = new Ladder(space, plan, effort, random);
        Assert.NotEmpty(ladder.Climb(null).ToArray());
        Assert.All(space.Counts(ladder[Clusters].Estimate), count => Assert.Equal(Rows / Clusters, count, 1.0));
    }
}
