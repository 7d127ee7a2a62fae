using Marginalia.Data;
using Marginalia.Numerics;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Training sequences cut to a length that gives an epoch enough steps. An id is a word, or for numbers the step's own
/// place in the data.
/// </summary>
internal sealed class Windows : ISequences
{
    public const int Longest = 512;

    private readonly Observations data;
    private readonly (int First, int Length)[] stretches;

    public Windows(Observations data, int? words)
    {
        this.data = data;
        IdCount = words ?? data.Steps;
        stretches =
        [
            .. from item in Enumerable.Range(0, data.Count)
               let parts = Workers.Pieces(data.WholeLength(item), Longest)
               from part in Enumerable.Range(0, parts)
               let first = (int)((long)data.WholeLength(item) * part / parts)
               let end = (int)((long)data.WholeLength(item) * (part + 1) / parts)
               select (data.OwnStep(data.WholeOffsets[item] + first), end - first),
        ];
    }

    public int Count => stretches.Length;

    public int IdCount { get; }

    public Processes Processes => data.Processes;

    public bool Holds(int item) => stretches[item].First != Observations.None;

    public int Length(int item) => stretches[item].Length;

    public void CopyTo(int item, Span<int> ids)
    {
        (int first, int length) = stretches[item];
        for (int step = 0; step < length; step++)
        {
            ids[step] = data.Symbols.Length > 0 ? data.Symbols[first + step] : first + step;
        }
    }
}
