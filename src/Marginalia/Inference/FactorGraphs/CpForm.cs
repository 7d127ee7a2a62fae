using Marginalia.Numerics;

namespace Marginalia.Inference.FactorGraphs;

/// <summary>T[a, b, …] = Σ_q Modes[0][q, a] · Modes[1][q, b] · …, with the relative Frobenius error of that sum.</summary>
internal sealed record CpForm(int Rank, Weights[] Modes, double Error = 0)
{
    /// <summary>The graph that multiplies the modes out. The rank is its last node.</summary>
    public static GraphShape Graph(int[] shape, int rank)
    {
        int[] axes = [.. Enumerable.Range(0, shape.Length)];
        return new GraphShape([.. shape, rank], [.. axes.Select(axis => new[] { shape.Length, axis })], axes);
    }

    /// <summary>An exact form if there is a plain one within the options' rank, or there are no options; else a fit.</summary>
    public static CpForm Of(Weights table, int[] shape, CpOptions? options, CancellationToken cancellation)
    {
        // Each line along the longest axis is one outer product, of itself with unit vectors. Lines of zeros need none.
        int longest = Array.IndexOf(shape, shape.Max());
        int stride = (int)GraphShape.Entries(shape, Enumerable.Range(longest + 1, shape.Length - longest - 1));
        IEnumerable<int> Line(int start) => Enumerable.Range(0, shape[longest]).Select(value => start + (value * stride));
        int[] starts =
        [
            .. Enumerable.Range(0, table.Length)
                .Where(start =>
                    start / stride % shape[longest] == 0 && Line(start).Any(entry => double.IsFinite(table.Logs[entry])))
                .DefaultIfEmpty(0),
        ];
        int rank = Math.Min(starts.Length, options?.Rank ?? int.MaxValue);
        MemoryLimit.Require(
            MemoryDemand.Doubles(rank, shape.Sum(), 4),
            Invariant($"A decomposition of rank {rank:N0}"),
            "Give a smaller --rank.");
        if (rank < starts.Length)
        {
            return new CpFitter(table, shape, options!).Fit(cancellation);
        }

        Weights[] modes =
        [
            .. shape.Select(
                (_, axis) => axis == longest ? table.Pick([.. starts.SelectMany(Line)]) : UnitVectors(shape, axis, starts)),
        ];
        return new CpForm(rank, modes);
    }

    private static Weights UnitVectors(int[] shape, int axis, int[] entries)
    {
        int[] axes = [.. Enumerable.Range(0, shape.Length)];
        int[] values = new int[shape.Length];
        double[] units = new double[entries.Length * shape[axis]];
        for (int row = 0; row < entries.Length; row++)
        {
            GraphShape.Assign(shape, axes, entries[row], values);
            units[(row * shape[axis]) + values[axis]] = 1;
        }

        return Weights.Of(units);
    }
}
