using Marginalia.Numerics;

namespace Marginalia.Tests.Numerics;

public class WorkersTests
{
    [Fact]
    public void NestedLoopsFromSeveralCallersVisitEveryIndexOnce() => Parallel.For(0, 4, _ =>
    {
        using Workers.Scope scope = Workers.Limit(3);
        for (int round = 0; round < 300; round++)
        {
            int[] visits = new int[35];
            Workers.For(7, visits, static (visits, outer) =>
                Workers.For(5, (visits, outer), static (job, inner) => job.visits[(5 * job.outer) + inner]++));
            Assert.All(visits, count => Assert.Equal(1, count));
        }
    });

    [Fact]
    public void AFailureReachesTheCallerAndTheTeamStillWorks()
    {
        using Workers.Scope scope = Workers.Limit(2);
        Assert.Throws<InputException>(() => Workers.For(8, 0, static (_, _) => throw new InputException("no")));

        // Both tasks must be running at once for either to pass the barrier.
        using var barrier = new Barrier(2);
        Workers.For(2, barrier, static (barrier, _) => Assert.True(barrier.SignalAndWait(TimeSpan.FromMinutes(1))));
    }

    [Fact]
    public void RandomStreamsHaveTheRightMomentsAndForksDiffer()
    {
        var stream = new RandomStream(5);
        Assert.NotEqual(stream.Fork(1).NextBits(), stream.Fork(2).NextBits());
        Assert.Equal(stream.Fork("a").NextBits(), new RandomStream(5).Fork("a").NextBits());
        double[] normals = [.. Enumerable.Range(0, 40_000).Select(_ => stream.NextNormal())];
        Close.Equal(0, normals.Average(), 0, 0.02);
        Close.Equal(1, normals.Average(x => x * x), 0.03);
        Close.Frequency(1.0 / 3, Enumerable.Range(0, 30_000).Count(_ => stream.Next(3) == 2), 30_000);
    }
}
