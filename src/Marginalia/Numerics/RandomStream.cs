using System.Numerics;

namespace Marginalia.Numerics;

/// <summary>
/// Counter-based random numbers (SplitMix64). A stream is named by a seed and a path of <see cref="Fork(long)"/>
/// calls, so any step, row or item can rebuild its own numbers on any thread, and checkpoints store no generator.
/// </summary>
internal struct RandomStream(long seed)
{
    public const ulong GoldenRatio = 0x9E3779B97F4A7C15;
    private ulong counter = Mix((ulong)seed + GoldenRatio);

    /// <summary>An independent stream for one index. Does not advance this one.</summary>
    public readonly RandomStream Fork(long index) => new((long)(counter ^ Mix((ulong)index + 1)));

    /// <summary>An independent stream for one purpose.</summary>
    public readonly RandomStream Fork(string purpose)
    {
        RandomStream stream = this;
        foreach (char letter in purpose)
        {
            stream = stream.Fork(letter);
        }

        return stream;
    }

    public static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    public ulong NextBits() => Mix(counter += GoldenRatio);

    /// <summary>Uniform on [0, 1).</summary>
    public double NextDouble() => (NextBits() >> 11) * (1.0 / (1L << 53));

    /// <summary>Uniform on 0 to <paramref name="count"/> - 1.</summary>
    public int Next(int count) => (int)Math.BigMul(NextBits(), (ulong)count, out _);

    /// <summary>Standard normal, by Box and Muller's method.</summary>
    public double NextNormal() => Math.Sqrt(-2 * Math.Log(1 - NextDouble())) * double.CosPi(2 * NextDouble());

    /// <summary>An index drawn from weights that sum to one, up to rounding. Never one of weight zero.</summary>
    public int NextIndex<T>(ReadOnlySpan<T> weights)
        where T : IFloatingPointIeee754<T>
    {
        while (true)
        {
            double left = NextDouble();
            for (int index = 0; index < weights.Length; index++)
            {
                left -= double.CreateTruncating(weights[index]);
                if (left < 0)
                {
                    return index;
                }
            }
        }
    }

    public void Shuffle<T>(Span<T> items)
    {
        for (int last = items.Length - 1; last > 0; last--)
        {
            int other = Next(last + 1);
            (items[last], items[other]) = (items[other], items[last]);
        }
    }
}
