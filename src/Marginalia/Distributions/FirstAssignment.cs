using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>Fits first distributions to a rough assignment of a sample of the steps to states.</summary>
internal static class FirstAssignment
{
    private const int MostSampled = 4000;
    private const int LloydIterations = 5;
    private const int StretchLength = 25;

    // Every state also gets a little of every step, so that none starts out too narrow to move.
    private const double Shared = 0.02;

    /// <param name="blank">The family and the number of states.</param>
    /// <param name="data">The data. Labelled steps go to their own states.</param>
    /// <param name="byStretch">Whether to assign short stretches of time at random, and not clusters of values.</param>
    /// <param name="random">The random numbers.</param>
    public static Emissions Fit(Emissions blank, Observations data, bool byStretch, RandomStream random)
    {
        Matrix<double> statistics = Count(blank, data, byStretch, Shared, random);
        if (blank.Columns == 0)
        {
            // A word that has no label must not start out nearly impossible.
            blank.AddPrior(data, Shared, statistics);
        }

        return blank.Estimate(statistics, data);
    }

    /// <summary>The assignment's statistics, with a share of every step spread over all states.</summary>
    public static Matrix<double> Count(Densities blank, Observations data, bool byStretch, double share, RandomStream random)
    {
        int[] sample = data.EvenSample(Math.Min(data.WholeSteps, Math.Max(MostSampled, 4 * blank.States)));
        int[] guesses = byStretch || blank.Columns == 0
            ? [.. sample.Select(step => random.Fork(step / StretchLength).Next(blank.States))]
            : Cluster(blank, data, sample, random);
        int[] labelled =
            [.. Enumerable.Range(0, data.Labels?.Length ?? 0).Where(step => data.Labels![step] != Observations.None)];
        int[] known = new int[blank.States];
        Array.ForEach(labelled, step => known[data.Labels![step]]++);
        data.Processes.Sum<int>(known);
        Matrix<double> statistics = blank.NewStatistics();
        var memory = new Arena<double>();
        double shared = share / blank.States * (known.Sum() > 0 ? Math.Min(1, (double)known.Sum() / sample.Length) : 1);
        (int Step, int Guess)[] own =
            [.. sample.Select(data.OwnStep).Zip(guesses).Where(pair => pair.First != Observations.None)];
        if (own.Length > 0)
        {
            blank.AddStatistics(
                new Steps(data, Array.ConvertAll(own, pair => pair.Step), memory),
                Matrix.Of(
                    own.Length, blank.States, (row, state) => shared + (own[row].Guess == state && known[state] == 0 ? 1 : 0)),
                statistics);
        }

        foreach (int[] steps in labelled.Chunk(MostSampled))
        {
            Matrix<double> weights =
                Matrix.Of(steps.Length, blank.States, (row, state) => data.Labels![steps[row]] == state ? 1 : 0);
            blank.AddStatistics(new Steps(data, steps, memory), weights, statistics);
        }

        data.Processes.Sum(statistics);
        return statistics;
    }

    private static int[] Cluster(Densities blank, Observations data, int[] sample, RandomStream random)
    {
        Matrix<double> points = blank.Locate(data.Gather(sample).Values, data);
        return KMeans.Cluster(points, [.. Enumerable.Repeat(1.0, points.Rows)], blank.States, LloydIterations, random);
    }
}
