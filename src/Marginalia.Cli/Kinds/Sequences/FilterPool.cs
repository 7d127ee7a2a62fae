namespace Marginalia.Cli.Kinds;

/// <summary>
/// A filter for each id of a stream whose sequences may be interleaved. Past a limit, the longest silent is forgotten.
/// </summary>
internal sealed class FilterPool<TFilter>(Call call, int width, Func<TFilter> create, Action<TFilter> reset)
    where TFilter : class
{
    private readonly int most = call.Get(FilterPool.MostIds) ?? Math.Min(FilterPool.DefaultIds, FilterPool.MostNumbers / width);
    private readonly Dictionary<string, LinkedListNode<(string Id, TFilter Filter)>> byId = [];
    private readonly LinkedList<(string Id, TFilter Filter)> byAge = [];
    private TFilter? unnamed;

    /// <summary>The filter that has seen the earlier steps of this step's sequence.</summary>
    public TFilter For(StreamedStep step)
    {
        if (step.Sequence is not { } id)
        {
            unnamed ??= create();
            if (step.StartsSequence)
            {
                reset(unnamed);
            }

            return unnamed;
        }

        if (byId.TryGetValue(id, out LinkedListNode<(string Id, TFilter Filter)>? known))
        {
            byAge.Remove(known);
            byAge.AddLast(known);
            return known.Value.Filter;
        }

        TFilter filter = byId.Count < most ? create() : ForgetOldest();
        byId[id] = byAge.AddLast((id, filter));
        return filter;
    }

    private TFilter ForgetOldest()
    {
        TrainingOptions.RequireAtLeast(1, most, "max-ids");
        call.Terminal.Warn($"There are over {most:N0} ids, so the longest silent are forgotten, and start afresh if they return. "
            + "Raise --max-ids if they may.");
        (string id, TFilter filter) = byAge.First!.Value;
        byAge.RemoveFirst();
        byId.Remove(id);
        reset(filter);
        return filter;
    }
}

internal static class FilterPool
{
    public const int DefaultIds = 100_000;

    /// <summary>The most numbers in all beliefs together, by default.</summary>
    public const int MostNumbers = 16_000_000;

    public static readonly Flag<int?> MostIds =
        Flag.Count("--max-ids", "The most ids whose beliefs are kept; up to 100,000 by default.");
}
