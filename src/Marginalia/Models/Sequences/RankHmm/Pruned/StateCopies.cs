using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>A plan that replaces each state by copies, or by none if it is dead. A state's copies stand side by side.</summary>
internal sealed class StateCopies
{
    // A state with a smaller count is dead.
    private const float LeastCount = 0.3f;

    // Copies take log-normal shares with this deviation, which breaks their symmetry.
    private const double Deviation = 0.5;

    private readonly float[] noise;

    /// <param name="totals">Each state's count. Its copies grow with the square root of that.</param>
    /// <param name="order">The states in the order that their copies are to have.</param>
    /// <param name="size">The number of copies, or null for one of each living state.</param>
    /// <param name="random">For the shares.</param>
    public StateCopies(float[] totals, IEnumerable<int> order, int? size, RandomStream random)
    {
        float least = Math.Min(LeastCount, totals.Max());
        int[] counts = Array.ConvertAll(totals, total => total >= least ? 1 : 0);
        var heaviest = new PriorityQueue<int, (double, int)>(
            totals.Index().Where(each => each.Item >= least).Select(each => (each.Index, (-Math.Sqrt(each.Item), each.Index))));
        for (int given = heaviest.Count; given < size; given++)
        {
            int state = heaviest.Dequeue();
            heaviest.Enqueue(state, (-Math.Sqrt(totals[state]) / ++counts[state], state));
        }

        OfState = new int[totals.Length][];
        List<(int, float)> origins = [];
        foreach (int state in order)
        {
            OfState[state] = [.. Enumerable.Range(origins.Count, counts[state])];
            origins.AddRange(Enumerable.Repeat((state, 1f / counts[state]), counts[state]));
        }

        Origins = [.. origins];
        noise = [.. Enumerable.Range(0, 4096).Select(_ => (float)Math.Exp(Deviation * random.NextNormal()))];
        Random = random;
    }

    /// <summary>For each old state, its new ones.</summary>
    public int[][] OfState { get; }

    /// <summary>For each new state, the old one and its share of that.</summary>
    public (int Row, float Share)[] Origins { get; }

    public RandomStream Random { get; }

    /// <summary>A random factor for a share.</summary>
    public float Noise(ref RandomStream random) => noise[random.Next(noise.Length)];
}
