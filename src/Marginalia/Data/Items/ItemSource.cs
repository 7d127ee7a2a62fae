using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>A dataset as a model reads it: with the model's columns in their order, or with the model's words.</summary>
internal sealed class ItemSource
{
    private readonly Dataset? data;
    private readonly int[] map;

    /// <param name="data">The data.</param>
    /// <param name="map">For each of its columns or words, the model's, or -1 to leave it out.</param>
    /// <param name="width">The model's columns, or zero if it reads bags. A row then gives the count of each word.</param>
    public ItemSource(Dataset data, int[] map, int width)
    {
        (this.data, this.map, Width) = (data, map, width);
        Processes = data.Records.Processes;
        ItemsAtOnce = width == 0 ? 512 : 2048;
    }

    /// <summary>For a model of sequences, which reads them itself. A batch holds only their numbers.</summary>
    public ItemSource(Processes processes) => (map, ItemsAtOnce, Processes) = ([], int.MaxValue, processes);

    public Processes Processes { get; }

    public int Count => data?.Count ?? 0;

    public int Width { get; }

    /// <summary>How many items are loaded together, which bounds the memory of a pass.</summary>
    public int ItemsAtOnce { get; }

    /// <summary>The words of a document that the model lacks, with their repeats.</summary>
    public double UnknownIn(int item)
    {
        byte[] buffer = [];
        WordCount[] bag = data is not { Width: 0 } ? [] : data.Records.Read<WordCount>(item, ref buffer).ToArray();
        return bag.Sum(entry => map[entry.Word] < 0 ? (double)entry.Count : 0);
    }

    /// <summary>Items that this process holds, a few at a time.</summary>
    public IEnumerable<ItemBatch> Stream(ReadOnlyMemory<int> items)
    {
        for (int first = 0; first < items.Length; first += ItemsAtOnce)
        {
            yield return Load(items.Span.Slice(first, Math.Min(ItemsAtOnce, items.Length - first)));
        }
    }

    /// <summary>Items that this process holds.</summary>
    public ItemBatch Load(ReadOnlySpan<int> items) =>
        data is null ? new ItemBatch(items.ToArray()) : Load(items, data.Records, items);

    /// <summary>The same for rows of numbers, into a table that has room for them. Thread-safe.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix<double> LoadRows(ReadOnlySpan<int> items, Matrix<double> rows)
    {
        byte[] buffer = [];
        for (int place = 0; place < items.Length; place++)
        {
            AddRow(items[place], data!.Records.Read<double>(items[place], ref buffer), rows[place], null);
        }

        return rows;
    }

    /// <summary>Any items, for every process at once.</summary>
    public ItemBatch Gather(int[] items) => data is null || Processes.IsAlone
        ? Load(items)
        : Load(items, data.Records.Gather(items), [.. Enumerable.Range(0, items.Length)]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ItemBatch Load(ReadOnlySpan<int> items, Spool records, ReadOnlySpan<int> places)
    {
        byte[] buffer = [];
        var bags = new ItemBatch.Builder();
        Matrix<double> rows = ItemBatch.NewRows(items.Length, Width);
        for (int place = 0; place < items.Length; place++)
        {
            if (data!.Width == 0)
            {
                foreach (WordCount entry in records.Read<WordCount>(places[place], ref buffer))
                {
                    AddKnown(bags, entry.Word, entry.Count);
                }
            }
            else
            {
                AddRow(items[place], records.Read<double>(places[place], ref buffer), rows[place], bags);
            }

            bags.EndBag();
        }

        return Width > 0 ? new ItemBatch(rows) : bags.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddRow(int item, ReadOnlySpan<double> values, Span<double> row, ItemBatch.Builder? bags)
    {
        for (int column = 0; column < values.Length; column++)
        {
            double value = values[column];
            if (Width == 0 ? value is < 0 or > 1e9 : Math.Abs(value) > 1e100)
            {
                string wanted = Width == 0 ? "a count from 0 to a billion" : "a finite number, up to 1e100 in size";
                throw data!.Error(item, Invariant($"{value} cannot be used. Give {wanted}."));
            }

            if (Width == 0)
            {
                AddKnown(bags!, column, value);
            }
            else if (map[column] >= 0)
            {
                row[map[column]] = value;
            }
        }
    }

    private void AddKnown(ItemBatch.Builder bags, int id, double count)
    {
        if (map[id] >= 0 && count > 0)
        {
            bags.Add(map[id], count);
        }
    }
}
