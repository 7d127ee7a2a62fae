using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Common;

/// <summary>What one pass over a dataset finds out about it.</summary>
internal sealed class ItemFacts
{
    private readonly double[] counts;
    private readonly double[] squares;
    private ulong hash;

    public ItemFacts(ItemSource source)
    {
        (counts, squares, Means) = (new double[source.Width], new double[source.Width], new double[source.Width]);
        List<int> items = [];
        int item = 0;
        foreach (ItemBatch batch in Enumerable.Range(0, source.Count).Chunk(source.ItemsAtOnce).Select(source.Gather))
        {
            for (int place = 0; place < batch.Count; place++, item++)
            {
                if (batch.HasBags ? AddBag(batch.Words(place), batch.Counts(place)) : AddRow(item, batch.Values[place]))
                {
                    items.Add(item);
                }
            }
        }

        Items = [.. items];
    }

    /// <summary>The items with a word or a value.</summary>
    public int[] Items { get; }

    /// <summary>Their words, or their number if they are rows.</summary>
    public double Tokens { get; private set; }

    public int MostDistinctWords { get; private set; }

    /// <summary>Whether some count of a word is not a whole number.</summary>
    public bool HasFractions { get; private set; }

    /// <summary>The first row with something other than 0 or 1.</summary>
    public int? FirstNotBinary { get; private set; }

    /// <summary>The first column without any value, or -1.</summary>
    public int EmptyColumn => Array.IndexOf(counts, 0);

    public double[] Means { get; }

    public double[] Variances => [.. squares.Select((sum, column) => sum / Math.Max(1, counts[column]))];

    /// <summary>A hash by which a checkpoint knows its data.</summary>
    public string Fingerprint => Invariant($"{hash:x16}");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AddBag(ReadOnlySpan<int> words, ReadOnlySpan<double> times)
    {
        for (int place = 0; place < words.Length; place++)
        {
            hash = RandomStream.Mix(hash + (ulong)words[place] + BitConverter.DoubleToUInt64Bits(times[place]));
            Tokens += times[place];
            HasFractions |= !double.IsInteger(times[place]);
        }

        hash += (ulong)words.Length;
        MostDistinctWords = Math.Max(MostDistinctWords, words.Length);
        return words.Length > 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AddRow(int item, ReadOnlySpan<double> row)
    {
        int present = 0;
        for (int column = 0; column < row.Length; column++)
        {
            double value = row[column];
            hash = RandomStream.Mix(hash + 1 + (double.IsNaN(value) ? 1 : BitConverter.DoubleToUInt64Bits(value)));
            if (!double.IsNaN(value))
            {
                // Welford's update, which loses nothing to a large mean.
                double distance = value - Means[column];
                Means[column] += distance / ++counts[column];
                squares[column] += distance * (value - Means[column]);
                FirstNotBinary ??= value is 0 or 1 ? null : item;
                present++;
            }
        }

        Tokens += present > 0 ? 1 : 0;
        return present > 0;
    }
}
