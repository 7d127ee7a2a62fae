using System.Numerics.Tensors;
using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia.Learning.Search;

/// <summary>
/// Splits a state by the one before it. Where that foretells the state after, one state is standing for two that emit alike, and
/// no cut of its own values would part them.
/// </summary>
internal static class ContextSplit
{
    // Blurred posteriors of neighbouring steps depend on each other in any case, so only a state that is clearly seen is tested.
    private const double LeastClarity = 0.8;
    private const double Blur = 0.05;

    /// <summary>The split that promises most, or null if none promises more than chance would.</summary>
    public static Division? Best(Membership membership, RandomStream random)
    {
        Matrix<double> shares = membership.Shares;
        int states = membership.Components;
        int[] path = [.. Enumerable.Range(0, shares.Rows).Select(step => TensorPrimitives.IndexOfMax<double>(shares[step]))];
        var candidates = Enumerable.Range(1, Math.Max(0, path.Length - 2)).GroupBy(step => path[step])
            .Where(steps => steps.Average(step => shares[step, steps.Key]) > LeastClarity)
            .Select(steps => (State: steps.Key, Around: Around(steps, path, states)))
            .Select(each => (each.State, each.Around, Gain: Information(each.Around)));
        (int state, Matrix<double> around, double gain) = candidates.OrderByDescending(each => each.Gain).FirstOrDefault();
        if (gain < 10 + (states * states / 2.0))
        {
            return null;
        }

        bool[] sides = Cuts.AcrossMainAxis(Surprises(around), random);
        int[] items = [.. Enumerable.Range(0, shares.Rows).Where(step => shares[step, state] > 1e-3)];
        Matrix<double> weights = Small.Of(items.Length, 2, (place, part) =>
            shares[items[place], state] * (sides[path[Math.Max(0, items[place] - 1)]] == (part == 1) ? 1 - Blur : Blur));
        return new(state, items, weights, Pairs: default, gain);
    }

    /// <summary>states × states: how often each comes before these steps, with each after.</summary>
    private static Matrix<double> Around(IEnumerable<int> steps, int[] path, int states)
    {
        Matrix<double> counts = Small.Zeros(states, states);
        foreach (int step in steps)
        {
            counts[path[step - 1], path[step + 1]]++;
        }

        return counts;
    }

    /// <summary>The counts that the same margins would give if before and after were independent.</summary>
    private static Matrix<double> Expected(Matrix<double> counts)
    {
        double[] before = [.. counts.ToRows().Select(row => row.Sum())];
        double[] after = new double[counts.Columns];
        counts.AddRowsTo(after);
        double total = before.Sum();
        return Small.Of(counts.Rows, counts.Columns, (row, column) => before[row] * after[column] / total);
    }

    /// <summary>The mutual information of before and after, in nats over all the steps.</summary>
    private static double Information(Matrix<double> counts) => counts.ToRows().Zip(Expected(counts).ToRows())
        .Sum(rows => rows.First.Zip(rows.Second, (seen, due) => seen > 0 ? seen * Math.Log(seen / due) : 0).Sum());

    /// <summary>Pearson's residuals.</summary>
    private static Matrix<double> Surprises(Matrix<double> counts)
    {
        Matrix<double> due = Expected(counts);
        return Small.Of(due.Rows, due.Columns, (row, column) =>
            (counts[row, column] - due[row, column]) / Math.Sqrt(due[row, column] + 1e-9));
    }
}
