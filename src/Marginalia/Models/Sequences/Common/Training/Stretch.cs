namespace Marginalia.Models.Sequences;

/// <summary>A whole sequence, or a block of one.</summary>
/// <param name="First">The step of the data at which it starts.</param>
/// <param name="Length">Its steps.</param>
/// <param name="Before">The steps of its sequence that come before it.</param>
/// <param name="After">Those that come after it.</param>
/// <param name="Lead">How many of its first steps only inform the others, and are not counted.</param>
/// <param name="Trail">How many of its last steps are the same.</param>
internal readonly record struct Stretch(int First, int Length, int Before = 0, int After = 0, int Lead = 0, int Trail = 0)
{
    public int End => First + Length;

    /// <summary>The same, with up to so many uncounted steps on each side.</summary>
    public Stretch Buffered(int steps)
    {
        (int lead, int trail) = (Math.Min(steps, Before), Math.Min(steps, After));
        return new(First - lead, Length + lead + trail, Before - lead, After - trail, lead, trail);
    }
}

/// <summary>Sequences as a list of stretches in order of time, in which the long ones are cut into nearly equal blocks.</summary>
internal sealed class Stretches
{
    private readonly int[] offsets;
    private readonly int[] cuts;

    /// <param name="offsets">Where each sequence starts among the steps, and then the total. No sequence is empty.</param>
    /// <param name="longestWhole">The longest sequence that is left whole.</param>
    /// <param name="blockLength">The most steps in a block of a longer one.</param>
    public Stretches(int[] offsets, int longestWhole, int blockLength)
    {
        this.offsets = offsets;
        IEnumerable<int> items = Enumerable.Range(0, offsets.Length - 1);
        int Length(int item) => offsets[item + 1] - offsets[item];
        int Blocks(int item) => Length(item) <= longestWhole ? 1 : Numerics.Workers.Pieces(Length(item), blockLength);
        HasBlocks = items.Any(item => Blocks(item) > 1);
        cuts = !HasBlocks ? offsets :
        [
            .. items.SelectMany(item =>
                Enumerable.Range(0, Blocks(item))
                    .Select(block => offsets[item] + (int)((long)Length(item) * block / Blocks(item)))),
            offsets[^1],
        ];
    }

    public int Count => cuts.Length - 1;

    public int Steps => cuts[^1];

    public bool HasBlocks { get; }

    public Stretch this[int index]
    {
        get
        {
            int item = !HasBlocks
                ? index
                : Array.BinarySearch(offsets, cuts[index]) is var place && place < 0 ? ~place - 1 : place;
            return new(
                cuts[index], cuts[index + 1] - cuts[index], cuts[index] - offsets[item], offsets[item + 1] - cuts[index + 1]);
        }
    }
}
