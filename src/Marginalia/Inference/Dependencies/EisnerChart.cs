using System.Numerics;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Dependencies;

/// <summary>
/// Eisner's algorithm over single-root projective trees, with valence and a context index. Each cell is a vector over
/// <see cref="HeadStates"/>. With head h, child c, end e, step d = ±1 and state s:
/// <code>
/// C(h,h,s) = stop(h,d,s)
/// C(h,e,s) = Σ[c = h+d..e] arc(h,c,s) · J(h,c,s) · C(c,e,under h)
/// J(h,c,s) = Σ[r = h..c-d] C(h,r,s after c) · C(c,r+d,under h)
/// Z        = Σ[h] root(h) · C(h,first) · C(h,last)
/// </code>
/// Call <see cref="Reset"/>, set the weights, which are at most one, and ask one question. Reusable, by one thread.
/// </summary>
internal sealed partial class EisnerChart : ITreeDistribution
{
    // Roots, stops and arcs, and their expected counts in the same layout.
    private double[] weights = [];
    private double[] counts = [];

    // C, then arc · J, then J; and their outside values in the same layout.
    private double[] inner = [];
    private double[] outer = [];
    private int size;

    public int Length { get; private set; }

    public HeadStates States { get; private set; }

    public Span<double> Weights => weights.AsSpan(0, WeightCount);

    /// <summary>After <see cref="Posteriors"/>, how often each weight is expected to be used.</summary>
    public Span<double> Counts => counts.AsSpan(0, WeightCount);

    private int WeightCount => Arc(Length, 0);

    private int CellCount => Joined(Length, 0);

    public static MemoryDemand Demand(DependencyOrder order, int length) =>
        MemoryDemand.Doubles(3.0 * length * (length + 1), new HeadStates(order, length).Count, copies: 4);

    /// <summary>Where the weight of being the root lies.</summary>
    public static int Root(int word) => word;

    /// <summary>Where the weights of stopping lie, one for each state.</summary>
    public int Stop(int head, int side) => Length + (((2 * head) + side) * size);

    /// <summary>Where the weights of going on and making this child lie, one for each state.</summary>
    public int Arc(int head, int child) => Length + (((Length * (head + 2)) + child) * size);

    /// <summary>Sets every weight to one.</summary>
    public void Reset(int length, DependencyOrder order)
    {
        Length = length;
        States = new HeadStates(order, length);
        size = States.Count;
        Buffers.Reserve(ref weights, WeightCount).Fill(1);
        Buffers.Reserve(ref counts, WeightCount);
        Buffers.Reserve(ref inner, CellCount);
    }

    /// <summary>Multiplies an arc's weight in every state.</summary>
    public void Scale(int head, int child, double factor)
    {
        foreach (ref double weight in weights.AsSpan(Arc(head, child), size))
        {
            weight *= factor;
        }
    }

    public double LogTotal() => Inside<Plain>() is > Plain.SmallestTotal and double total
        ? Math.Log(total)
        : InLogs<Logarithmic>();

    /// <summary>Fills <see cref="Counts"/>, with zeros if there is no tree, and returns log Z.</summary>
    public double Posteriors()
    {
        double total = Inside<Plain>();
        if (total > Plain.SmallestTotal)
        {
            Outside<Plain>(total);
            return Math.Log(total);
        }

        total = InLogs<Logarithmic>();
        Outside<Logarithmic>(double.IsNegativeInfinity(total) ? 0 : total);
        return total;
    }

