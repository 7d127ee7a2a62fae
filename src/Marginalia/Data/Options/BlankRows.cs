namespace Marginalia.Data;

/// <summary>Where the blank rows that were passed over stood among a table's rows, so that results can line up with it.</summary>
internal sealed class BlankRows
{
    private readonly List<long> places = [];

    /// <summary>The place of each among all the rows, blank or not, from zero.</summary>
    public IReadOnlyList<long> Places => places;

    public void Add(long rowsOfDataAbove, int count)
    {
        for (int blank = 0; blank < count; blank++)
        {
            places.Add(rowsOfDataAbove + places.Count);
        }
    }

    /// <summary>The results of the rows of data, with a filler for each blank row. The table may still be being read.</summary>
    public IEnumerable<T> LineUp<T>(IEnumerable<T> results, T filler)
    {
        long place = 0;
        int filled = 0;
        foreach (T result in results)
        {
            for (; filled < places.Count && places[filled] == place; filled++, place++)
            {
                yield return filler;
            }

            place++;
            yield return result;
        }
    }
}
