using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Learning.Summaries;

/// <summary>The items that a run trains on, and its random numbers.</summary>
/// <param name="Source">The data.</param>
/// <param name="Items">Those that are not empty.</param>
/// <param name="Tokens">Their rows or words.</param>
/// <param name="SampleSize">The most items that a start or a proposal is fitted to.</param>
/// <param name="Random">The run's random numbers.</param>
internal sealed record TrainingItems(ItemSource Source, int[] Items, double Tokens, int SampleSize, RandomStream Random)
{
    public long WholeTokens => (long)Math.Max(1, Tokens);

    public Processes Processes => Source.Processes;

    /// <summary>All the items that this process holds.</summary>
    public IEnumerable<ItemBatch> All => Source.Stream(Processes.Own(Items));

    /// <summary>The same if they are rows of numbers, and otherwise null.</summary>
    public NumberRows? Rows
    {
        get
        {
            ReadOnlyMemory<int> own = Processes.Own(Items);
            return Source.Width == 0 ? null : new(own.Length, (first, count, memory) =>
                Source.LoadRows(own.Span.Slice(first, count), memory.Take(count, Source.Width)));
        }
    }

    public int[] Shuffled(RandomStream random)
    {
        int[] order = [.. Items];
        random.Shuffle<int>(order);
        return order;
    }

    public ItemBatch Sample(RandomStream random, int? size = null) =>
        Source.Gather(Shuffled(random)[..Math.Min(size ?? SampleSize, Items.Length)]);

    /// <summary>First components from a sample, scaled up to stand for all the items.</summary>
    public Summary Start(IComponentModel model, int components, RandomStream random)
    {
        ItemBatch sample = Sample(random.Fork("sample"));
        return model.Start(sample, components, random).Scaled((double)Items.Length / sample.Count);
    }
}
