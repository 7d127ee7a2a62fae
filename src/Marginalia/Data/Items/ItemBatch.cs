using System.Numerics.Tensors;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Some independent items in memory: rows of numbers, or bags of words.</summary>
internal sealed class ItemBatch
{
    private readonly int[] offsets = [];
    private readonly int[] words = [];
    private readonly double[] counts = [];

    /// <param name="values">items × columns, with NaN for a missing value.</param>
    public ItemBatch(Matrix<double> values)
    {
        Values = values;
        Count = values.Rows;
    }

    /// <param name="sequences">The numbers of some sequences, which their model reads itself.</param>
    public ItemBatch(int[] sequences)
    {
        Sequences = sequences;
        Count = sequences.Length;
    }

    private ItemBatch(int[] offsets, int[] words, double[] counts)
    {
        (this.offsets, this.words, this.counts) = (offsets, words, counts);
        Count = offsets.Length - 1;
    }

    public int Count { get; }

    public bool HasBags => offsets.Length > 0;

    public Matrix<double> Values { get; }

    public int[] Sequences { get; } = [];

    /// <summary>How much each item counts, or null for once.</summary>
    public double[]? Masses { get; private set; }

    /// <summary>The rows, or the words of the bags.</summary>
    public double Tokens => HasBags ? TensorPrimitives.Sum<double>(counts) : Count;

    /// <summary>Rows that the collector can move and free quickly, unlike the pinned matrices of the products.</summary>
    public static Matrix<double> NewRows(int rows, int columns) =>
        new(new double[(long)rows * columns], 0, rows, columns, columns);

    /// <summary>A bag's distinct words.</summary>
    public ReadOnlySpan<int> Words(int item) => words.AsSpan(offsets[item]..offsets[item + 1]);

    public ReadOnlySpan<double> Counts(int item) => counts.AsSpan(offsets[item]..offsets[item + 1]);

    public double Mass(int item) => Masses?[item] ?? 1;

    public ItemBatch Select(IReadOnlyList<int> items, double[]? masses = null)
    {
        var bags = new Builder();
        Matrix<double> rows = NewRows(HasBags ? 0 : items.Count, Values.Columns);
        for (int place = 0; place < items.Count; place++)
        {
            if (HasBags)
            {
                bags.AddBag(Words(items[place]), Counts(items[place]));
            }
            else
            {
                Values[items[place]].CopyTo(rows[place]);
            }
        }

        ItemBatch chosen = HasBags ? bags.Build() : new ItemBatch(rows);
        chosen.Masses = masses ?? (Masses is null ? null : [.. items.Select(Mass)]);
        return chosen;
    }

    /// <summary>Collects bags.</summary>
    internal sealed class Builder
    {
        private readonly List<int> offsets = [0];
        private readonly List<int> words = [];
        private readonly List<double> counts = [];

        public void Add(int word, double count)
        {
            words.Add(word);
            counts.Add(count);
        }

        public void EndBag() => offsets.Add(words.Count);

        public void AddBag(ReadOnlySpan<int> distinct, ReadOnlySpan<double> times)
        {
            words.AddRange(distinct);
            counts.AddRange(times);
            EndBag();
        }

        public ItemBatch Build() => new([.. offsets], [.. words], [.. counts]);
    }
}