    public double[,] Marginals()
    {
        Posteriors();
        double[,] marginals = new double[Length, Length + 1];
        for (int child = 0; child < Length; child++)
        {
            marginals[child, 0] = counts[Root(child)];
            for (int head = 0; head < Length; head++)
            {
                foreach (double count in counts.AsSpan(Arc(head, child), size))
                {
                    marginals[child, head + 1] += count;
                }
            }
        }

        return marginals;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddScaled<TRing>(Span<double> sum, ReadOnlySpan<double> values, double factor)
        where TRing : ISemiring
    {
        int index = 0;
        for (; typeof(TRing) == typeof(Plain) && index + Vector<double>.Count <= sum.Length; index += Vector<double>.Count)
        {
            (new Vector<double>(sum[index..]) + (new Vector<double>(values[index..]) * factor)).CopyTo(sum[index..]);
        }

        for (; index < sum.Length; index++)
        {
            sum[index] = TRing.Add(sum[index], TRing.Times(values[index], factor));
        }
    }

    // A head's two empty spans lie side by side, so each head has one cell more than there are words.
    private int Complete(int head, int end, int side) => ((head * (Length + 1)) + end + side) * size;

    private int Incomplete(int head, int child) => ((Length * (Length + 1 + head)) + child) * size;

    private int Joined(int head, int child) => Incomplete(Length, 0) + (((head * Length) + child) * States.Lasting);

    private double InLogs<TRing>()
        where TRing : ISemiring
    {
        foreach (ref double weight in Weights)
        {
            weight = TRing.Of(weight);
        }

        return Inside<TRing>();
    }

    private double Rooted<TRing>(int word)
        where TRing : ISemiring =>
        TRing.Times(weights[Root(word)], TRing.Times(inner[Complete(word, 0, 0)], inner[Complete(word, Length - 1, 1)]));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Inside<TRing>()
        where TRing : ISemiring
    {
        inner.AsSpan(0, CellCount).Fill(TRing.Zero);
        for (int head = 0; head < Length; head++)
        {
            weights.AsSpan(Stop(head, 0), 2 * size).CopyTo(inner.AsSpan(Complete(head, head, 0)));
        }

        for (int width = 1; width < Length; width++)
        {
            for (int first = 0; first + width < Length; first++)
            {
                FillSpan<TRing>(first + width, first, side: 0);
                FillSpan<TRing>(first, first + width, side: 1);
            }
        }

        double total = TRing.Zero;
        for (int word = 0; word < Length; word++)
        {
            total = TRing.Add(total, Rooted<TRing>(word));
        }

        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillSpan<TRing>(int head, int end, int side)
        where TRing : ISemiring
    {
        (int step, int under, int after) = (HeadStates.Step(side), States.Under(head), States.After(end));
        Span<double> joined = inner.AsSpan(Joined(head, end), States.Lasting);
        for (int split = head; split != end; split += step)
        {
            double facing = inner[Complete(end, split + step, 1 - side) + under];
            AddScaled<TRing>(joined, inner.AsSpan(Complete(head, split, side) + after, joined.Length), facing);
        }

        ReadOnlySpan<double> arcs = weights.AsSpan(Arc(head, end), size);
        Span<double> incomplete = inner.AsSpan(Incomplete(head, end), size);
        for (int state = 0, lasting = 0; state < arcs.Length; state++)
        {
            incomplete[state] = TRing.Times(arcs[state], joined[lasting]);
            lasting = lasting + 1 == joined.Length ? 0 : lasting + 1;
        }

        Span<double> complete = inner.AsSpan(Complete(head, end, side), size);
        for (int child = head + step; child != end + step; child += step)
        {
            AddScaled<TRing>(complete, inner.AsSpan(Incomplete(head, child), size), inner[Complete(child, end, side) + under]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Outside<TRing>(double total)
        where TRing : ISemiring
    {
        Buffers.Reserve(ref outer, CellCount).Fill(TRing.Zero);
        Counts.Clear();
        for (int word = 0; word < Length; word++)
        {
            (int left, int right) = (Complete(word, 0, 0), Complete(word, Length - 1, 1));
            outer[left] = TRing.Times(weights[Root(word)], inner[right]);
            outer[right] = TRing.Times(weights[Root(word)], inner[left]);
            counts[Root(word)] = TRing.Share(Rooted<TRing>(word), total);
        }

        for (int width = Length - 1; width > 0; width--)
        {
            for (int first = 0; first + width < Length; first++)
            {
                SpreadSpan<TRing>(first + width, first, side: 0, total);
                SpreadSpan<TRing>(first, first + width, side: 1, total);
            }
        }

        for (int head = 0; head < Length; head++)
        {
            (int stop, int cell) = (Stop(head, 0), Complete(head, head, 0));
            for (int state = 0; state < 2 * size; state++)
            {
                counts[stop + state] = TRing.Share(TRing.Times(inner[cell + state], outer[cell + state]), total);
            }
        }
    }

    // FillSpan's three steps, backwards.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SpreadSpan<TRing>(int head, int end, int side, double total)
        where TRing : ISemiring
    {
        (int step, int under, int after) = (HeadStates.Step(side), States.Under(head), States.After(end));
        ReadOnlySpan<double> complete = outer.AsSpan(Complete(head, end, side), size);
        for (int child = head + step; child != end + step; child += step)
        {
            Spread<TRing>(complete, Incomplete(head, child), Complete(child, end, side) + under);
        }

        (int arc, int incomplete) = (Arc(head, end), Incomplete(head, end));
        Span<double> joined = outer.AsSpan(Joined(head, end), States.Lasting);
        for (int state = 0, lasting = 0; state < size; state++)
        {
            double outside = outer[incomplete + state];
            counts[arc + state] = TRing.Share(TRing.Times(outside, inner[incomplete + state]), total);
            joined[lasting] = TRing.Add(joined[lasting], TRing.Times(outside, weights[arc + state]));
            lasting = lasting + 1 == joined.Length ? 0 : lasting + 1;
        }

        for (int split = head; split != end; split += step)
        {
            Spread<TRing>(joined, Complete(head, split, side) + after, Complete(end, split + step, 1 - side) + under);
        }
    }

    /// <summary>Passes the outside values of a vector times a number on to both.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Spread<TRing>(ReadOnlySpan<double> outside, int vector, int number)
        where TRing : ISemiring
    {
        AddScaled<TRing>(outer.AsSpan(vector, outside.Length), outside, inner[number]);
        ReadOnlySpan<double> values = inner.AsSpan(vector, outside.Length);
        double sum = outer[number];
        for (int index = 0; index < outside.Length; index++)
        {
            sum = TRing.Add(sum, TRing.Times(outside[index], values[index]));
        }

        outer[number] = sum;
    }
}
